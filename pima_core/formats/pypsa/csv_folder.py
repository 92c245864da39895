"""The CSV files of a network, checked and written again as PyPSA expects them, however they were saved."""

import csv
import re
import zlib
from collections.abc import Iterator, Mapping
from io import BytesIO, StringIO
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

import pypsa

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.tables.headings import quoted
from pima_core.names import name_key

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_LOCAL_DATE = re.compile(r"\d{1,2}[./-]\d{1,2}[./-]\d{2,4}\b")
_PLAIN = str.maketrans("\N{NO-BREAK SPACE}\N{MINUS SIGN}", " -")
_SWITCHES = ("true", "false", "1", "0", "1.0", "0.0")


def unpack_folder(data: bytes, source: str, folder: Path, empty: pypsa.Network) -> list[str]:
    """Write an archive's tables into `folder`, and return their names. `empty` supplies the attributes' types."""
    types = {empty.c[name].list_name: empty.c[name].defaults["typ"].to_dict() for name in empty.all_components}
    names = []
    for name, content in _tables(data, source):
        place = f"{source}/{name}"
        rows = _rows(limits.decode_text(content, place), place)
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(_checked(rows, name.removesuffix(".csv"), types, place))
        names.append(name)
    return names


def _tables(data: bytes, source: str) -> Iterator[tuple[str, bytes]]:
    try:
        with ZipFile(BytesIO(data)) as archive:
            paths = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
            homes = [path.parent for path in paths if path.name == "buses.csv"]
            if len(homes) != 1:
                raise InputError(source, "this archive is not one PyPSA folder, with one buses.csv")
            tables = {p.name: entry for p, entry in paths.items() if p.parent == homes[0] and p.suffix == ".csv"}
            size = sum(entry.file_size for entry in tables.values())
            limits.check_size(size, limits.MAX_UNPACKED_BYTES, source, "the unpacked network")
            limits.check_packing(size, len(data), source)
            yield from ((name, archive.read(entry)) for name, entry in tables.items() if not name.startswith("."))
    except (BadZipFile, zlib.error, EOFError):
        raise InputError(source, "the archive is cut short or damaged") from None


def _rows(text: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty with its line, and with decimal points."""
    stated = re.match(r"sep=(.)\n", text)
    text = "\n" + text[stated.end() :] if stated else text
    delimiter = stated[1] if stated else max(",;\t", key=text.lstrip("\n").partition("\n")[0].count)
    reader, cells = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True), 0
    try:
        for row in reader:
            limits.check_cells(cells := cells + len(row), source)
            row = [cell.translate(_PLAIN).strip() for cell in row]
            if delimiter != ",":
                row = [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in row]
            if any(row):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(source, f"this is not valid CSV: {error}", f"line {reader.line_num}") from None


def _checked(
    rows: Iterator[tuple[int, list[str]]], table: str, types: Mapping[str, Mapping[str, type]], source: str
) -> Iterator[list[str]]:
    """pandas would shift a row that is too long, fill a short one, and take any word for true."""
    _, header = next(rows, (0, ["name"]))
    while len(header) > 1 and not header[-1]:
        header.pop()
    own_spelling = {name_key(attribute): attribute for attribute in types.get(table, ())}
    header = [own_spelling.get(name_key(heading), heading) for heading in header]
    first = _position_of_names(header, source) if table in types else 0
    component, _, series = table.partition("-")
    is_series = component in types and bool(series) and not series.endswith("-pw")
    kinds = [float if is_series else types.get(table, {}).get(heading, str) for heading in header]
    kinds[first], order = str, sorted(range(len(header)), key=lambda position: position != first)
    yield [header[position] for position in order]
    lines: dict[str, int] = {}
    for line, row in rows:
        if len(row) < len(header) or any(row[len(header) :]):
            raise InputError(source, f"the row has {len(row)} cells, and the header {len(header)}", f"line {line}")
        for heading, kind, cell in zip(header, kinds, row, strict=False):
            if cause := _fault(cell, kind, is_time=table == "snapshots"):
                raise InputError(source, f"{quoted(cell)} {cause}", f"line {line}, column {heading or 1}")
        if table in types and lines.setdefault(row[first], line) != line:
            cause = f"the name {quoted(row[first])} is already on line {lines[row[first]]}"
            raise InputError(source, cause, f"line {line}")
        yield [row[position] for position in order]


def _position_of_names(header: list[str], source: str) -> int:
    """PyPSA takes the first column for the components' names, whatever it holds."""
    if "name" in header:
        return header.index("name")
    if re.fullmatch(r"bus\d*|[ps]_nom", header[0]) and not source.endswith("buses.csv"):
        raise InputError(source, f"there is no column name; the first is {header[0]}")
    return 0


def _fault(cell: str, kind: type, *, is_time: bool) -> str:
    if is_time and _LOCAL_DATE.match(cell):
        return "could be read day first or month first: write it as 2018-08-28 17:00"
    if cell and kind is bool and cell.lower() not in _SWITCHES:
        return "is neither True nor False"
    if cell and kind in (float, int) and cell.lower() not in _SWITCHES:
        try:
            float(cell)
        except ValueError:
            return "is not a number"
    return ""
