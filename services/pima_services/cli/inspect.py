"""`pima inspect`: what pima understood of a file."""

from typing import Annotated, Literal

import typer

from pima_services.cli import options
from pima_services.cli.console import print_fields


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A case (.m, .mat), a table or a time series.")],
    *,
    case: Annotated[
        str | None, typer.Option(metavar="CASE.m", help="Check FILE as a scenario file for this case.")
    ] = None,
    farms: options.Farms = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of a time series' stamps.  [default: New York for NYISO's files, else UTC]"),
    ] = None,
    date_order: Annotated[
        Literal["mdy", "dmy"] | None, typer.Option(help="How to read a date such as 03/04/2024.")
    ] = None,
) -> None:
    """Show what pima understood of a case, a table or a time series.

    It gives sizes, islands, farms and kinds of cost, or columns and their ranges, and what was ignored.
    """
    from pima_core.errors import InputError
    from pima_core.formats.cases import is_case
    from pima_services.cli.case_file import load_case

    if file.lower().endswith(".toml"):
        raise InputError(file, "this is a study: inspect the case and the tables that it names")
    if is_case(file):
        from pima_services.cli.case_description import describe_case

        print_fields(describe_case(load_case(file), options.split_list(farms)))
        return

    from pima_core.market.hour import Hour
    from pima_services.cli.table_description import describe_table
    from pima_services.storage import locate

    hour = None if case is None else Hour.of(load_case(case), farms=options.split_list(farms))
    with locate(file).open() as stream:
        print_fields(describe_table(stream, file, hour, timezone, date_order))
