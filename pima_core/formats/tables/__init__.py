"""One reader for every table that users bring (CSV, gzipped CSV, Parquet, .xlsx), and the writers."""

from pima_core.formats.tables.reader import read_table, stream_table
from pima_core.formats.tables.table import Table
from pima_core.formats.tables.writer import write_csv, write_parquet
from pima_core.names import name_key

__all__ = ["Table", "name_key", "read_table", "stream_table", "write_csv", "write_parquet"]
