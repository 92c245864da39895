"""`pima train`: the day-ahead work."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_fields, print_rows, progress_bars
from pima_services.cli.printing import commitment_in_words
from pima_services.cli.request_flags import with_flags_of
from pima_services.cli.sampling import sampling_flags

if TYPE_CHECKING:
    from pima_core.scenarios.options import SamplingOptions
    from pima_core.simulation.options import SpanOptions
    from pima_services.day_ahead.request import TrainedHour, TrainRequest, TrainSummary


@with_flags_of(options.hour_flags, "day_options")
@with_flags_of(sampling_flags, "sampling")
def train_request(
    source: options.Source,
    *,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Scenarios to solve for each hour.  [default: 20000, or 1000 with --solver]"),
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="What solves them, such as ecos.  [default: ese, the fastest]")
    ] = None,
    max_epochs: Annotated[int | None, typer.Option(metavar="N", help="Stop after N epochs at the latest.")] = None,
    sampling: "SamplingOptions",
    day_options: "SpanOptions",
    force: Annotated[bool, typer.Option("--force", help="Also train hours whose inputs have not changed.")] = False,
    workers: options.Workers = None,
) -> "TrainRequest":
    from pima_services.day_ahead.request import TrainRequest

    return TrainRequest.model_validate(
        {
            "source": source,
            "options": day_options,
            "sampling": sampling,
            "samples": samples,
            "solver": solver,
            "max_epochs": max_epochs,
            "force": force,
            "workers": workers,
        }
    )


@with_flags_of(train_request)
def train(request: "TrainRequest", ray_address: options.RayAddress = None, as_json: options.Json = False) -> None:
    """Train a classifier for each hour, and register it in MLflow.

    A second run trains only the hours whose inputs have changed, or that did not finish.

    \b
    Examples:
      pima train A7H.m
      pima train study.toml --hours 16-18 --samples 4000 --noise 0.2
    """
    from pima_services.day_ahead.pipeline import train_day
    from pima_services.settings import Settings

    with progress_bars() as progress:
        summary = train_day(request, progress, ray_address=Settings.load(ray_address=ray_address).ray_address)
    for line in summary.notices:
        notice(f"note: {line}")
    if as_json:
        print(summary.model_dump_json(indent=1))
    else:
        _print_summary(summary)


def _print_summary(summary: "TrainSummary") -> None:
    from pima_services.registry import scorecard
    from pima_services.registry.store import how_to_open

    rows = [(f"{h.model}/{h.version}", *scorecard.cells(h.metrics), _standing(h)) for h in summary.hours]
    print_rows(("Model", *scorecard.HEADINGS, "Standing"), rows)
    print(f"\n{scorecard.LEGEND}\n")
    kept = sum(hour.reused for hour in summary.hours)
    fields = [("Hours", f"{len(summary.hours) - kept} trained, {kept} unchanged, in {summary.seconds:.1f} s")]
    if summary.commitment:
        fields.append(("Commitment", commitment_in_words(summary.commitment).removeprefix("Cost ")))
    print_fields([*fields, ("MLflow", how_to_open())])


def _standing(hour: "TrainedHour") -> str:
    if hour.version == hour.champion:
        return "champion, unchanged" if hour.reused else "champion"
    return f"unchanged; the champion is {hour.champion or 'withdrawn'}" if hour.reused else hour.verdict
