"""Rows of cells as the bytes of each kind of table file."""

import csv
import gzip
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq


def as_csv(rows, delimiter=",", encoding="utf-8", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def as_gzip(rows):
    return gzip.compress(as_csv(rows), mtime=0)


def as_xlsx(rows, before=None):
    """`before` is the rows of a first sheet, "Notes"."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Notes"
    for sheet, content in ((book.active, before or []), (book.create_sheet("Data"), rows)):
        for row in content:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def as_parquet(rows, **options):
    file = io.BytesIO()
    columns = {heading: [row[i] for row in rows[1:]] for i, heading in enumerate(rows[0])}
    pq.write_table(pa.table(columns), file, **options)
    return file.getvalue()


KINDS = {"csv": as_csv, "gzip": as_gzip, "xlsx": as_xlsx, "parquet": as_parquet}


def file_of(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def damaged(data, rng):
    """`data` cut short, with a few bytes changed, or with a piece left out."""
    start, changed = int(rng.integers(len(data))), bytearray(data)
    for position in rng.integers(len(data), size=rng.integers(1, 4)):
        changed[position] = rng.integers(256)
    return [data[:start], bytes(changed), data[:start] + data[start + int(rng.integers(1, 30)) :]][rng.integers(3)]
