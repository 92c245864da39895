"""Excel workbooks. Formulas count by their saved values, and nothing is calculated."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from pima_core.errors import InputError
from pima_core.formats.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_packing, check_size
from pima_core.formats.tables.headings import HEADER_WITHIN, Header, Title, Wanted, find_header, quoted
from pima_core.formats.tables.table import Table

ZIP_MAGIC = b"PK\x03\x04"
_EXCEL_ROWS = 2**20
_BATCH_CELLS = 500_000

Row = tuple[int, list[str], tuple[object, ...]]  # number, cells as text, cells as stored


def stream_workbook(data: bytes, source: str, wanted: Wanted) -> Iterator[Table]:
    """The first visible sheet among those with the most wanted headings."""
    sheets = _open_sheets(data, source)
    heads = {sheet: head for sheet in sheets if (head := list(islice(_rows(sheet, source), HEADER_WITHIN)))}
    if not heads:
        raise InputError(source, "the workbook is empty")
    sheet = max(heads, key=lambda sheet: (max(wanted.hits(row[1]) for row in heads[sheet]), len(heads[sheet]) > 1))
    position = find_header([text for _, text, _ in heads[sheet]], wanted)
    number, headings, _ = heads[sheet][position]
    header = Header.of(headings, source, f"row {number}")
    notices = [f"ignored the sheet {quoted(other.title)}" for other in heads if other is not sheet]
    notices += [f"ignored the text above the header in row {number}"] if position else []
    table = Table(source, {}, np.arange(0), "row", notices=tuple(notices), form=f"Excel, sheet {quoted(sheet.title)}")
    title = Title.of([text for _, text, _ in heads[sheet][:position]], header)
    body = islice(_rows(sheet, source, header.width), position + 1, None)
    batches = iter(lambda: list(islice(body, _BATCH_CELLS // header.width)), [])
    for batch in chain([next(batches, [])], batches):
        misfits = {number: cause for number, text, _ in batch if (cause := header.stray_cell(text))}
        if misfits and not wanted.ragged:
            raise InputError(source, misfits[min(misfits)], f"row {min(misfits)}")
        yield replace(_filled(table, batch, header), title=title, misfits=misfits)


@contextmanager
def _damage_refused(source: str) -> Iterator[None]:
    """openpyxl documents no errors, and raises a dozen kinds. It reads from memory, so each is the file's fault."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(source, "the .xlsx workbook is cut short or damaged") from error


def _open_sheets(data: bytes, source: str) -> list[Any]:
    import openpyxl

    with _damage_refused(source), warnings.catch_warnings(action="ignore"):  # of styles and extensions
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(source, "this is a zip archive or an .ods sheet: unpack it, or save it as .xlsx or CSV")
        unpacked = sum(member.file_size for member in archive.infolist())  # zipfile reads no more than is declared
        check_size(unpacked, MAX_UNPACKED_BYTES, source, "the unpacked workbook")
        check_packing(unpacked, len(data), source)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _rows(sheet: Any, source: str, width: int = 0) -> Iterator[Row]:
    """The rows that are not empty."""
    cells = characters = 0
    with _damage_refused(source):
        sheet.reset_dimensions()  # some programs declare wrong ones
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += max(width, len(values)) if values else 0
            if cells > MAX_CELLS or number > _EXCEL_ROWS:
                raise InputError(source, f"the sheet is past the limit of {_EXCEL_ROWS:,} rows or {MAX_CELLS:,} cells")
            text = [_text(value) for value in values]
            characters += sum(map(len, text))  # many cells can share one long text
            check_size(characters, MAX_UNPACKED_BYTES, source, "the sheet's text")
            if "".join(text).strip():
                yield number, text, tuple(values)


def _text(value: object) -> str:
    if isinstance(value, dt.datetime):  # Excel's fractions of a day miss the second by a little
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _filled(table: Table, rows: list[Row], header: Header) -> Table:
    cells, typed = {}, {}
    for i, heading in header.headings.items():
        cells[heading] = pa.array([text[i] if i < len(text) else "" for _, text, _ in rows], pa.string())
        stored = (values[i] if i < len(values) else None for _, _, values in rows)
        typed[heading] = np.array([value if type(value) is float else np.nan for value in stored], float)
    return replace(table, cells=cells, typed=typed, lines=np.array([number for number, _, _ in rows], np.int64))
