"""What `pima shortage` prints."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from pima_core.analysis.events import EVENTS
from pima_core.analysis.over_days import has_gaps, hours_in
from pima_core.analysis.shortage import RESERVE, Shortage
from pima_core.simulation.ranking import Ranking
from pima_core.wording import counted
from pima_services.cli.printing import aligned, figure, printable
from pima_services.report.figures import enough_digits
from pima_services.report.names import clock

SHOWN = 5  # of the units that had failed
_CONDITIONS = {"wind": "Wind", "sun": "Sun", "load": "Load", "failed": "Lost to failures"}


def described(found: Shortage) -> Iterator[str]:
    """Paragraphs."""
    events, first, last = found.tables["events"].to_pylist(), found.intervals[0], found.intervals[-1]
    either = events[0]
    span = f" between {first} and {_clock(found, last.shifted(1).start)}" if first.start else ""
    if has_gaps(found.intervals):
        span = f" in {hours_in(found.intervals):,g} of the hours{span}"
    yield (
        f"Short of reserve or shedding load{span}: {either['scenarios']:,} of {counted(found.scenarios, 'scenario')}.\n"
        f"The chance is {_percent(either['chance'])} "
        f"(95% interval: {_percent(either['chance_low'])} to {_percent(either['chance_high'])})."
    )
    rows = [["", "scenarios", "chance", "95% from", "to", "mean MW", "most", "mean MWh", "most", "worst scenario"]]
    products = [each for each in events if each["event"].startswith(RESERVE)]
    for each in (events[1], *products, *events[2:4]):
        if each["scenarios"] or each["event"] == "shed" or (each["event"] == "shortage" and products):
            chances = (_percent(each[name]) for name in ("chance", "chance_low", "chance_high"))
            sizes = (
                _size(each[name]) if each["worst"] else "" for name in ("mean_mw", "max_mw", "mean_mwh", "max_mwh")
            )
            title = EVENTS.get(each["event"]) or "  " + each["event"].removeprefix(RESERVE)
            rows.append([title, f"{each['scenarios']:,}", *chances, *sizes, each["worst"] or ""])
    note = "\nMW are a scenario's peak, and means are over the scenarios with the event." * bool(either["worst"])
    yield aligned(rows) + note + "\nThe market has no reserve requirement." * (not products)
    if either["scenarios"]:
        if len(found.intervals) > 1:
            yield _when(found)
        yield from _in_common(found)


def described_ranking(found: Shortage, ranking: Ranking) -> Iterator[str]:
    if not (units := ranking.table.to_pylist()):
        return
    rows = [["If committed", "MW", "from", "until", "cost ($)", "95% from", "to", "chance", "change", "95% from", "to"]]
    for each in units:
        each["name"] = printable(each["name"] or each["generator"])
        twins = f" (or {len(each['identical'])} like it)" * bool(each["identical"])
        costs = (figure(each[f"cost_change{end}"], enough_digits(each["cost_change"])) for end in ("", "_low", "_high"))
        chances = (
            _percent(each[name]) for name in ("chance", "chance_change", "chance_change_low", "chance_change_high")
        )
        times = (_clock(found, each[name]) for name in ("start", "end"))
        rows.append([each["name"] + twins, figure(each["mw"], 0), *times, *costs, *chances])
    yield f"{aligned(rows)}\nThe cost is the change in the expected cost, with penalties, start-up and no-load costs."
    cheapest, safest = units[0], min(units, key=lambda each: round(each["chance_change"], 12))
    lines = ["No unit that was tried cuts the expected cost.", "No unit that was tried cuts the chance."]
    if cheapest["cost_change"] < 0:
        saving = f"${_size(-cheapest['cost_change'])}{_doubt(cheapest['cost_change_high'])}"
        lines[0] = f"{cheapest['name']} cuts the expected cost most, by {saving}."
    if safest["chance_change"] < -1e-12:
        chance = f"{_percent(safest['chance'])}{_doubt(safest['chance_change_high'])}"
        lines[1] = f"{safest['name']} cuts the chance most, to {chance}."
    yield "\n".join(lines)


def _when(found: Shortage) -> str:
    times = found.tables["times"]
    begun, chance = times["first"].to_numpy().cumsum(), times["chance"].to_numpy()
    earliest, half, likeliest = (
        _clock(found, found.intervals[int(np.argmax(each))].start)
        for each in (begun > 0, 2 * begun >= begun[-1], chance)
    )
    return (
        f"It first happens at {earliest} at the earliest, and by {half} in half of those scenarios. "
        f"It is likeliest at {likeliest} ({_percent(chance.max())})."
    )


def _in_common(found: Shortage) -> Iterator[str]:
    rows = [["As it begins (MW)", "forecast", "those scenarios", "difference", "the others", "difference"]]
    for each in found.tables["conditions"].to_pylist():
        forecast, those, others = each["forecast"], each["with_event"], each["others"]
        cells = (figure(mw, 0) for mw in (forecast, those, those - forecast, others, others - forecast))
        rows.append([_CONDITIONS[each["condition"]], *cells])
    yield aligned(rows)
    if failures := found.tables["failures"].to_pylist():
        rows = [["Failed or derated by then", "in those scenarios", "95% from", "to", "in the others"]]
        shares = ("with_event", "with_event_low", "with_event_high", "others")
        rows += [[each["name"] or each["generator"], *(_percent(each[name]) for name in shares)] for each in failures]
        yield aligned(rows, most=SHOWN)


def _clock(found: Shortage, time: datetime | None) -> str:
    """With its date, unless the whole span is on that day."""
    if time is None:
        return ""
    is_only_day = time.date() == found.intervals[0].day == found.intervals[-1].day
    return clock(time) if is_only_day else f"{time.date()} {clock(time)}"


def _doubt(high: float) -> str:
    return "" if high < 0 else ", though the interval allows no change"


def _size(value: float) -> str:
    return figure(value, enough_digits(value))


def _percent(share: float) -> str:
    return "n/a" if np.isnan(share) else f"{figure(100 * share, max(enough_digits(100 * share), 1))}%"
