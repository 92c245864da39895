"""What a user should hear about a span: what is ignored, and what may mislead."""

from collections.abc import Iterator

import numpy as np

from pima_core.analysis.pairing import listed_generators
from pima_core.formats.present_state import Present
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.simulation.committed import Committed
from pima_core.simulation.markets import Markets


def against_the_schedule(present: Present, real_time: Committed) -> Iterator[str]:
    """Warnings about the parts of the present state that the run cannot follow."""
    first = real_time.chosen[0]
    hour, study = real_time.hours[first], real_time.markets.inputs.study
    is_unit = ~np.isin(np.arange(len(present.output)), [*hour.farm_rows, *hour.fast_start_rows, *real_time.quick_rows])
    was_on = real_time.timetable.minutes_on(first) > 0
    if (idle := is_unit & (present.output > 0) & ~hour.committed & ~was_on).any():
        yield f"{present.source}: the schedule has {listed_generators(idle)} off, so that output is not used"
    if (down := is_unit & (present.output == 0) & (hour.case.generators.min_mw > 0) & hour.committed & was_on).any():
        advice = "to keep one off, list it in [outages]"
        yield f"{present.source}: the schedule starts {listed_generators(down)} at once; {advice}"
    if not study.ramps and (is_unit & (present.output > 0)).any():
        yield f"{present.source}: without --ramps, the units' outputs bound nothing"


def unsecured(markets: Markets, chosen: list[Interval]) -> list[str]:
    """A warning if, with branches out, some of the market's contingencies would split the grid."""
    inputs, is_chosen = markets.inputs, set(chosen)
    if not (inputs.outages and inputs.market and inputs.market.outages):
        return []
    usual, seen = len(inputs.base.under(inputs.market).rules.outages), set[int]()
    for number, interval in enumerate(inputs.intervals):
        if interval in is_chosen and (stretch := int(inputs.outages.stretch[number])) not in seen:
            seen.add(stretch)
            hour = markets.paper_hour(number, markets.in_service)
            is_out = ~hour.case.branches.in_service & inputs.base.case.branches.in_service
            moot = sum(is_out[list(outage)].all() for outage in inputs.market.outages)
            if (fewer := usual - moot - len(hour.under(inputs.market).rules.outages)) > 0:
                cause = f"{fewer} of the market's contingencies would split the grid, and are left out"
                return [f"while branches are out, first at {interval}, {cause}"]
    return []


def ignored(hour: Hour) -> tuple[str, ...]:
    if hour.case.dc_lines.in_service.any() and not hour.dc_lines:
        return ("the case's DC lines are off, as in MATPOWER; --dc-lines dispatches them", *hour.rules.notices)
    return hour.rules.notices
