"""From a RAW file to a validated `Case`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pima_core.formats.matpower.costs import absent_costs
from pima_core.formats.psse.branches import read_branches
from pima_core.formats.psse.buses import LOAD_BUS, BusTable, read_buses
from pima_core.formats.psse.records import RawFile, read_records
from pima_core.formats.psse.rows import Row
from pima_core.formats.tables.table import listed
from pima_core.grid.case import Case, DcLines, Generators

_NO_COST = "a RAW file has no costs: `pima template` writes a table of them to fill in, for --costs"
_LEFT_OUT = ("VSC DC line", "multi-terminal DC", "FACTS device", "GNE device", "induction machine", "substation")
_WITHOUT_EFFECT = ("area", "zone", "inter-area transfer", "owner", "switched shunt")


def parse_raw(text: str, source: str) -> Case:
    raw = read_records(text, source)
    buses = read_buses(raw)
    generators, branches, dc_lines = _generators(raw, buses), read_branches(raw, buses), _dc_lines(raw, buses)
    return Case(source, raw.base_mva, buses.finished(), generators, branches, dc_lines, (*raw.notices, *_notices(raw)))


def _generators(raw: RawFile, buses: BusTable) -> Generators:
    """As in PSS/E, a machine at a load bus is off, whatever its status."""
    rows, on, limits, names, stranded = [], [], [], [], []
    for row in raw.rows("generator"):
        rows.append(row.bus("I", buses.rows))
        limits.append((row.number("PB", -9999.0), row.number("PT", 9999.0)))
        names.append(f"{row.bus_number('I')}_{row.text('ID', '1')}")
        on.append(row.is_on("STAT") and buses[rows[-1]].kind != LOAD_BUS)
        if row.is_on("STAT") and not on[-1]:
            stranded.append(names[-1])
        if on[-1] and limits[-1][0] > limits[-1][1]:
            raise row.error("nothing lies between the generator's PB = {:g} and PT = {:g}".format(*limits[-1]))
    if stranded:
        raw.notices.append(f"as in PSS/E, machines at a bus of type 1 are off: {listed(stranded)}; type 2 runs them")
    faults = tuple("" if each == (0, 0) else _NO_COST for each in limits)  # a condenser needs none
    return Generators(
        bus=np.array(rows, np.int64),
        in_service=np.array(on, bool),
        min_mw=np.array([low for low, _ in limits]),
        max_mw=np.array([high for _, high in limits]),
        ramp_30=np.zeros(len(rows)),
        costs=replace(absent_costs(len(rows)), fault=faults),
        fuel=("",) * len(rows),
        name=tuple(names),
    )


def _dc_lines(raw: RawFile, buses: BusTable) -> DcLines:
    """A line may carry up to its scheduled power, and loses the share that it loses there."""
    records, lines = raw.sections["two-terminal DC"], list(raw.rows("two-terminal DC"))
    rectifier, inverter = (
        np.array([raw.row(record[end], "converter").bus("IP", buses.rows) for record in records], np.int64)
        for end in (1, 2)
    )
    schedules = [_schedule(line) for line in lines]
    return DcLines(
        from_bus=rectifier,
        to_bus=inverter,
        in_service=np.array([line.whole("MDC") != 0 for line in lines], bool),
        min_mw=np.zeros(len(lines)),
        max_mw=np.array([sent for sent, _ in schedules]),
        fixed_loss=np.zeros(len(lines)),
        loss_share=np.array([lost / sent if sent else 0.0 for sent, lost in schedules]),
        costs=absent_costs(len(lines)),
        name=tuple(line.text("NAME") for line in lines),
    )


def _schedule(line: Row) -> tuple[float, float]:
    """MW sent and lost. By MDC, the line is blocked (0), or set in MW (1; received if negative) or in amperes (2)."""
    mode, setting, kv = line.whole("MDC", among=range(3)), line.number("SETVL"), line.number("VSCHD")
    power = abs(setting) * (kv / 1000 if mode == 2 else 1)
    lost = line.number("RDC") * (power / kv) ** 2 if mode and kv > 1e-3 else 0.0
    if mode == 2 and setting and min(setting, kv) <= 0:
        raise line.error("a line that is set in amperes (MDC is 2) needs SETVL and VSCHD above 0")
    return power + (lost if setting < 0 else 0.0), lost


def _notices(raw: RawFile) -> Iterator[str]:
    for name in _LEFT_OUT:
        if records := raw.sections[name]:
            yield f"left out the {name} data from {records[0][0].place} on, which pima does not model"
    if unused := [name for name in _WITHOUT_EFFECT if raw.sections[name]]:
        yield f"ignored the {', '.join(unused)} records: buses keep their areas, and no interchange is scheduled"
