"""`pima commit`: a study's schedule, as a table to review, edit and give back."""

from typing import Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, progress_bars


def commit(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml", help="A study.")],
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file, or - to print CSV.")
    ] = "-",
    market: options.Market = None,
) -> None:
    """Solve a study's unit commitment and write its schedule.

    `pima train` and `pima clear` solve it too when they need it, and all three share the answer. Under a market,
    it keeps the outages, interfaces and reserves. To run an edited schedule, name it as commitment.schedule in the
    study.
    """
    import numpy as np

    from pima_core.errors import InputError
    from pima_core.formats.study.schedule import schedule_table
    from pima_services.cli.table_file import write_table
    from pima_services.day_ahead.day import DayOptions, is_study, load_day

    if not is_study(study):
        raise InputError(study, "this is not a study; `pima init --case CASE.m` writes one")
    with progress_bars() as progress:
        day = load_day(study, DayOptions(market=market), progress)
    for message in day.notices:
        notice(message)
    if day.commitment:
        notice(
            "Cost ${cost:,.0f}, proven within {gap:.2%} of the optimum, in {seconds:.0f} s.".format(**day.commitment)
        )
    hours = list(day.hours.values())
    on = np.array([hour.case.generators.in_service for hour in hours])
    for committed, hour in zip(on, hours, strict=True):
        committed[list(hour.fast_start_rows)] = False
    write_table([schedule_table(on, np.setdiff1d(np.arange(on.shape[1]), hours[0].farm_rows))], out)
