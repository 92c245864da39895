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
        str | None, typer.Option(metavar="LIST", help="Only these, by label or name: bus_5727,bus_6008.")
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this scenario. May be given several times.")
    ] = None,
    days: options.Days = None,
    hours: options.Hours = None,
    unfinished: options.Unfinished = False,
) -> None:
    """Write a table of a run as CSV or Parquet.

    \b
    With a row for each scenario and interval, in input order:
      scenarios, inputs                totals and checks; the scenarios themselves
      lmp, congestion, losses          $/MWh at each bus
      zone_lmp, reserves               $/MWh in each area; of each reserve
      dispatch, revenue, ramp_excess   MW, $/h and MW of each generator
      running, startup_costs           1 if a unit is on; $ for its start or stop
      reserve_awards                   MW of each reserve that each unit or battery holds
      emissions                        t/h of CO2 from each generator
      flows, overloads                 MW on each branch
      shed, shortages                  MW at each bus; of each reserve
      interface_flows, interface_overloads, battery_output, battery_charge
    The day-ahead market, with a row for each hour:
      day_ahead_lmp, day_ahead_dispatch, day_ahead_reserves, day_ahead_reserve_awards and so on
    With other rows:
      days                             each scenario's sums over each day
      binding                          each limit that binds, by name
    The risk statistics by interval:
      summary, buses, zones, branches, farms, units, cost_distribution
      limits, interfaces, requirements, batteries (where the market has them)
      prices                           the bands of the system's and the zones' prices
    By day, month and span, each for all hours, on-peak and off-peak:
      summary_by_day, zones_by_month, buses_by_span, generators_by_month, limits_by_day and so on
    """
    from pima_core.results.exports import TABLES
    from pima_services.cli.table_file import write_table
    from pima_services.runs.run import open_run

    opened = open_run(run, unfinished=unfinished)
    columns = options.split_list(elements)
    chosen = options.parse_hours(hours), options.parse_days(days)
    pieces = opened.stream(table, elements=columns, scenarios=scenario or None, hours=chosen[0], days=chosen[1])
    every_row = opened.finished and table in TABLES and not (scenario or hours or days)
    write_table(pieces, out, opened.plan.scenarios if every_row else None)
