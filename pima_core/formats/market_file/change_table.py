"""MATPOWER's change tables, the `contab_*.m` files, as lists of outages. A file is read, never run."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.limits import decode_text
from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.market_file.outage_entries import Entry
from pima_core.formats.matpower import operations
from pima_core.formats.matpower.columns import BRANCH, BUS, GEN
from pima_core.formats.matpower.expressions import Expressions
from pima_core.formats.matpower.fields import Field
from pima_core.formats.matpower.scanner import STATEMENT_ENDS, Scanner

_COLUMNS = ("label", "prob", "table", "row", "col", "chgtype", "newval")
_TABLES = "TBUS TGEN TBRCH TAREABUS TAREAGEN TAREABRCH TLOAD TAREALOAD TGENCOST TAREAGENCOST"
_LOADS = "LOAD_ALL_PQ LOAD_FIX_PQ LOAD_DIS_PQ LOAD_ALL_P LOAD_FIX_P LOAD_DIS_P"
_CODES = {
    f"CT_{name}": code for names in (_TABLES, _LOADS, "REP REL ADD") for code, name in enumerate(names.split(), 1)
} | {"CT_MODCOST_F": -1, "CT_MODCOST_X": -2}


def read_change_table(files: MarketFiles, data: bytes, source: str) -> list[Entry]:
    """The rows of one label are one outage. It is left out unless all that they do is to take out branches."""
    entries: dict[float, Entry] = {}
    for line, (label, _, table, row, column, change, value) in zip(*_rows(data, source), strict=True):
        entry = entries.get(label, Entry(f"label {label:.15g}", ()))
        turns_off = value == 0 and change in (_CODES["CT_REP"], _CODES["CT_REL"]) and row != 0
        if turns_off and (table, column) == (_CODES["CT_TBRCH"], BRANCH["BR_STATUS"]):
            if not row.is_integer():
                raise InputError(source, f"{row:g} is not a row of the branch table", f"line {line}")
            entry = entry._replace(branches=(*entry.branches, files.branches.row(int(row), source, f"line {line}")))
        elif turns_off and (table, column) == (_CODES["CT_TGEN"], GEN["GEN_STATUS"]):
            entry = entry._replace(reason="loses a generator")
        else:
            entry = entry._replace(reason="changes more than the status of single branches")
        entries[label] = entry
    return list(entries.values())


def _rows(data: bytes, source: str) -> tuple[list[int], Floats]:
    """The file's one table, and the line of each row. Other statements may only define MATPOWER's names."""
    scanner, found = Scanner(decode_text(data, source), source), None
    names = {name: Field(operations.scalar(float(code))) for name, code in (BUS | GEN | BRANCH | _CODES).items()}
    expressions = Expressions(scanner, names, operations.Budget(1000 + 20 * len(data)))
    while (first := scanner.token).kind != "eof":
        if scanner.accept(";", ",", "\n"):
            continue
        if first.text in ("function", "define_constants", "[", "end", "endfunction"):
            scanner.skip_statement()
            continue
        if found is not None or scanner.take().kind != "name" or not scanner.accept("=") or scanner.token.text != "[":
            cause = "a change table is one matrix, written out as in MATPOWER's contab_ files"
            raise scanner.error(f"the statement that starts with {first} is not understood: {cause}", first.line)
        try:
            found = operations.numbers(expressions.value())
        except (operations.UnsupportedError, RecursionError) as error:
            raise scanner.error(str(error)) from None
        if scanner.token.text not in STATEMENT_ENDS:
            raise scanner.error(f"expected the end of the statement but found {scanner.token}")
    if found is None or found.shape[1] != len(_COLUMNS) or len(expressions.row_lines) != len(found):
        raise InputError(source, f"it holds no change table, whose columns are {', '.join(_COLUMNS)}")
    for row in np.flatnonzero(~np.isfinite(found[:, [0, 3]]).all(axis=1)):
        raise InputError(source, "the label and the row must be finite", f"line {expressions.row_lines[row]}")
    return expressions.row_lines, found
