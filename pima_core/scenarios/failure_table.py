"""The table of how often units fail or are derated: a row for each generator or fuel."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.formats.cells import known_columns, shares
from pima_core.formats.limits import File
from pima_core.formats.study.unit_table import GENERATOR, generators_of_rows
from pima_core.formats.tables import read_table
from pima_core.market.hour import Hour

_COLUMNS = {  # a field of UnitRisk, and its other headings
    "failure_rate": ("rate", "forced outage rate", "outage rate", "for", "efor", "eford"),
    "derate_rate": (),
    "derate": ("derate share",),
}


def read_failures(file: File, source: str, hour: Hour, failure_rate: float) -> Floats:
    """(generators, 3) failure rate, derate rate and derate. A generator's own row is laid over its fuel's."""
    table = read_table(file, source, expected=(*GENERATOR, *_COLUMNS, *_COLUMNS["failure_rate"]))
    column = known_columns(table, _COLUMNS, required=() if table.find("derate_rate") else ("failure_rate",))
    if not len(table):
        raise InputError(table.source, "it lists no generator or fuel")
    given = np.column_stack([shares(table, column.get(name)) for name in _COLUMNS])
    owners = generators_of_rows(table, hour.case)
    risks: Floats = np.tile([failure_rate, 0.0, np.nan], (len(hour.case.generators), 1))
    for row in sorted(range(len(table)), key=lambda row: -len(owners[row])):
        rates = risks[owners[row]] = np.where(np.isnan(given[row]), risks[owners[row]], given[row])
        faults = {
            "only units fail: a farm's output is drawn with its noise": (
                (given[row, :2] > 0).any() and np.isin(owners[row], hour.farm_rows).all()
            ),
            "a derate_rate needs a derate: the share of Pmax that is lost": (
                (rates[:, 1] > 0) & np.isnan(rates[:, 2])
            ).any(),
            "the failure rate and the derate rate add up to more than 1": (rates[:, :2].sum(axis=1) > 1 + 1e-9).any(),
        }
        for cause in filter(faults.get, faults):
            raise table.error(row, "", cause)
    return np.nan_to_num(risks)
