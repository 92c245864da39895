"""`pima shortage`: the chance of being short of reserve or shedding load, and the idle unit that best prevents it."""

from typing import Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, progress_bars
from pima_services.cli.printing import print_json


def shortage(
    run: options.RunLocation,
    *,
    days: options.Days = None,
    hours: options.Hours = None,
    rank: Annotated[
        bool, typer.Option("--rank", help="Rank the idle units, by clearing the scenarios again with each committed.")
    ] = False,
    top: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Rank the N units that promise most.  [default: 10]")
    ] = None,
    units: Annotated[str | None, typer.Option(metavar="LIST", help="Rank these units, as gen_<row> or names.")] = None,
    as_json: options.Json = False,
) -> None:
    """Give the chance that a scenario is short of reserve or sheds load at any time, and what would prevent it.

    \b
    Example:
      pima clear study.toml --start 14:00 --until 16:00 --sample 1000 --out now
      pima shortage now --rank
    """
    from pima_core.analysis.shortage import shortage_of
    from pima_core.simulation.ranking import rank_units
    from pima_services.cli.shortage_description import described, described_ranking
    from pima_services.runs.run import open_run

    opened, ranking = open_run(run), None
    intervals = opened.chosen(options.parse_days(days), options.parse_hours(hours))
    with progress_bars() as progress:
        if rank or top or units is not None:
            ranking = rank_units(opened, intervals, options.split_list(units), top, progress)
        found = shortage_of(opened, intervals, progress)
    notes, warnings = ranking.notices if ranking else (), [*found.warnings, *(ranking.warnings if ranking else ())]
    if as_json:
        tables = found.tables | ({"ranking": ranking.table} if ranking else {})
        print_json(
            {"run": opened.name, "scenarios": found.scenarios}
            | {name: table.to_pylist() for name, table in tables.items()}
            | {"notes": notes, "warnings": warnings}
        )
    else:
        print("\n\n".join([*described(found), *(described_ranking(found, ranking) if ranking else ())]))
    for message in notes:
        notice(f"note: {message}")
    for message in warnings:
        notice(f"warning: {message}")
