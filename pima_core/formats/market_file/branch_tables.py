"""A market's tables with a row for each branch: ratings, and the flows at which losses are linearised."""

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.formats.market_file.branches import BRANCH, FROM_BUS, TO_BUS
from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.tables import Table
from pima_core.formats.tables.table import listed
from pima_core.market.rules import Ratings
from pima_core.market.terms import MOST_MW

_NORMAL = ("normal", "rate_a", "normal_rating", "normal_mw")
_EMERGENCY = ("emergency", "rate_b", "emergency_rating", "emergency_mw")
_FLOW = ("flow", "flow_mw", "mw", "pf")


def read_ratings(files: MarketFiles, name: str) -> Ratings:
    """As in a case, a normal rating of 0 is no limit and an emergency one of 0 is the normal. Blanks change nothing."""
    table = files.table("ratings", name, (*BRANCH, *_NORMAL, *_EMERGENCY))
    rows, branches = _rows(files, table), files.case.branches
    files.branches.reversed_in(table, rows)
    headings = table.find(*_NORMAL), table.find(*_EMERGENCY)
    if not any(headings):
        raise InputError(table.source, f"there is no column normal or emergency; it has {listed(table.columns)}")
    _note_unused(files, table, *headings)
    normal, emergency = (
        table.numbers(heading, empty=np.nan, minimum=0) if heading else np.full(len(rows), np.nan)
        for heading in headings
    )
    normal = np.where(np.isnan(normal), branches.rating[rows], normal)
    emergency = np.where(np.isnan(emergency), branches.emergency_rating[rows], emergency)
    return Ratings(
        rows,
        normal=np.where((normal == 0) | (normal >= MOST_MW), np.inf, normal),
        emergency=np.where(emergency >= MOST_MW, np.inf, emergency),
    )


def read_flows(files: MarketFiles, name: str) -> Floats:
    """(branches,) MW. Every branch in service needs a row: a table that stops short is for another grid."""
    table, case = files.table("losses.flows", name, (*BRANCH, *_FLOW)), files.case
    rows, heading = _rows(files, table), table.require(*_FLOW)
    _note_unused(files, table, heading)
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


def _rows(files: MarketFiles, table: Table) -> Ints:
    heading = table.require(*BRANCH)
    rows = files.branches.column(table, heading)
    table.refuse_repeats(heading, [f"branch_{row + 1}" for row in rows])
    return rows


def _note_unused(files: MarketFiles, table: Table, *used: str | None) -> None:
    known = {*used, *(table.find(*names) for names in (BRANCH, FROM_BUS, TO_BUS, ("name",)))}
    if unused := [heading for heading in table.columns if heading not in known]:
        files.note(table.source, f"these columns are not used: {listed(unused)}")
