"""`pima demo`: the whole pipeline on the bundled New York study."""

from datetime import datetime
from typing import Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, progress_bars

HOURS = (3, 7, 17)  # the night's low, the morning's rise and the peak


def demo(
    out: Annotated[
        str | None,
        typer.Option(metavar="RUN", help="Where the results go.  [default: a new folder in PIMA_HOME/runs]"),
    ] = None,
    full_day: Annotated[
        bool, typer.Option("--full-day", help="Solve the unit commitment too, and run all 24 hours.")
    ] = False,
    hours: Annotated[
        str | None, typer.Option(metavar="LIST", help="Hours to run.  [default: 3,7,17, or all with --full-day]")
    ] = None,
    sample: Annotated[int, typer.Option(metavar="N", min=1, help="Scenarios for each hour.")] = 100_000,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
) -> None:
    """Train, clear and report on the bundled New York study.

    The market is secure against the loss of any one line, and wind errors of 15% persist from hour to hour. It trains
    a model for each hour, clears the scenarios through Ray, and writes the risk report.
    """
    if resume and out is None:
        raise typer.BadParameter("say which run to finish, with --out", param_hint="--resume")

    from pima_core.scenarios.options import SamplingOptions
    from pima_core.simulation.options import SpanOptions
    from pima_services.cli.summary import print_summary
    from pima_services.day_ahead.starter import HOUR_CORRELATION, NEW_YORK, NEW_YORK_MARKET
    from pima_services.realtime.pipeline import clear_run
    from pima_services.realtime.request import ClearRequest
    from pima_services.report import render_report
    from pima_services.runs import layout
    from pima_services.runs.run import open_run
    from pima_services.settings import Settings

    settings = Settings.load(ray_address=ray_address)
    request = ClearRequest(
        source=str(NEW_YORK / ("full_day.toml" if full_day else "study.toml")),
        out=out or str(settings.home / "runs" / f"demo-{datetime.now():%Y%m%d-%H%M%S}"),
        sample=sample,
        options=SpanOptions(
            hours=options.parse_hours(hours) or (None if full_day else HOURS), market=str(NEW_YORK / NEW_YORK_MARKET)
        ),
        sampling=SamplingOptions(hour_correlation=HOUR_CORRELATION),
        resume=resume,
        overwrite=overwrite,
        workers=workers,
    )
    notice("New York, 28 August 2018: a synthetic grid of 4,461 buses and 33 wind farms, secure against outages.")
    with progress_bars() as progress:
        summary = clear_run(request, progress, ray_address=settings.ray_address, prefer_ray=True)
        progress("Writing the report", 0, None)
        run = open_run(summary.run)
        report = run.location / layout.REPORT
        report.write(render_report(run).encode())
    print_summary(summary, report=str(report))
