"""What valuing positions and comparing runs share: reading days, and what may mislead about them."""

from collections.abc import Iterator, Sequence

from pima_core.analysis.days import Days
from pima_services.progress import Progress, silent
from pima_services.runs.by_day import read_days
from pima_services.runs.run import Run
from pima_services.wording import counted

Keys = Sequence[int | None]


def chosen_hours(run: Run, hours: Sequence[int] | None) -> Keys:
    for key in hours or ():
        run.hour(key)  # refuses an hour that the run lacks
    return hours or run.hours


def scenario_count(run: Run, keys: Keys) -> int:
    """In the hour that has most."""
    return max(record.scenarios for record in run.plan.hours if record.hour in keys)


def paired_days(runs: Sequence[Run], keys: Keys, progress: Progress = silent) -> Iterator[list[Days]]:
    done, total = 0, min(scenario_count(run, keys) for run in runs)
    for days in read_days(runs, keys):
        progress("Reading scenarios", done, total)
        yield days
        done += len(days[0])


def days_of(run: Run, keys: Keys, progress: Progress = silent) -> Iterator[Days]:
    return (days for (days,) in paired_days([run], keys, progress))


def made_up(run: Run) -> list[str]:
    return [notice for notice in run.plan.notices if notice.startswith("made-up ")]


def warnings_about_days(run: Run, keys: Keys, valued: int | None = None) -> list[str]:
    """`valued` is the number of days that the figures rest on."""
    warnings, sampling = made_up(run), run.plan.sampling
    if len(keys) > 1 and sampling is not None and not sampling.get("hour_correlation"):
        warnings.append(
            "the run's hours were drawn independently, so a day's spread, VaR and CVaR are too small: "
            "clear it with --hour-correlation 0.8"
        )
    if valued is not None and (left_out := scenario_count(run, keys) - valued):
        warnings.append(f"left out {counted(left_out, 'scenario')} in which some hour is infeasible or missing")
    return warnings
