"""`pima sample`: write the scenarios that `pima clear --sample` draws."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, progress_bars
from pima_services.cli.request_flags import with_flags_of
from pima_services.cli.sampling import sampling_flags

if TYPE_CHECKING:
    import pyarrow as pa

    from pima_core.market.hour import Hour
    from pima_core.scenarios import Sampling
    from pima_core.scenarios.options import SamplingOptions
    from pima_services.day_ahead.day import DayOptions

PIECE_CELLS = 2**21  # a piece is one row group of a Parquet file, which a worker can read alone


@with_flags_of(options.hour_flags, "day_options")
@with_flags_of(sampling_flags, "sampling")
def sample(
    source: options.Source,
    *,
    count: Annotated[
        int, typer.Option("--sample", "--count", "-n", metavar="N", min=1, help="Draw N scenarios for each hour.")
    ] = 1000,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file, or - to print CSV.")
    ] = "-",
    sampling: "SamplingOptions",
    day_options: "DayOptions",
) -> None:
    """Write the scenarios that `pima clear --sample` draws with the same options.

    \b
    Examples:
      pima sample A7H.m --sample 1000 --out wind.csv
      pima sample study.toml --sample 100000 --correlation-km 150 --bounded --load-noise 0.02 --out day.parquet
    """
    from pima_core.scenarios.options import NOTHING_TO_DRAW
    from pima_services.cli.table_file import write_table
    from pima_services.day_ahead.day import load_day
    from pima_services.storage import locate

    with progress_bars() as progress:
        day = load_day(source, day_options, progress)
    prepared, resolved = sampling.over(day.sampling).for_hours(day.hours, lambda location: locate(location).open())
    for message in day.notices + (() if next(iter(prepared.values())).inputs else (NOTHING_TO_DRAW,)):
        notice(f"note: {message}")
    write_table(_pieces(resolved, prepared, count), out, count * len(prepared))
    if out != "-":
        notice(f"Wrote {count * len(prepared):,} scenarios to {out} ({resolved})")


def _pieces(sampling: "Sampling", hours: Mapping[int | None, "Hour"], count: int) -> Iterator["pa.Table"]:
    import numpy as np
    import pyarrow as pa

    from pima_core.scenarios.normals import BLOCK

    for key, hour in hours.items():
        size = BLOCK * max(1, PIECE_CELLS // (BLOCK * max(32, len(hour.inputs))))
        for start in range(0, count, size):
            stop = min(count, start + size)
            labels = {"scenario": np.arange(start, stop)} | (
                {} if key is None else {"hour": np.full(stop - start, key)}
            )
            drawn = slice(hour.input_columns.units.stop)  # the rest comes from clearing the hour before
            inputs = np.ascontiguousarray(sampling.for_hour(key).draw(hour, start, stop)[:, drawn].T)
            yield pa.table(labels | dict(zip(hour.inputs[drawn], inputs, strict=True)))
