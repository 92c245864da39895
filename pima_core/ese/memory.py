"""All the memory of one thread's kernel: bounded, and taken from the system only as it is first written."""

from typing import Any

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.ese.active_set import ActiveSet
from pima_core.ese.answer import Answer
from pima_core.ese.equations import Newton, Point
from pima_core.ese.flows import NO_SLOT, Rows
from pima_core.ese.labels import Index
from pima_core.ese.problem import UNBOUNDED, Problem
from pima_core.ese.regions import REGION, Regions
from pima_core.ese.repair import Watch, Workspace
from pima_core.ese.screening import Survey
from pima_core.ese.settlement import Book
from pima_core.ese.start import Hint
from pima_core.market.hour import Hour
from pima_core.market.result import TOTALS
from pima_core.native.lanes import LANES, padded_zeros

BUDGET = 2**25  # doubles (256 MB) for each of: the PTDF rows, the regions, the survey of a new region
MOST_REGIONS = 4096
MOST_CHECKS = 2048  # of one region
INDEX_SIZE = 2**16
WATCHED = 64
BATCH = 8192  # scenarios in a book


def record(**fields: float) -> Any:
    """Named scalars that compiled code can change in place."""
    kinds = [(name, np.float64 if isinstance(value, float) else np.int64) for name, value in fields.items()]
    return np.array([tuple(fields.values())], dtype=kinds)[0]


def new_workspace(hour: Hour, problem: Problem, room: int) -> Workspace:
    """`room` is the most constraints that can be active at once."""
    injections, constraints = hour.injections, len(problem.constraints.base)
    count = len(injections)
    point = Point(
        padded_zeros(count), padded_zeros(count), padded_zeros(count), padded_zeros(count), np.zeros(constraints)
    )
    point.lower[:count] = np.maximum(injections.lower, -UNBOUNDED)
    point.upper[:count] = np.minimum(injections.upper, UNBOUNDED)
    active = ActiveSet(
        count=record(active=0, marginals=0, considered=0, changes=0),
        constraint=_integers(room),
        slot=_integers(room),
        side=np.zeros(room),
        bound=np.zeros(room),
        multiplier=padded_zeros(room),
        state=np.zeros(count, dtype=np.int8),
        marginal=_integers(room),
        basis=padded_zeros(room, room),
        hessian=padded_zeros(room, room),
        column=padded_zeros(room),
        effect=padded_zeros(room),
    )
    newton = Newton(
        residual=padded_zeros(room),
        step=padded_zeros(room),
        rate=padded_zeros(count),
        direction=padded_zeros(room, room),
        pushed=padded_zeros(room, room),
        curvature=np.zeros(room),
        slope=np.zeros(room),
        in_order=np.arange(room),
    )
    watch = Watch(record(seen=0), _integers(WATCHED), _integers(constraints), np.zeros(constraints))
    return Workspace(active, _new_rows(hour, problem, room), point, newton, watch, padded_zeros(count))


def new_regions(hour: Hour) -> Regions:
    return Regions(
        count=record(regions=0, numbers=0, integers=0),
        region=np.zeros(MOST_REGIONS, dtype=REGION),
        number=padded_zeros(BUDGET),
        integer=_integers(BUDGET // 16),
        state=np.zeros((MOST_REGIONS, len(hour.injections)), dtype=np.int8),
        anchor=padded_zeros((MOST_REGIONS + LANES) * (len(hour.expected) + 1)),
        home=Index(_integers(4 * MOST_REGIONS, 2)),
        detour=Index(_integers(INDEX_SIZE, 2)),
        sightings=Index(_integers(INDEX_SIZE, 2)),
        scratch=padded_zeros(LANES),
    )


def new_survey(hour: Hour, problem: Problem, spread: Floats) -> Survey:
    labels, points = 2 * (len(hour.injections) + len(problem.constraints.base)), len(spread) + 1
    return Survey(
        forecast=hour.expected,
        spread=spread,
        inputs=np.zeros(len(spread)),
        slack=np.zeros((points if points * labels <= BUDGET else 0, labels)),
        norm=np.zeros(labels),
        is_listed=np.zeros(len(hour.injections), dtype=bool),
        radius=np.zeros(MOST_CHECKS),
        label=_integers(MOST_CHECKS),
    )


def new_hint(hour: Hour, problem: Problem) -> Hint:
    most, count = 2 * len(problem.constraints.base), len(hour.injections)
    counts = record(limits=0, from_solver=0)
    return Hint(
        counts, _integers(most), np.zeros(most), np.zeros(most), np.zeros(count, dtype=np.int8), np.zeros(count)
    )


def new_answer(hour: Hour, room: int) -> Answer:
    count = len(hour.injections)
    counts = record(active=0, listed=0)
    return Answer(
        counts, _integers(room), _integers(room), np.zeros(room), _integers(count), padded_zeros(room + count)
    )


def new_book(hour: Hour, full: int) -> Book:
    """Past `full` entries there is still room for one more scenario, whatever it binds or lists."""
    entries = full + len(hour.injections) + len(hour.case.branches)
    return Book(
        count=record(scenarios=0),
        method_code=np.zeros(BATCH, dtype=np.uint8),
        island_prices=np.zeros((BATCH, len(hour.network.reference))),
        totals=np.zeros((BATCH, len(TOTALS))),
        binding_offsets=_integers(BATCH + 1),
        binding_index=np.zeros(entries, dtype=np.int32),
        binding_value=np.zeros(entries),
        marginal_offsets=_integers(BATCH + 1),
        marginal_index=np.zeros(entries, dtype=np.int32),
        marginal_value=np.zeros(entries),
    )


def _new_rows(hour: Hour, problem: Problem, room: int) -> Rows:
    injections, islands, constraints = hour.injections, problem.constraints.islands, len(problem.constraints.base)
    slots = min(constraints, max(BUDGET // max(len(injections), LANES), 4 * room))
    rows = Rows(
        count=record(used=islands),
        row=padded_zeros(slots, len(injections)),
        slot=np.full(constraints, NO_SLOT),
        shed_reach=np.zeros(slots),
        state=np.zeros(len(problem.grid.scale)),
    )
    rows.row[:islands, : len(injections)] = (hour.network.membership @ injections.placement).toarray()
    rows.slot[:islands] = np.arange(islands)
    rows.shed_reach[:islands] = rows.row[:islands, injections.shed].max(axis=1, initial=0.0)
    return rows


def _integers(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)
