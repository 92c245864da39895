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
    coordinates: Annotated[
        str | None,
        typer.Option(
            "--coordinates",
            metavar="FILE",
            help="A table of bus, lat, lon and optionally name and zone, for the map.  [default: the study's]",
        ),
    ] = None,
) -> None:
    """Write a run's risk report: one HTML file that works offline."""
    import numpy as np

    from pima_core.errors import InputError
    from pima_core.formats.coordinates import read_coordinates
    from pima_services.report import render_report
    from pima_services.runs import layout
    from pima_services.runs.run import open_run
    from pima_services.storage import locate

    if out not in (None, "-") and not str(out).lower().endswith((".html", ".htm")):
        raise InputError(str(out), "a report's name ends in .html")
    opened, places = open_run(run), None
    if coordinates is not None:
        with locate(coordinates).open() as file:
            places = read_coordinates(file, coordinates)
        if not np.isin(places.bus, opened.hour(opened.hours[0]).case.buses.number).any():
            raise InputError(coordinates, "none of its buses is in this run's case")
    page = render_report(opened, places).encode()
    if out == "-":
        typer.echo(page, nl=False)
        return
    target = opened.location / layout.REPORT if out is None else locate(out)
    target.write(page)
    notice(f"Wrote {target}")
