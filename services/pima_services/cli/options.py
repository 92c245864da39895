"""Arguments and options that several commands share. Each command gives the default."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli.request_flags import with_flags_of

if TYPE_CHECKING:
    from pima_services.day_ahead.day import DayOptions

Source = Annotated[
    str,
    typer.Argument(
        metavar="CASE|STUDY.toml",
        help="One hour, from MATPOWER (.m, .mat), PSS/E (.raw) or PyPSA (.nc, a folder); or a study of a day.",
    ),
]
RunLocation = Annotated[str, typer.Argument(metavar="RUN", help="A run: a folder or an s3:// prefix.")]
Unfinished = Annotated[bool, typer.Option("--unfinished", help="Read what there is of a run that has not finished.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish the interrupted run at --out.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Delete the run at --out first.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

Hours = Annotated[
    str | None, typer.Option("--hours", metavar="LIST", help="Hours of a study, such as 7,16-18.  [default: all]")
]
Farms = Annotated[
    str | None,
    typer.Option(
        "--farms",
        metavar="LIST",
        help="The farms, as gen_<row>, names or fuels, such as wind,solar.  [default: units whose genfuel is wind]",
    ),
]
ShedPenalty = Annotated[
    float | None, typer.Option("--shed-penalty", metavar="PRICE", help="$/MWh of load shed.  [default: 10000]")
]
CurtailPenalty = Annotated[
    float | None, typer.Option("--curtail-penalty", metavar="PRICE", help="$/MWh of wind curtailed.  [default: 25]")
]
DcLines = Annotated[bool, typer.Option("--dc-lines", help="Dispatch the case's DC lines, with their losses.")]
Market = Annotated[
    str | None,
    typer.Option(
        "--market", metavar="FILE", help="A market file: outages, interfaces, overloads, reserves and losses."
    ),
]
Costs = Annotated[
    str | None,
    typer.Option("--costs", metavar="FILE", help="A table of generators' costs and fuels, which a PSS/E case lacks."),
]
Snapshot = Annotated[
    str | None,
    typer.Option("--snapshot", metavar="N|TIME", help="The snapshot of a PyPSA network.  [default: 0, the first]"),
]
NoModel = Annotated[bool, typer.Option("--no-model", help="Use no classifier. The answers are the same.")]
NoStatistics = Annotated[bool, typer.Option("--no-statistics", help="Skip the risk statistics.")]

Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        min=0,
        help="Ray workers; 0 works in this process.  [default: one a core, and none for small work]",
    ),
]
RayAddress = Annotated[
    str | None,
    typer.Option("--ray-address", metavar="HOST:PORT", help="Join this Ray cluster.  [default: RAY_ADDRESS]"),
]


def hour_flags(
    hours: Hours = None,
    market: Market = None,
    farms: Farms = None,
    shed_penalty: ShedPenalty = None,
    curtail_penalty: CurtailPenalty = None,
    dc_lines: DcLines = False,
    costs: Costs = None,
    snapshot: Snapshot = None,
) -> "DayOptions":
    """The flags that say which hours are meant, and what their market is. See `with_flags_of`."""
    from pima_services.day_ahead.day import DayOptions

    return DayOptions(
        hours=parse_hours(hours),
        market=market,
        farms=split_list(farms),
        shed_penalty=shed_penalty,
        curtail_penalty=curtail_penalty,
        dc_lines=dc_lines or None,
        costs=costs,
        snapshot=snapshot,
    )


@with_flags_of(hour_flags)
def day_flags(
    hourly: "DayOptions",
    ramps: Annotated[
        bool | None,
        typer.Option("--ramps/--no-ramps", help="Bound each hour of a study by the dispatch of the hour before."),
    ] = None,
    ramp_penalty: Annotated[
        float | None, typer.Option(metavar="PRICE", help="$/MWh by which a ramp is exceeded.  [default: 5000]")
    ] = None,
    batteries: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table of batteries, which carry their charge through the day.")
    ] = None,
) -> "DayOptions":
    """The same, and the flags that tie each hour to the one before."""
    return hourly.model_validate(dict(hourly) | {"ramps": ramps, "ramp_penalty": ramp_penalty, "batteries": batteries})


def split_list(text: str | None) -> tuple[str, ...] | None:
    """The items of a comma-separated option."""
    return None if text is None else tuple(item.strip() for item in text.split(",") if item.strip())


def parse_hours(text: str | None) -> tuple[int, ...] | None:
    """The hours in `7,16-18`, sorted."""
    if text is None:
        return None
    hours: set[int] = set()
    for item in text.split(","):
        ends = [end.strip() for end in item.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and len(end) <= 2 for end in ends) or int(ends[0]) > int(ends[-1]):
            raise typer.BadParameter(f'"{item}" is not an hour or a range such as 16-18', param_hint="--hours")
        hours.update(range(int(ends[0]), int(ends[-1]) + 1))
    return tuple(sorted(hours))
