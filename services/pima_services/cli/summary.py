"""The closing summary of `pima clear` and `pima demo`."""

import shlex
from collections.abc import Iterator

from pima_core.intervals import days_in_words
from pima_core.wording import counted
from pima_services.cli.console import print_fields, print_notices
from pima_services.cli.printing import printable
from pima_services.registry.store import how_to_open
from pima_services.runs.summary import ClearSummary, CongestedLine, Range


def print_summary(summary: ClearSummary, *, as_json: bool = False, report: str | None = None) -> None:
    print_notices(summary.notices, summary.warnings)
    if as_json:
        print(summary.model_dump_json(indent=1))
        return
    run = shlex.quote(summary.run)
    print_fields(
        [
            ("Scenarios", _scenarios(summary)),
            ("Rate", _rate(summary)),
            *_training(summary),
            ("Method", _methods(summary)),
            ("Energy price", _range(summary.energy_price, "z,.2f", "$/MWh at the reference bus")),
            ("Cost", _range(summary.cost, "z,.0f", "$/h")),
            *([("Emissions", _range(summary.emissions, "z,.0f", "t/h"))] if summary.emissions else []),
            *_violations(summary),
            ("Congested lines", "\n".join(map(_line, summary.congested)) or "none"),
            ("Results", f"{summary.run}\npima export {run} --table scenarios --out scenarios.parquet"),
            ("Report", report or f"pima report {run} --out report.html"),
            ("MLflow", how_to_open() if summary.models else "no model was used"),
        ]
    )


def _scenarios(summary: ClearSummary) -> str:
    unanswered = {method: count for method in ("infeasible", "uncertified") if (count := summary.methods.get(method))}
    outcomes = [f"{'all' if count == summary.scenarios else f'{count:,}'} {each}" for each, count in unanswered.items()]
    if sum(unanswered.values()) < summary.scenarios:
        outcomes.append(f"{'the rest' if unanswered else 'all'} certified optimal")
    return f"{_extent(summary)}, {', '.join(outcomes)}"


def _extent(summary: ClearSummary) -> str:
    if summary.minutes < 60 and summary.intervals and summary.start and summary.until:
        intervals = f"{counted(summary.intervals, 'interval')} of {summary.minutes} minutes"
        day = f"{summary.until.date()} " * (summary.until.date() != summary.start.date())
        each = f"{summary.scenarios // summary.intervals:,} through {intervals}"
        return f"{each}, from {summary.start:%Y-%m-%d %H:%M} until {day}{summary.until:%H:%M}"
    hours = f" in hour{'s' * (len(summary.hours) > 1)} {_spans(summary.hours)}" if summary.hours else ""
    hours += f" of {len(summary.days):,} days ({days_in_words(summary.days)})" if len(summary.days) > 1 else ""
    return f"{summary.scenarios:,}{hours}"


def _rows(summary: ClearSummary) -> str:
    """What `summary.scenarios` counts."""
    return "intervals" if summary.minutes < 60 else "scenarios"


def _spans(hours: tuple[int, ...]) -> str:
    """As `--hours` takes them: 7, 16-18."""
    firsts, lasts = [h for h in hours if h - 1 not in hours], [h for h in hours if h + 1 not in hours]
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))


def _rate(summary: ClearSummary) -> str:
    if summary.resumed == summary.scenarios:
        return "all had been cleared by an earlier attempt"
    where = f"on {summary.workers} Ray worker{'s' * (summary.workers > 1)}" if summary.workers else "in this process"
    resumed = f"; {summary.resumed:,} were already cleared" if summary.resumed else ""
    times = f"{summary.seconds:.1f} s in all, {summary.clearing_seconds:.1f} s of it to clear and store"
    return f"{summary.rate:,.0f} {_rows(summary)}/s {where} ({times}){resumed}"


def _training(summary: ClearSummary) -> Iterator[tuple[str, str]]:
    """Only for a run that trained a model."""
    cost, saved = summary.training_seconds, summary.seconds_saved_by_training
    if saved is None:
        return
    verdict = f"{cost:.1f} s, which saved about {max(saved, 0):.1f} s here; later runs reuse the models"
    if saved < cost:
        verdict += f"\n--no-model would have been about {cost - saved:.0f} s quicker"
    if 0 < saved < cost:
        verdict += f"; training pays from about {float(f'{summary.scenarios * cost / saved:.2g}'):,.0f} scenarios"
    yield "Training", verdict


def _violations(summary: ClearSummary) -> Iterator[tuple[str, str]]:
    counts = {
        "Load shed": summary.shedding,
        "Overloads": summary.overloaded,
        "Reserves short": summary.short_of_reserve,
        "Ramps exceeded": summary.ramp_exceeded,
    }
    for label, count in counts.items():
        if count is not None:
            yield label, f"in {count:,} of {summary.scenarios:,} {_rows(summary)}" + _over_all(summary)


def _over_all(summary: ClearSummary) -> str:
    return " (all scenarios together)" if summary.minutes < 60 and summary.scenarios != summary.intervals else ""


def _methods(summary: ClearSummary) -> str:
    shares = (
        f"{count / summary.scenarios:.2%} {method}" + (f" ({count:,})" if 0 < count < summary.scenarios / 1000 else "")
        for method, count in summary.methods.items()
        if count or method != "infeasible"
    )
    return ", ".join(shares)


def _range(values: Range | None, form: str, unit: str) -> str:
    return "none" if values is None else f"{values.min:{form}} to {values.max:{form}} {unit}, mean {values.mean:{form}}"


def _line(line: CongestedLine) -> str:
    binds = f"binds in {line.share:.1%}, at a mean of {line.mean_shadow_price:,.2f} $/MWh"
    return f"{printable(line.name or f'branch_{line.branch}')} {binds}"
