"""`pima clear`: the real-time work."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, progress_bars
from pima_services.cli.request_flags import with_flags_of
from pima_services.cli.sampling import sampling_flags

if TYPE_CHECKING:
    from pima_core.scenarios.options import SamplingOptions
    from pima_core.simulation.options import SpanOptions
    from pima_services.realtime.request import ClearRequest


@with_flags_of(options.day_flags, "day_options")
@with_flags_of(sampling_flags, "sampling")
def clear_request(
    source: options.Source,
    *,
    out: Annotated[str, typer.Option(metavar="RUN", help="A new folder or s3:// prefix for the results.")],
    scenarios: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A table with a column of available MW per farm; see `pima template`."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Draw N scenarios for each interval, in place of a file.")
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="RUN", help="Reuse this run's scenarios and commitment, and draw only new inputs."),
    ] = None,
    actuals: Annotated[
        bool, typer.Option("--actuals", help="Clear the one scenario that came: the study's `actual` files.")
    ] = False,
    sampling: "SamplingOptions",
    day_options: "SpanOptions",
    no_model: options.NoModel = False,
    no_statistics: options.NoStatistics = False,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
) -> "ClearRequest":
    if [scenarios, sample, like, actuals or None].count(None) != 3:
        raise typer.BadParameter(
            "give either --scenarios FILE or --sample N, and not both; or else --like RUN or --actuals"
        )

    from pima_services.realtime.request import ClearRequest

    return ClearRequest.model_validate(
        {
            "source": source,
            "out": out,
            "scenarios": scenarios,
            "sample": sample,
            "like": like,
            "actuals": actuals,
            "sampling": sampling,
            "options": day_options,
            "use_model": not no_model,
            "statistics": not no_statistics,
            "resume": resume,
            "overwrite": overwrite,
            "workers": workers,
        }
    )


@with_flags_of(clear_request)
def clear(
    request: "ClearRequest",
    context: typer.Context,
    ray_address: options.RayAddress = None,
    as_json: options.Json = False,
) -> None:
    """Clear scenarios and store their certified prices.

    In a run of one day by the hour, an hour that has no model is trained first.

    \b
    Examples:
      pima clear A7H.m --scenarios wind.csv --out runs/wind
      pima clear study.toml --sample 100000 --hours 16-18 --out s3://bucket/evening
      pima clear year.toml --sample 100 --days 2018-07-01..2018-07-31 --out runs/july
      pima clear study.toml --sample 1000 --step 5 --start 14:00 --until 16:00 --state now.csv --out runs/now
      pima clear uprated.toml --like runs/day --out runs/uprated
    """
    from pima_services.cli.summary import print_summary
    from pima_services.realtime.pipeline import clear_run
    from pima_services.settings import Settings

    address = Settings.load(ray_address=ray_address).ray_address
    try:
        with progress_bars() as progress:
            summary = clear_run(request, progress, ray_address=address, started=context.obj)
    except KeyboardInterrupt:
        notice("Interrupted. To go on from here, repeat the command with --resume.")
        raise
    print_summary(summary, as_json=as_json)
