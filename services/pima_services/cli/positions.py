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
    BATTERIES = "batteries"
    DAYS = "days"
    PROFITS = "profits"


def positions(
    run: options.RunLocation,
    file: Annotated[str, typer.Argument(metavar="POSITIONS", help="The table of what you hold.")],
    *,
    hubs: options.Hubs = None,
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
    """Value generators, loads, batteries, FTRs, hedges and virtuals on a finished run.

    \b
    POSITIONS has a row for each:
      name,  type,      at,     source, sink,   mw, price, settle
      farm,  generator, gen_3,  ,       ,       ,   ,      both
      path,  ftr,       ,       1001,   zone_7, 50, 2.5,   day ahead
      sale,  hedge,     zone_7, ,       ,       40, 30,    real time
    The tables, in $:
      summary   the distribution of each position's profit over the whole run
      daily     the same for each day
      hours     the same for each hour
      limits    what each binding limit adds to each position
      batteries the MWh that each holds at the end, beside its plan
      days      each position's profit in each day of each scenario
      profits   the same in each interval of each scenario
    """
    if as_json and (table or out):
        raise typer.BadParameter("choose JSON or a table", param_hint="--json")

    from pima_core.analysis.valuation import Valuation
    from pima_services.cli.table_file import write_table
    from pima_services.runs.run import open_run

    opened = open_run(run)
    intervals = opened.chosen(options.parse_days(days), options.parse_hours(hours))
    portfolio, notices = opened.portfolio(file, intervals, hubs)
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
    import pyarrow.compute as pc

    from pima_core.analysis.over_days import period_of
    from pima_services.report.figures import money

    risk, names, days = valuation.risk, valuation.portfolio.names, valuation.portfolio.days
    minutes = sum(interval.minutes for interval in valuation.portfolio.intervals)
    whole, count = {name: values[-1] for name, values in risk.whole.items()}, risk.scenarios
    day = "day" if len(days) == 1 and minutes > 60 else "scenario"
    span = f"in a day of {minutes / 60:.3g} hours" if day == "day" else f"in {minutes} minutes"
    span = period_of(valuation.portfolio.intervals) if len(days) > 1 or minutes == 60 else span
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
            + [[name, *(figure(risk.whole[each][row], digits) for each in headings)] for row, name in enumerate(names)]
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
        kept = [0, 1, 2, 4] if len({each.whole_hour for each in valuation.portfolio.intervals}) == 1 else range(5)
        parts.append(aligned(([row[at] for at in kept] for row in [heading, *cells]), text_columns=3))
    if drivers := risk.drivers.filter(pc.field("position") == names[-1]).to_pylist():
        heading = ["What congestion adds to the portfolio ($)", "mean", "worst 5%", "hours binding", "in worst 5%"]
        cells = [
            [
                each["name"],
                *(figure(each[name], digits) for name in ("mean", "worst_days")),
                *(figure(each[name]) for name in ("binding_hours", "binding_hours_worst_days")),
            ]
            for each in drivers
        ]
        parts.append(aligned([heading, *cells], most=LIMITS_SHOWN))
    if batteries := valuation.batteries.drop_columns("capacity_mwh").to_pylist():
        heading = ["Held at the end, not in the profit (MWh)", "planned", "mean", "beyond the plan", "5%", "95%"]
        cells = [[each.pop("position"), *map(figure, each.values())] for each in batteries]
        parts.append(aligned([heading, *cells]))
    return "\n\n".join(parts)
