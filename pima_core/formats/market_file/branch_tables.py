"""A market's tables with a row for each branch: ratings, and the flows at which losses are linearised."""

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.market_file.branches import BRANCH
from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.tables import Table
from pima_core.formats.tables.table import listed
from pima_core.market.rules import Ratings
from pima_core.market.terms import MOST_MW

_NORMAL, _EMERGENCY = (
    tuple(name + unit for name in names for unit in ("", " mw", " mva"))
    for names in (("normal", "rate_a", "normal rating"), ("emergency", "rate_b", "emergency rating"))
)
_FLOW = ("flow", "flow_mw", "mw", "pf")
_MANY_RATINGS = 20


def read_ratings(files: MarketFiles, name: str) -> Ratings:
    """As in a case, a normal rating of 0 is no limit and an emergency one of 0 is the normal. Blanks change nothing."""
    table = files.table("ratings", name, (*_NORMAL, *_EMERGENCY))
    rows, branches = _rows(files, table), files.case.branches
    headings = table.find(*_NORMAL), table.find(*_EMERGENCY)
    if not any(headings):
        raise InputError(table.source, f"there is no column normal or emergency; it has {listed(table.columns)}")
    files.note_unused(table, *headings)
    normal, emergency = (
        table.numbers(heading, empty=np.nan, minimum=0) if heading else np.full(len(rows), np.nan)
        for heading in headings
    )
    _note_if_unlike(files, table, normal, branches.rating[rows])
    normal = np.where(np.isnan(normal), branches.rating[rows], normal)
    emergency = np.where(np.isnan(emergency), branches.emergency_rating[rows], emergency)
    return Ratings(
        rows,
        normal=np.where((normal == 0) | (normal >= MOST_MW), np.inf, normal),
        emergency=np.where(emergency >= MOST_MW, np.inf, emergency),
    )


def read_flows(files: MarketFiles, name: str) -> Floats:
    """(branches,) MW. Every branch in service needs a row: a table that stops short is for another grid."""
    table, case = files.table("losses.flows", name, _FLOW), files.case
    rows, heading = _rows(files, table), table.require(*_FLOW)
    files.note_unused(table, heading)
    stated = table.numbers(heading).copy()
    stated[files.branches.reversed_in(table, rows)] *= -1
    for line in np.flatnonzero(np.abs(stated) >= MOST_MW):
        raise table.error(line, heading, f"no branch carries {stated[line]:g} MW")
    live = case.buses.in_service[case.branches.from_bus] & case.buses.in_service[case.branches.to_bus]
    if len(missing := np.setdiff1d(np.flatnonzero(case.branches.in_service & live), rows)):
        cause = f"it has no flow for {listed([f'branch_{row + 1}' for row in missing], 3)} of {case.source}"
        raise InputError(table.source, f"{cause}; is it for another grid? Write 0 for a branch that carries nothing")
    flows = np.zeros(len(case.branches))
    flows[rows] = stated
    return flows


def _note_if_unlike(files: MarketFiles, table: Table, stated: Floats, own: Floats) -> None:
    """A table without buses for a smaller grid names only rows that this one has too. Its ratings give it away."""
    both = (stated > 0) & np.isfinite(own)
    far = np.count_nonzero(np.abs(np.log2(stated[both] / own[both])) > 1)
    if far >= _MANY_RATINGS and far > both.sum() / 5:
        cause = f"{far:,} of its ratings are more than twice or less than half those of {files.case.source}"
        files.note(table.source, f"{cause}; is it for another grid? Columns from_bus and to_bus would be checked")


def _rows(files: MarketFiles, table: Table) -> Ints:
    rows = files.branches.rows(table)
    table.refuse_repeats(table.find(*BRANCH) or "", [f"branch_{row + 1}" for row in rows])
    return rows
