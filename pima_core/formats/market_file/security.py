"""The [security] section of a market file: its outages, and the branches that it watches after each."""

from dataclasses import replace

import numpy as np

from pima_core.arrays import Ints
from pima_core.formats.market_file.change_table import read_change_table
from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.market_file.outage_entries import Entry, usable
from pima_core.formats.market_file.outage_table import read_outage_table, read_watched_table
from pima_core.formats.market_file.schema import ALL, SecuritySection
from pima_core.formats.psse import Security, read_security
from pima_core.market.rules import Market


def with_security(market: Market, files: MarketFiles, section: SecuritySection) -> Market:
    psse = _psse_files(files, section)
    entries, watched = _outages(files, section, psse), _watched(files, section, psse)
    if section.outages and not entries:
        raise files.error("security.outages", "; ".join(["none of its outages can be used", *files.notices[-2:]]))
    names = tuple(entry.name for entry in entries)
    return replace(
        market,
        outages=tuple(entry.branches for entry in entries),
        outage_names=names if any(names) else (),
        watched=np.intersect1d(watched, _at_voltage(files, "monitor_kv", section.monitor_kv)),
        rating_factor=section.rating_factor,
        interfaces=market.interfaces + (psse.interfaces if psse else ()),
    )


def _outages(files: MarketFiles, section: SecuritySection, psse: Security | None) -> list[Entry]:
    stated, key = section.outages, "security.outages"
    if stated == ALL:
        rows = _at_voltage(files, "outage_kv", section.outage_kv).tolist()
        return [Entry("", (row,)) for row in rows if files.case.branches.in_service[row]]
    if not isinstance(stated, str):
        entries, source = [], files.source
        for number, item in enumerate(stated, 1):
            lost = tuple(files.branches.row(branch, source, f"{key}, item {number}") for branch in item)
            entries.append(Entry(f"item {number}", lost))
    elif psse and _ends_in(stated, ".con"):
        return [Entry("", lost, name) for lost, name in psse.outages.items()]
    elif _ends_in(stated, ".m"):
        data, source = files.read(key, stated)
        entries = read_change_table(files, data, source)
    else:
        entries, source = read_outage_table(files, stated)
    return usable(files, source, entries)


def _watched(files: MarketFiles, section: SecuritySection, psse: Security | None) -> Ints:
    stated, every = section.monitor, np.arange(len(files.case.branches))
    if stated == ALL:
        return every
    if not isinstance(stated, str):
        return np.array([files.branches.row(branch, files.source, "security.monitor") for branch in stated])
    if psse and _ends_in(stated, ".mon"):
        return every if psse.watched is None else psse.watched
    return read_watched_table(files, stated)


def _psse_files(files: MarketFiles, section: SecuritySection) -> Security | None:
    """What the .con, .mon and .sub files say, which are read together."""
    con = files.read("security.outages", str(section.outages)) if _ends_in(section.outages, ".con") else None
    mon = files.read("security.monitor", str(section.monitor)) if _ends_in(section.monitor, ".mon") else None
    if con is None and mon is None:
        if section.subsystems:
            raise files.error("security.subsystems", "it serves a .con or a .mon file, and the market names neither")
        return None
    sub = files.read("security.subsystems", section.subsystems) if section.subsystems else None
    found = read_security(files.case, con=con, mon=mon, sub=sub, skip_unknown=section.skip_unknown)
    files.notices.extend(found.notices)
    return found


def _ends_in(stated: object, suffix: str) -> bool:
    return isinstance(stated, str) and stated.lower().endswith(suffix)


def _at_voltage(files: MarketFiles, key: str, least_kv: float) -> Ints:
    """The branches with both ends at this voltage or above."""
    case = files.case
    voltage = np.minimum(case.buses.base_kv[case.branches.from_bus], case.buses.base_kv[case.branches.to_bus])
    rows = np.flatnonzero((voltage >= least_kv) | (least_kv == 0))
    if least_kv and len(rows) == 0:
        highest = f"its highest is {voltage.max():g} kV" if voltage.any() else "it states no voltages"
        raise files.error(f"security.{key}", f"{case.source} has no branch of {least_kv:g} kV or more: {highest}")
    return rows
