"""`pima inspect`: what pima understood of a file."""

from typing import Annotated, Literal

import typer

from pima_services.cli import options
from pima_services.cli.console import print_fields


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A case, a market file, a table or a time series.")],
    *,
    case: Annotated[
        str | None, typer.Option(metavar="CASE", help="Check FILE as a scenario file or a market file for this case.")
    ] = None,
    farms: options.Farms = None,
    costs: options.Costs = None,
    snapshot: options.Snapshot = None,
    left_out: Annotated[
        bool,
        typer.Option("--left-out", help="List every outage of a market file that --case cannot be secured against."),
    ] = False,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of a time series' stamps.  [default: New York for NYISO's files, else UTC]"),
    ] = None,
    date_order: Annotated[
        Literal["mdy", "dmy"] | None, typer.Option(help="How to read a date such as 03/04/2024.")
    ] = None,
) -> None:
    """Show what pima understood of a case, a market file, a table or a time series.

    It gives sizes, islands, farms and kinds of cost, or rules, or columns and their ranges, and what was ignored.
    """
    from pima_core.formats.cases import is_case
    from pima_services.cli.case_file import load_case

    if is_case(file):
        from pima_services.cli.case_description import describe_case

        print_fields(describe_case(load_case(file, costs=costs, snapshot=snapshot), options.split_list(farms)))
        return

    grid = None if case is None else load_case(case, costs=costs, snapshot=snapshot)
    if file.lower().endswith(".toml"):
        from pima_services.cli.market_description import describe_market

        print_fields(describe_market(file, grid, options.split_list(farms), left_out))
        return

    from pima_core.market.hour import Hour
    from pima_services.cli.table_description import describe_table
    from pima_services.storage import locate

    hour = None if grid is None else Hour.of(grid, farms=options.split_list(farms))
    with locate(file).open() as stream:
        print_fields(describe_table(stream, file, hour, timezone, date_order))
