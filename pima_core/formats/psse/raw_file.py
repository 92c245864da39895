"""From a RAW file to a validated `Case`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pima_core.formats.matpower.costs import absent_costs
from pima_core.formats.psse.branches import StarPoint, branch_table, star_points
from pima_core.formats.psse.equipment import Equipment, read_equipment
from pima_core.formats.psse.records import RawFile, read_records
from pima_core.grid.case import ISOLATED_BUS, REFERENCE_BUS, Buses, Case, DcLines, Generators

_KINDS = {"PQ": 1, "PV": 2, "REF": REFERENCE_BUS, "ISOLATED": ISOLATED_BUS}
_NO_COST = "a RAW file has no costs: `pima template` writes a table of them to fill in, for --costs"
_LEFT_OUT = ("VSC DC line", "multi-terminal DC", "FACTS device", "GNE device", "induction machine", "substation")
_WITHOUT_EFFECT = ("area", "multi-section line", "zone", "inter-area transfer", "owner", "switched shunt")


def parse_raw(text: str, source: str) -> Case:
    raw = read_records(text, source)
    equipment, assumed = read_equipment(raw)
    stars = star_points(raw, equipment)
    numbers = [bus.id for bus in equipment.buses] + [star.number for star in stars]
    rows = {number: row for row, number in enumerate(numbers)}
    return Case(
        source,
        equipment.base_mva,
        _buses(raw, equipment, stars, rows),
        _generators(raw, equipment, rows),
        branch_table(raw, equipment, stars, rows),
        _dc_lines(raw, equipment, rows),
        (*raw.notices, *assumed, *_notices(raw, stars)),
    )


def _buses(raw: RawFile, equipment: Equipment, stars: Sequence[StarPoint], rows: Mapping[int, int]) -> Buses:
    buses, records = equipment.buses, raw.first_rows("bus")
    for record in records:
        if record.text(3, "1") not in ("1", "2", "3", "4"):
            raise raw.error(record, f"bus {record.text(0)} has type {record.text(3)}, not 1, 2, 3 or 4")
    demand, shunt = np.zeros(len(rows)), np.zeros(len(rows))
    for load in equipment.loads:
        demand[rows[load.bus]] += load.p * load.in_service
    for fixed in equipment.shunts:
        shunt[rows[fixed.bus]] += fixed.g * fixed.in_service
    for line in equipment.branches[: len(raw.sections["branch"])]:
        shunt[rows[line.from_bus]] += line.charging.g_fr * equipment.base_mva * line.in_service
        shunt[rows[line.to_bus]] += line.charging.g_to * equipment.base_mva * line.in_service

    # A star point goes with its transformer's bus of the highest voltage, so that a winding counts by its own bus.
    kinds, like = [_KINDS[bus.kind] for bus in buses], list(range(len(buses)))
    for star in stars:
        ends, switched_on = [rows[w.bus] for w in star.transformer.windings], star.transformer.extras.winding_in_service
        live = any(on and kinds[end] != ISOLATED_BUS for end, on in zip(ends, switched_on, strict=True))
        kinds.append(_KINDS["PQ"] if live and star.transformer.in_service else ISOLATED_BUS)
        like.append(max(ends, key=lambda end: buses[end].base_kv))
    return Buses(
        number=np.array(list(rows), np.int64),
        kind=np.array(kinds, np.int64),
        demand=demand,
        shunt=shunt,
        area=np.array([bus.area for bus in buses], np.int64)[like],
        name=(*(record.text(1) for record in records), *(star.name for star in stars)),
        base_kv=np.array([bus.base_kv for bus in buses])[like],
        zone=tuple(buses[row].zone for row in like),
        owner=tuple(buses[row].extras.psse_owner for row in like),
    )


def _generators(raw: RawFile, equipment: Equipment, rows: Mapping[int, int]) -> Generators:
    units, records = equipment.generators, raw.first_rows("generator")
    for unit, record in zip(units, records, strict=True):
        if unit.in_service and unit.pmin > unit.pmax:
            raise raw.error(record, f"nothing lies between the generator's PB = {unit.pmin:g} and PT = {unit.pmax:g}")
    costs = absent_costs(len(units))
    faults = tuple("" if unit.pmin == unit.pmax == 0 else _NO_COST for unit in units)  # a condenser needs none
    return Generators(
        bus=np.array([rows[unit.bus] for unit in units], np.int64),
        in_service=np.array([unit.in_service for unit in units], bool),
        min_mw=np.array([unit.pmin for unit in units]),
        max_mw=np.array([unit.pmax for unit in units]),
        ramp_30=np.zeros(len(units)),
        costs=replace(costs, fault=faults),
        fuel=("",) * len(units),
        name=tuple(f"{unit.bus}_{record.text(1, '1')}" for unit, record in zip(units, records, strict=True)),
    )


def _dc_lines(raw: RawFile, equipment: Equipment, rows: Mapping[int, int]) -> DcLines:
    """A line may carry up to its scheduled power, and loses the share that it loses there."""
    lines = equipment.hvdc
    return DcLines(
        from_bus=np.array([rows[line.from_bus] for line in lines], np.int64),
        to_bus=np.array([rows[line.to_bus] for line in lines], np.int64),
        in_service=np.array([line.in_service for line in lines], bool),
        min_mw=np.array([min(line.pf, 0.0) for line in lines]),
        max_mw=np.array([max(line.pf, 0.0) for line in lines]),
        fixed_loss=np.zeros(len(lines)),
        loss_share=np.array([1 - line.pt / line.pf if line.pf > 0 else 0.0 for line in lines]),
        costs=absent_costs(len(lines)),
        name=tuple(record.text(0) for record in raw.first_rows("two-terminal DC")),
    )


def _notices(raw: RawFile, stars: Sequence[StarPoint]) -> Iterator[str]:
    for name in _LEFT_OUT:
        if records := raw.sections[name]:
            yield f"left out the {name} data from {records[0][0].place} on, which pima does not model"
    if unused := [name for name in _WITHOUT_EFFECT if raw.sections[name]]:
        yield f"ignored the {', '.join(unused)} records: buses keep their areas, and no interchange is scheduled"
    if stars:
        numbers = f"bus {stars[0].number}" if len(stars) == 1 else f"buses {stars[0].number} to {stars[-1].number}"
        yield f"added {numbers}, for the star point of each three-winding transformer"
