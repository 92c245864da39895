"""`pima positions`: what a user's holdings earn in a finished run, and how much of that is at risk."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from pima_core.wording import counted
from pima_services.cli import options
from pima_services.cli.console import print_notices, progress_bars
from pima_services.cli.printing import aligned, figure, print_json

if TYPE_CHECKING:
    from pima_core.analysis.valuation import Valuation

LIMITS_SHOWN = 6


class Table(StrEnum):
    SUMMARY = "summary"
    DAILY = "daily"
    HOURS = "hours"
    LIMITS = "limits"
    DAYS = "days"
    PROFITS = "profits"


def positions(
    run: options.RunLocation,
    file: Annotated[str, typer.Argument(metavar="POSITIONS", help="The table of what you hold.")],
    *,
    days: options.Days = None,
    hours: options.Hours = None,
    worst: Annotated[
        int, typer.Option(metavar="N", min=0, max=1000, help="How many of the worst scenarios to name.")
    ] = 5,
    table: Annotated[Table | None, typer.Option(help="Write one of the tables above.", show_choices=False)] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where the table goes: .csv, .csv.gz or .parquet.  [default: -]")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Value generators, loads, batteries, FTRs and hedges on a finished run.

    \b
    POSITIONS has a row for each:
      name,  type,      at,     source, sink,   mw, price
      farm,  generator, gen_3,  ,       ,       ,
      path,  ftr,       ,       1001,   zone_7, 50, 2.5
      sale,  hedge,     zone_7, ,       ,       40, 30
    The tables, in $:
      summary   the distribution of each position's profit over the whole run
      daily     the same for each day
      hours     the same for each hour
      limits    what each binding limit adds to each position
      days      each position's profit in each day of each scenario
      profits   the same in each hour of each scenario
    """
    if as_json and (table or out):
        raise typer.BadParameter("choose JSON or a table", param_hint="--json")

    from pima_core.analysis.valuation import Valuation
    from pima_services.cli.table_file import write_table
    from pima_services.runs.run import open_run

    opened = open_run(run)
    portfolio, notices = opened.portfolio(file, opened.chosen(options.parse_days(days), options.parse_hours(hours)))
    if table in (Table.DAYS, Table.PROFITS):
        valuation = Valuation(opened, portfolio)
        write_table(valuation.table(table), out or "-")
    else:
        with progress_bars() as progress:
            valuation = Valuation(opened, portfolio, worst, progress)
            pieces = valuation.table(table or Table.SUMMARY)
        if as_json:
            print_json(valuation.document(notices))
        elif table or out:
            write_table(pieces, out or "-")
        else:
            print(_in_words(valuation))
    print_notices(notices, valuation.warnings())


def _in_words(valuation: "Valuation") -> str:
    from pima_services.report.figures import money

    risk, rows, intervals, days = (
        valuation.risk,
        valuation.summary_rows(),
        valuation.portfolio.intervals,
        valuation.portfolio.days,
    )
    whole, count = {name: values[-1] for name, values in risk.whole.columns().items()}, risk.whole.moments.count
    day = "day" if len(days) == 1 and len(intervals) > 1 else "scenario"
    span = (
        f"in {len(days)} days"
        if len(days) > 1
        else f"in a day of {len(intervals)} hours"
        if day == "day"
        else "an hour"
    )
    digits = 0 if max(abs(whole["mean"]), whole["std"]) >= 100 else 2
    headings = {"mean": "mean", "std": "std", "p05": "5%", "p50": "median", "p95": "95%"}
    headings |= {"var95": "VaR 95%", "cvar95": "CVaR 95%"}
    parts = [
        f"Over {counted(count, day)}, the portfolio makes {money(whole['mean'])} {span} on average"
        + (f" (± {money(whole['mean_high'] - whole['mean'])}).\n" if count > 1 else ".\n")
        + f"One {day} in 20 makes less than {money(whole['p05'])}, which is {money(whole['var95'])} short (VaR). "
        f"Such {day}s average {money(whole['mean'] - whole['cvar95'])}, or {money(whole['cvar95'])} short (CVaR).",
        aligned(
            [["Profit ($)", *headings.values()]]
            + [[str(row["position"]), *(figure(float(row[name]), digits) for name in headings)] for row in rows]
        ),
    ]
    if risk.worst:
        heading = [f"Worst {day}s", "weakest position", "main limit", "worst hour", "profit ($)"]
        cells = [
            [
                f"scenario {each.scenario}",
                each.position,
                each.limit or "-",
                f"{each.day} " * (len(days) > 1) + str(each.hour),
                figure(each.profit, digits),
            ]
            for each in risk.worst
        ]
        kept = [0, 1, 2, 4] if len(intervals) == 1 else range(5)
        parts.append(aligned(([row[at] for at in kept] for row in [heading, *cells]), text_columns=3))
    if drivers := [each for each in risk.drivers if each.position == risk.names[-1]]:
        heading = ["What congestion adds to the portfolio ($)", "mean", "worst 5%", "hours binding", "in worst 5%"]
        cells = [
            [
                each.name,
                *(figure(dollars, digits) for dollars in (each.mean, each.worst_days)),
                *(figure(hours) for hours in (each.binding_hours, each.binding_hours_worst_days)),
            ]
            for each in drivers
        ]
        parts.append(aligned([heading, *cells], most=LIMITS_SHOWN))
    return "\n\n".join(parts)
