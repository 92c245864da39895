"""`pima report`."""

from typing import Annotated

import typer

from pima_services.cli.console import notice
from pima_services.cli.options import RunLocation


def report(
    run: RunLocation,
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="FILE.html", help="Where to write it; - prints it.  [default: RUN/report.html]"),
    ] = None,
    day: Annotated[
        str | None,
        typer.Option(
            "--day",
            metavar="DATE",
            help="Write the full report of one day of a long run, by default to RUN/report-DATE.html.",
        ),
    ] = None,
    coordinates: Annotated[
        str | None,
        typer.Option(
            "--coordinates",
            metavar="FILE",
            help="A table of bus, lat, lon and optionally name and zone, for the map.  [default: the study's]",
        ),
    ] = None,
) -> None:
    """Write a run's risk report: one HTML file that works offline. That of several days has a calendar."""
    from datetime import date

    import numpy as np

    from pima_core.errors import InputError
    from pima_core.formats.coordinates import read_coordinates
    from pima_services.report import render_report
    from pima_services.runs import layout
    from pima_services.runs.run import open_run
    from pima_services.storage import locate

    if out not in (None, "-") and not str(out).lower().endswith((".html", ".htm")):
        raise InputError(str(out), "a report's name ends in .html")
    try:
        chosen = None if day is None else date.fromisoformat(day)
    except ValueError:
        raise typer.BadParameter(f'"{day}" is not a day such as 2018-07-02', param_hint="--day") from None
    opened, places = open_run(run), None
    if coordinates is not None:
        with locate(coordinates).open() as file:
            places = read_coordinates(file, coordinates)
        if not np.isin(places.bus, opened.first_hour.case.buses.number).any():
            raise InputError(coordinates, "none of its buses is in this run's case")
    page = render_report(opened, places, chosen).encode()
    if out == "-":
        typer.echo(page, nl=False)
        return
    usual = layout.REPORT if chosen is None else layout.day_report(chosen)
    target = opened.location / usual if out is None else locate(out)
    target.write(page)
    notice(f"Wrote {target}")
