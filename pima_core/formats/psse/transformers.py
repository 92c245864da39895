"""Transformers as branches on the system's base. One with three windings is a star of three branches."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pima_core.formats.psse.branch import STAR_POINT, Branch, label, ratings
from pima_core.formats.psse.buses import LOAD_BUS, BusTable
from pima_core.formats.psse.corrections import Corrections
from pima_core.formats.psse.records import RawFile
from pima_core.formats.psse.rows import Row
from pima_core.grid.case import ISOLATED_BUS

_STAT_WITHOUT_WINDING = (4, 2, 3)  # the status that takes out winding 1, 2 or 3 alone


class _Winding(NamedTuple):
    row: Row
    bus: int
    ratio: float  # per unit of the bus's voltage


def read_transformers(raw: RawFile, buses: BusTable) -> list[Branch]:
    """Those of two windings, then the windings of the others, whose star points are added to `buses`.

    Star points are numbered from the next power of ten after the file's buses, as MATPOWER does.
    """
    corrections, first_star = Corrections(raw), 10 ** len(str(max(buses.rows))) + 1
    two: list[Branch] = []
    three: list[Branch] = []
    for first, second, *rest in raw.sections["transformer"]:
        head, impedances = raw.row(first, "transformer"), raw.row(second, "impedances")
        windings = [
            _winding(head, raw.row(line, "winding"), end, buses) for line, end in zip(rest, "IJK", strict=False)
        ]
        pairs = ("1-2",) if len(windings) == 2 else ("1-2", "2-3", "3-1")
        between = [_impedance(head, impedances, pair, raw.base_mva) for pair in pairs]
        if len(windings) == 2:
            two.append(_two_windings(head, between[0], windings, corrections))
        else:
            star = _add_star_point(head, windings, buses, first_star + len(three) // 3)
            three += _three_windings(head, between, windings, corrections, star)
    raw.notices.extend(corrections.notices())
    if three:
        numbers = f"bus {first_star}" if len(three) == 3 else f"buses {first_star} to {buses[-1].number}"
        raw.notices.append(f"added {numbers}, for the star point of each three-winding transformer")
    return two + three


def _winding(head: Row, row: Row, end: str, buses: BusTable) -> _Winding:
    """By CW, the winding's voltage is in per unit of its bus's (1), in kV (2), or in per unit of NOMV (3)."""
    bus, code, ratio = head.bus(end, buses.rows), head.whole("CW", among=range(4)), row.number("WINDV")
    base_kv = buses[bus].base_kv
    if ratio < 0 and head.whole("STAT", 1):
        raise row.error("the transformer's ratio is negative")
    if code == 2 and ratio:
        if base_kv <= 0 and head.whole("STAT", 1):
            raise row.error(f"the winding's voltage is in kV (CW is 2), and bus {buses[bus].number} has no BASKV")
        ratio = ratio / base_kv if base_kv > 0 else 1.0
    elif code == 3 and min(base_kv, row.number("NOMV")) > 0:
        ratio = (ratio or 1.0) * row.number("NOMV") / base_kv
    return _Winding(row, bus, ratio or 1.0)


def _impedance(head: Row, row: Row, pair: str, base_mva: float) -> complex:
    """By CZ, it is on the system's base (1), on the winding's (2), or the load loss in W and the magnitude (3)."""
    code, own_mva = head.whole("CZ", among=range(4)), row.number(f"SBASE{pair}")
    resistance, reactance = row.number(f"R{pair}"), row.reactance(f"X{pair}")
    own_mva = own_mva if code > 1 and own_mva > 0 else base_mva
    if code == 3:
        resistance /= 1e6 * own_mva
        if abs(resistance) > abs(reactance) and head.whole("STAT", 1):
            raise row.error(f"the load loss R{pair} makes a resistance above the whole impedance X{pair} (CZ is 3)")
        reactance = math.copysign(math.sqrt(max(reactance**2 - resistance**2, 0.0)), reactance)
    return complex(resistance, reactance) * base_mva / own_mva


def _two_windings(head: Row, impedance: complex, windings: list[_Winding], corrections: Corrections) -> Branch:
    """The impedance lies between two ideal windings. With both ratios moved to the first, it scales by the second's."""
    (row, start, ratio), (_, end, other_ratio) = windings
    on, name = head.whole("STAT", 1, among=range(5)) != 0, head.text("NAME") or label(head, "I", "J")
    impedance *= other_ratio**2 * corrections.factor(row, ratio)
    circuit, shift = head.text("CKT", "1"), row.number("ANG")
    return Branch(start, end, circuit, name, on, impedance, *ratings(row, on), ratio / other_ratio, shift)


def _windings_on(head: Row) -> list[bool]:
    status = head.whole("STAT", 1, among=range(5))
    return [status not in (0, off) for off in _STAT_WITHOUT_WINDING]


def _add_star_point(head: Row, windings: list[_Winding], buses: BusTable, number: int) -> int:
    """It goes with the transformer's bus of the highest voltage, so that a winding counts by its own bus."""
    ends = [buses[winding.bus] for winding in windings]
    live = any(on and end.kind != ISOLATED_BUS for end, on in zip(ends, _windings_on(head), strict=True))
    like, name = max(ends, key=lambda end: end.base_kv), STAR_POINT + label(head, "I", "J", "K")
    kind = LOAD_BUS if live else ISOLATED_BUS
    buses.buses.append(replace(like, number=number, name=name, kind=kind, shunt=0.0, demand=0.0))
    return len(buses.buses) - 1


def _three_windings(
    head: Row, impedances: list[complex], windings: list[_Winding], corrections: Corrections, star: int
) -> list[Branch]:
    factors = np.array([corrections.factor(each.row, each.ratio) for each in windings])
    corrects_pairs = head.whole("ZCOD", among=range(2))  # else the windings
    between = np.array(impedances) * (factors if corrects_pairs else 1)
    # A winding has half of the two impedances that it is part of, less half of the third.
    own = (between.sum() / 2 - between[[1, 2, 0]]) * (1 if corrects_pairs else factors)
    own[np.abs(own) < 1e-12 * np.abs(between).sum()] = 0  # a rounding error would be a huge susceptance
    circuit, name = head.text("CKT", "1"), head.text("NAME") or label(head, "I", "J", "K")
    return [
        Branch(bus, star, circuit, f"{name} winding {n + 1}", on, own[n], *ratings(row, on), ratio, row.number("ANG"))
        for n, ((row, bus, ratio), on) in enumerate(zip(windings, _windings_on(head), strict=True))
    ]
