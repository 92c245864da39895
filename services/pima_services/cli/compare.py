"""`pima compare`: what a change is worth, from two runs of the same scenarios."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_core.wording import counted
from pima_services.cli import options
from pima_services.cli.console import notice, progress_bars
from pima_services.cli.printing import aligned, figure, print_json

if TYPE_CHECKING:
    from pima_core.analysis.what_if import WhatIf

SHOWN = 5  # of the limits, of the places whose price falls, and of those whose price rises


def compare(
    run: Annotated[str, typer.Argument(metavar="RUN", help="The run before the change.")],
    other: Annotated[str, typer.Argument(metavar="OTHER", help="The run after it, cleared with --like RUN.")],
    *,
    days: options.Days = None,
    hours: options.Hours = None,
    positions: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also compare the profits of these positions.")
    ] = None,
    hubs: options.Hubs = None,
    report: Annotated[
        str | None, typer.Option("--report", "--out", metavar="FILE.html", help="Write a report with a map.")
    ] = None,
    coordinates: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A table of bus, lat and lon, for the map.  [default: the study's]"),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compare two runs, OTHER less RUN, scenario by scenario. In a study, a scenario runs through all its hours.

    \b
    Example:
      pima clear uprated.toml --like base --out uprated
      pima compare base uprated --report change.html
    """
    if report and not report.lower().endswith((".html", ".htm")):
        raise typer.BadParameter("a report's name ends in .html", param_hint="--report")
    if hubs and not positions:
        raise typer.BadParameter("hubs are places for positions: give --positions too", param_hint="--hubs")

    from pima_core.analysis.what_if import common_intervals, compare_runs
    from pima_core.formats.coordinates import read_coordinates
    from pima_services.report.comparison_words import warnings_of
    from pima_services.runs.run import open_run
    from pima_services.storage import locate

    places = None
    if coordinates:
        with locate(coordinates).open() as file:
            places = read_coordinates(file, coordinates)
    before, after = open_run(run), open_run(other)
    keys = common_intervals(before, after, options.parse_days(days), options.parse_hours(hours))
    held = (
        [before.portfolio(positions, list(keys), hubs), after.portfolio(positions, list(keys.values()), hubs)]
        if positions
        else []
    )
    for message in held[0][1] if held else ():
        notice(f"note: {message}")
    with progress_bars() as progress:
        what_if = compare_runs(before, after, keys, [portfolio for portfolio, _ in held], progress)
    if as_json:
        print_json(what_if.document())
    else:
        print(_in_words(what_if))
    for message in warnings_of(what_if):
        notice(f"warning: {message}")
    if report:
        from pima_services.report.comparison import render_comparison

        locate(report).write(render_comparison(what_if, places).encode())
        notice(f"Wrote {locate(report)}")


def _in_words(what_if: "WhatIf") -> str:
    from pima_services.report import comparison_words as words
    from pima_services.report.names import Names

    names, sides = Names.of(what_if.hour.case, what_if.coordinates()), words.sides(what_if)

    def table(title: str, rows: list[words.ChangeRow]) -> str:
        cells = [[row.label, *(figure(value, row.digits) for value in row.shown)] for row in rows]
        return aligned([[title, *sides, "change", "95% from", "to"], *cells])

    parts = [words.headline(what_if)]
    parts += [table(title, rows) for title, rows in words.total_rows(what_if).items() if rows]
    places = {("zone", "zones"): words.zone_rows(what_if, names), ("bus", "buses"): words.bus_rows(what_if, names)}
    for noun, every in places.items():
        (falling, falls), (rising, rises) = words.movers(every, SHOWN).values()
        if shown := falls + rises:
            note = f"Of {counted(len(every), *noun)}, the price falls at {falling:,} and rises at {rising:,}."
            if len(shown) < falling + rising:
                note += " The greatest are shown, and only one of those with the same prices; --json gives all."
            parts.append(f"{table(f'{noun[0].capitalize()} prices ($/MWh)', shown)}\n{note}")
    if limits := words.limit_rows(what_if):
        cells = [[each.name, figure(each.run), figure(each.other)] for each in limits]
        parts.append(aligned([[f"Hours binding {what_if.period}", *sides], *cells], most=SHOWN))
    return "\n\n".join(parts)
