"""Lines, transformers and switches as one branch table. A three-winding transformer is a star of three branches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pima_core.formats.psse.equipment import Correction, Equipment, ThreeWinding, Winding
from pima_core.formats.psse.records import RawFile, Row, has_three_windings
from pima_core.grid.case import Branches

STAR_POINT = "star point of "  # begins the name of the bus inside a three-winding transformer


class StarPoint(NamedTuple):
    number: int
    name: str
    transformer: ThreeWinding


class _Branch(NamedTuple):
    row: Row
    from_bus: int
    to_bus: int
    circuit: str
    name: str
    in_service: bool
    impedance: complex
    winding: Winding


def star_points(raw: RawFile, equipment: Equipment) -> list[StarPoint]:
    """They are numbered from the next power of ten after the file's buses, as MATPOWER does."""
    first = 10 ** len(str(max(bus.id for bus in equipment.buses))) + 1
    rows = filter(has_three_windings, raw.first_rows("transformer"))
    return [
        StarPoint(first + index, STAR_POINT + _label(row, 3), transformer)
        for index, (row, transformer) in enumerate(zip(rows, equipment.transformers_3w, strict=True))
    ]


def branch_table(raw: RawFile, equipment: Equipment, stars: Sequence[StarPoint], rows: Mapping[int, int]) -> Branches:
    """Lines, two-winding transformers, the windings of the others, then switches. `rows` is by bus number."""
    branches = [*_two_ended(raw, equipment), *_windings(raw, stars), *_switches(raw, equipment)]
    for each in branches:
        if each.in_service and min(each.winding.rate_a, each.winding.rate_b) < 0:
            raise raw.error(each.row, "a rating is negative; write 0 for no limit")
        if each.in_service and each.winding.tap < 0:
            raise raw.error(each.row, "the transformer's ratio is negative")
    impedance = np.array([each.impedance for each in branches], complex)
    return Branches(
        from_bus=np.array([rows[each.from_bus] for each in branches], np.int64),
        to_bus=np.array([rows[each.to_bus] for each in branches], np.int64),
        in_service=np.array([each.in_service for each in branches], bool),
        reactance=impedance.imag.copy(),
        tap=np.array([each.winding.tap or 1.0 for each in branches]),
        shift=np.array([each.winding.shift for each in branches]),
        rating=np.array([each.winding.rate_a or np.inf for each in branches]),
        min_angle=np.full(len(branches), -np.inf),
        max_angle=np.full(len(branches), np.inf),
        resistance=impedance.real.copy(),
        emergency_rating=np.array([each.winding.rate_b for each in branches]),
        name=tuple(each.name for each in branches),
        circuit=tuple(each.circuit for each in branches),
    )


def _two_ended(raw: RawFile, equipment: Equipment) -> Iterator[_Branch]:
    rows = [(row, 2) for row in raw.first_rows("branch")]
    rows += [(row, 3) for row in raw.first_rows("transformer") if not has_three_windings(row)]
    for (row, circuit), each in zip(rows, equipment.branches, strict=True):
        impedance = complex(each.r, each.x) * _factor(each.extras.impedance_correction, each)
        name = each.name or _label(row, circuit)
        yield _Branch(row, each.from_bus, each.to_bus, row.text(circuit, "1"), name, each.in_service, impedance, each)


def _windings(raw: RawFile, stars: Sequence[StarPoint]) -> Iterator[_Branch]:
    for row, star in zip(filter(has_three_windings, raw.first_rows("transformer")), stars, strict=True):
        transformer, extras = star.transformer, star.transformer.extras
        factors = np.array(list(map(_factor, extras.impedance_correction, transformer.windings)))
        between = np.array([complex(z.r, z.x) for z in transformer.z]) * (factors if extras.psse_zcod else 1)
        # A winding has half of the two impedances that it is part of, less half of the third.
        own = (between.sum() / 2 - between[[1, 2, 0]]) * (1 if extras.psse_zcod else factors)
        own[np.abs(own) < 1e-12 * np.abs(between).sum()] = 0  # a rounding error would be a huge susceptance
        for index, winding in enumerate(transformer.windings):
            name = f"{transformer.name or _label(row, 3)} winding {index + 1}"
            in_service = transformer.in_service and extras.winding_in_service[index]
            yield _Branch(row, winding.bus, star.number, row.text(3, "1"), name, in_service, own[index], winding)


def _switches(raw: RawFile, equipment: Equipment) -> Iterator[_Branch]:
    for row, each in zip(raw.first_rows("system switching device"), equipment.switches, strict=True):
        ratings = Winding(tap=1, shift=0, rate_a=each.thermal_rating or 0, rate_b=each.extras.psse_rate2)
        name, impedance = each.extras.psse_name or _label(row, 2), 1j * each.extras.psse_xpu
        yield _Branch(row, each.from_bus, each.to_bus, row.text(2, "1"), name, each.closed, impedance, ratings)


def _factor(correction: Correction | None, winding: Winding) -> complex:
    if correction is None or not correction.points:
        return 1
    points = sorted(correction.points, key=lambda point: point.value)
    setting = (winding.tap or 1.0) if correction.variable == "ratio" else winding.shift
    factors = [complex(point.factor_re, point.factor_im) for point in points]
    return complex(np.interp(setting, [point.value for point in points], factors))


def _label(row: Row, circuit: int) -> str:
    """The buses and the circuit, as `101-102-1`."""
    buses = [number for position in range(circuit) if (number := row.text(position).lstrip("-0."))]
    return "-".join([*buses, row.text(circuit, "1")])
