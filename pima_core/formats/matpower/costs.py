"""Rows of `gencost` as convex costs. A row that has no such meaning becomes a fault of its element alone."""

import math
from bisect import bisect
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.formats.matpower.columns import COST, POLYNOMIAL, PW_LINEAR
from pima_core.formats.matpower.fields import Field
from pima_core.grid.case import Costs

# Points that were rounded for print may lie below their segments' envelope by this share of the cost's range.
_ROUNDED_POINTS = 1e-3
# A cubic or concave term that stays below this share of the other terms is the noise of a curve fit.
_NEGLIGIBLE_TERM = 1e-9


class _Line(NamedTuple):
    slope: float
    intercept: float


class _Curve(NamedTuple):
    quadratic: float = 0.0
    lines: tuple[_Line, ...] = (_Line(0.0, 0.0),)
    startup: float = 0.0
    shutdown: float = 0.0
    fault: str = ""


class _UnusableCostError(Exception):
    pass


def read_costs(field: Field, min_mw: Floats, max_mw: Floats) -> Costs:
    """The first rows of a cost table, one for each element with these limits."""
    curves = []
    for row, (numbers, *limits) in enumerate(zip(field.value.tolist(), min_mw.tolist(), max_mw.tolist(), strict=False)):
        try:
            curves.append(_curve(numbers, *limits))
        except _UnusableCostError as error:
            place = f" ({field.place(row)})" if field.line else ""
            curves.append(_Curve(fault=f"its cost{place} {error}"))
    return _gathered(curves)


def absent_costs(count: int, fault: str = "") -> Costs:
    return _gathered([_Curve(fault=fault)] * count)


def _gathered(curves: list[_Curve]) -> Costs:
    lines = [line for curve in curves for line in curve.lines]
    return Costs(
        quadratic=np.array([curve.quadratic for curve in curves]),
        first_line=np.cumsum([0, *(len(curve.lines) for curve in curves)]),
        slope=np.array([line.slope for line in lines]),
        intercept=np.array([line.intercept for line in lines]),
        startup=np.array([curve.startup for curve in curves]),
        shutdown=np.array([curve.shutdown for curve in curves]),
        fault=tuple(curve.fault for curve in curves),
    )


def _curve(row: list[float], min_mw: float, max_mw: float) -> _Curve:
    model, startup, shutdown, count = row[: COST["NCOST"]]
    if model not in (PW_LINEAR, POLYNOMIAL):
        raise _UnusableCostError(f"has model {model:g}, which is neither 1 (piecewise linear) nor 2 (polynomial)")
    values = row[COST["NCOST"] :]
    needed = count * 2 if model == PW_LINEAR else count
    if not (count.is_integer() and 0 <= needed <= len(values)):
        raise _UnusableCostError(f"has NCOST = {count:g}, but its row has {len(values)} values after that")
    values = values[: int(needed)]
    if not all(map(math.isfinite, [startup, shutdown, *values])):
        raise _UnusableCostError("holds NaN or Inf")
    if model == PW_LINEAR and len(set(values[::2])) == len(set(values[1::2])) == 1 and min_mw == max_mw:
        mw, cost = values[:2]  # one point is the whole curve of a unit that cannot move from it
        if math.isclose(mw, max_mw, rel_tol=_ROUNDED_POINTS):
            return _Curve(0.0, (_Line(0.0, cost),), startup, shutdown)
    if model == PW_LINEAR:
        return _Curve(0.0, _piecewise_lines(values[::2], values[1::2]), startup, shutdown)
    constant, slope, quadratic = _convex_polynomial(values[::-1], max(abs(min_mw), abs(max_mw)))
    return _Curve(quadratic, (_Line(slope, constant),), startup, shutdown)


def _convex_polynomial(coefficients: list[float], reach: float) -> tuple[float, float, float]:
    """The constant, linear and quadratic coefficients, from all of them by rising power."""
    constant, slope, quadratic = [*coefficients, 0.0, 0.0, 0.0][:3]
    if quadratic >= 0 and not any(coefficients[3:]):
        return constant, slope, quadratic
    mw = np.float64(max(reach, 1.0))
    with np.errstate(all="ignore"):
        noise = _NEGLIGIBLE_TERM * (1 + abs(slope) * mw + max(quadratic, 0.0) * mw**2) if np.isfinite(mw) else 0.0
        powers = [power for power, each in enumerate(coefficients) if each and not abs(each) * mw**power <= noise]
    if powers and powers[-1] > 2:
        kind = "cubic" if powers[-1] == 3 else f"a polynomial of degree {powers[-1]}"
        raise _UnusableCostError(f"is {kind}; pima takes linear, quadratic and piecewise-linear costs")
    if quadratic < 0 and 2 in powers:
        raise _UnusableCostError(f"is not convex: its quadratic coefficient is {quadratic:g}")
    return constant, slope, max(quadratic, 0.0)


def _piecewise_lines(mw: list[float], cost: list[float]) -> tuple[_Line, ...]:
    """MATPOWER takes the highest of the segments' lines, which is the curve through the points if that is convex."""
    points = list(dict.fromkeys(zip(mw, cost, strict=True)))  # rows are also padded by repeating a point
    if len(points) < 2:
        raise _UnusableCostError(
            "has fewer than two points that differ; one serves only where Pmin and Pmax are both its MW"
        )
    lines = []
    for (x0, y0), (x1, y1) in pairwise(points):
        if x1 <= x0:
            raise _UnusableCostError(f"has points whose MW do not rise: {x0:g}, then {x1:g}")
        slope = (y1 - y0) / (x1 - x0)
        lines.append(_Line(slope, y0 - slope * x0))
    if not all(math.isfinite(line.intercept) for line in lines):
        raise _UnusableCostError("is too steep to compute with")
    envelope = _upper_envelope(lines)
    corners = [_crossing(*pair) for pair in pairwise(envelope)]
    allowed = _ROUNDED_POINTS * (max(cost) - min(cost)) + _NEGLIGIBLE_TERM * max(map(abs, cost))
    for x, y in points:
        highest = envelope[bisect(corners, x)]
        if highest.slope * x + highest.intercept - y > allowed:
            before, after = max(pairwise(line.slope for line in lines), key=lambda pair: pair[0] - pair[1])
            raise _UnusableCostError(f"is not convex: its slope falls from {before:g} to {after:g} $/MWh")
    return envelope


def _upper_envelope(lines: list[_Line]) -> tuple[_Line, ...]:
    kept: list[_Line] = []
    for line in sorted(lines):
        if kept and math.isclose(kept[-1].slope, line.slope, rel_tol=1e-12, abs_tol=1e-12):
            line = max(kept.pop(), line, key=lambda each: each.intercept)  # parallel: they have no usable crossing
        while len(kept) > 1 and _crossing(kept[-2], line) <= _crossing(kept[-2], kept[-1]):
            kept.pop()
        kept.append(line)
    return tuple(kept)


def _crossing(flatter: _Line, steeper: _Line) -> float:
    return (flatter.intercept - steeper.intercept) / (steeper.slope - flatter.slope)
