"""`pima export`: a table of a run, as CSV or Parquet."""

from typing import Annotated

import typer

from pima_services.cli import options


def export(
    run: options.RunLocation,
    *,
    table: Annotated[str, typer.Option(metavar="NAME", help="One of the tables above.")] = "scenarios",
    out: Annotated[str, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file, or - to print CSV.")],
    elements: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these columns, such as bus_5727,bus_6008.")
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this scenario. May be given several times.")
    ] = None,
    hours: options.Hours = None,
    unfinished: options.Unfinished = False,
) -> None:
    """Write a table of a run as CSV or Parquet.

    \b
    With a row for each scenario, in input order:
      scenarios         cost, energy price, shedding, curtailment, method and market checks
      lmp, congestion   $/MWh at each bus
      dispatch          MW of each generator
      flows             MW on each branch
      shed              MW at each bus
      inputs            the scenarios themselves
    The risk statistics:
      summary, buses, zones, branches, farms, units, cost_distribution
    """
    from pima_services.cli.table_file import write_table
    from pima_services.runs.exports import TABLES
    from pima_services.runs.run import open_run

    opened = open_run(run, unfinished=unfinished)
    columns = options.split_list(elements)
    pieces = opened.stream(table, elements=columns, scenarios=scenario or None, hours=options.parse_hours(hours))
    every_row = opened.finished and table in TABLES and not scenario and not hours
    write_table(pieces, out, opened.plan.scenarios if every_row else None)
