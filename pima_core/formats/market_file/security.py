"""The outages of a market file, and the branches that it watches after each."""

from typing import NamedTuple

import numpy as np

from pima_core.arrays import Ints
from pima_core.formats.market_file.files import MarketFiles
from pima_core.formats.market_file.schema import ALL, SecuritySection
from pima_core.grid.outages import Outage


class Security(NamedTuple):
    outages: tuple[Outage, ...]
    names: tuple[str, ...]
    watched: Ints


def read_security(files: MarketFiles, section: SecuritySection) -> Security:
    if section.outages == ALL:
        rows = _at_voltage(files, "outage_kv", section.outage_kv)
        outages = tuple((int(row),) for row in rows if files.case.branches.in_service[row])
    else:
        outages = tuple(
            tuple(files.branches.row(branch, files.source, f"security.outages, item {number}") for branch in item)
            for number, item in enumerate(section.outages, 1)
        )
    return Security(outages, (), _at_voltage(files, "monitor_kv", section.monitor_kv))


def _at_voltage(files: MarketFiles, key: str, least_kv: float) -> Ints:
    """The branches with both ends at this voltage or above."""
    case = files.case
    voltage = np.minimum(case.buses.base_kv[case.branches.from_bus], case.buses.base_kv[case.branches.to_bus])
    rows = np.flatnonzero((voltage >= least_kv) | (least_kv == 0))
    if least_kv and len(rows) == 0:
        highest = f"its highest is {voltage.max():g} kV" if voltage.any() else "it states no voltages"
        raise files.error(f"security.{key}", f"{case.source} has no branch of {least_kv:g} kV or more: {highest}")
    return rows
