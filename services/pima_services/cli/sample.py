"""`pima sample`: write the scenarios that `pima clear --sample` draws."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_core.wording import counted
from pima_services.cli import options
from pima_services.cli.console import notice, print_notices, progress_bars
from pima_services.cli.request_flags import with_flags_of
from pima_services.cli.sampling import sampling_flags

if TYPE_CHECKING:
    from pima_core.scenarios.options import SamplingOptions
    from pima_core.simulation.options import SpanOptions


@with_flags_of(options.interval_flags, "day_options")
@with_flags_of(sampling_flags, "sampling")
def sample(
    source: options.Source,
    *,
    count: Annotated[
        int, typer.Option("--sample", "--count", "-n", metavar="N", min=1, help="Draw N scenarios for each interval.")
    ] = 1000,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file, or - to print CSV.")
    ] = "-",
    sampling: "SamplingOptions",
    day_options: "SpanOptions",
) -> None:
    """Write the scenarios that `pima clear --sample` draws with the same options.

    \b
    Examples:
      pima sample A7H.m --sample 1000 --out wind.csv
      pima sample study.toml --sample 100000 --correlation-km 150 --bounded --load-noise 0.02 --out day.parquet
    """
    from pima_core.scenarios.options import NOTHING_TO_DRAW
    from pima_core.simulation.sources import drawn_tables
    from pima_services.case_files import StoredFiles
    from pima_services.cli.table_file import write_table
    from pima_services.day_ahead.loading import load_span

    with progress_bars() as progress:
        span = load_span(source, day_options, progress)
    span, resolved = span.uncertain(sampling.over(span.sampling), StoredFiles().open)
    print_notices(span.notices + (() if span.first_hour.inputs else (NOTHING_TO_DRAW,)), span.warnings)
    write_table(drawn_tables(span, resolved, count), out, count * len(span.hours))
    if out != "-":
        written = f"{count:,} scenarios of {counted(len(span.hours), 'interval')}"
        notice(f"Wrote {written if span.by_time else f'{count * len(span.hours):,} scenarios'} to {out} ({resolved})")
