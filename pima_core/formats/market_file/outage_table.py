"""Plain tables of branches: the outages of a market, and the branches that it watches."""

from pima_core.arrays import Ints
from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.market_file.outage_entries import Entry
from pima_core.names import name_key, typed_key

_OUTAGE = ("outage", "contingency", "label", "outage_name", "contingency_name", "outage_id", "contingency_id")


def read_outage_table(files: MarketFiles, name: str) -> tuple[list[Entry], str]:
    """A branch a row. Rows with one name in the column `outage` are lost together. Also returns the file's location."""
    table = files.table("security.outages", name, _OUTAGE)
    rows, heading = files.branches.rows(table).tolist(), table.find(*_OUTAGE)
    files.note_unused(table, heading)
    if heading is None:
        return [Entry(table.place(line), (row,)) for line, row in enumerate(rows)], table.source
    entries: dict[str, Entry] = {}
    for line, (row, text) in enumerate(zip(rows, table.text(heading), strict=True)):
        text = " ".join(text.split())
        key = typed_key(text)
        is_number = name_key(text).replace(" ", "").isdecimal()
        entry = entries.get(key, Entry(table.place(line), (), "" if is_number else text))
        entries[key] = entry._replace(branches=(*entry.branches, row))
    return list(entries.values()), table.source


def read_watched_table(files: MarketFiles, name: str) -> Ints:
    table = files.table("security.monitor", name)
    files.note_unused(table)
    return files.branches.rows(table)
