"""`pima commit`: a study's schedule, as a table to review, edit and give back."""

from typing import Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_notices, progress_bars
from pima_services.cli.printing import commitment_in_words


def commit(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml", help="A study.")],
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file, or - to print CSV.")
    ] = "-",
    days: options.Days = None,
    market: options.Market = None,
) -> None:
    """Solve a study's unit commitment and write its schedule.

    `pima train` and `pima clear` solve it too when they need it, and all three share the answer. Under a market,
    it keeps the outages, interfaces and reserves. To run an edited schedule, name it as commitment.schedule in the
    study.
    """

    from pima_core.errors import InputError
    from pima_core.simulation.loading import is_study
    from pima_core.simulation.options import SpanOptions
    from pima_services.cli.table_file import write_table
    from pima_services.day_ahead.loading import load_span

    if not is_study(study):
        raise InputError(study, "this is not a study; `pima init --case CASE.m` writes one")
    with progress_bars() as progress:
        span = load_span(study, SpanOptions(market=market, step=60, days=options.parse_days(days)), progress)
    print_notices(span.notices, span.warnings)
    if span.commitment:
        notice(f"{commitment_in_words(span.commitment)}, in {span.commitment['seconds']:.0f} s.")
    write_table([span.schedule_table()], out)
