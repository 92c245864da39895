"""Arguments and options that several commands share. Each command gives the default."""

from collections.abc import Callable, Iterable
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from pima_core import intervals
from pima_core.errors import InputError
from pima_services.cli.request_flags import with_flags_of

if TYPE_CHECKING:
    from pima_core.simulation.options import SpanOptions

Given = TypeVar("Given")
Parsed = TypeVar("Parsed")
Source = Annotated[
    str,
    typer.Argument(
        metavar="CASE|STUDY.toml",
        help="One hour, from MATPOWER (.m, .mat), PSS/E (.raw), PyPSA (.nc, a folder) or RTS-GMLC; or a study.",
    ),
]
RunLocation = Annotated[str, typer.Argument(metavar="RUN", help="A run: a folder or an s3:// prefix.")]
Unfinished = Annotated[bool, typer.Option("--unfinished", help="Read what there is of a run that has not finished.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish the interrupted run at --out.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Delete the run at --out first.")]
Hubs = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of hub, bus and weight, for positions to name as places.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

Hours = Annotated[
    str | None, typer.Option("--hours", metavar="LIST", help="Hours of a study, such as 7,16-18.  [default: all]")
]
Days = Annotated[
    str | None,
    typer.Option("--days", metavar="LIST", help="Days of a study, such as 2018-07-01..2018-07-31.  [default: all]"),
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
Step = Annotated[
    int | None, typer.Option("--step", metavar="MINUTES", help="The step of real time.  [default: the study's]")
]
Start = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="Begin real time at 14:00, or at 2020-07-15T14:00.")
]
Until = Annotated[str | None, typer.Option("--until", metavar="TIME", help="End it then.")]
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


class Against(StrEnum):
    LOAD = "load"
    REFERENCE = "reference"


Split = Annotated[
    Against, typer.Option(help="In the text, energy is the load-weighted price, or that of the reference bus.")
]


def hour_flags(
    days: Days = None,
    hours: Hours = None,
    market: Market = None,
    farms: Farms = None,
    shed_penalty: ShedPenalty = None,
    curtail_penalty: CurtailPenalty = None,
    dc_lines: DcLines = False,
    costs: Costs = None,
    snapshot: Snapshot = None,
) -> "SpanOptions":
    """The flags that say which hours are meant, and what their market is. See `with_flags_of`."""
    from pima_core.simulation.options import SpanOptions

    return SpanOptions(
        days=parse_days(days),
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
def interval_flags(hourly: "SpanOptions", step: Step = None, start: Start = None, until: Until = None) -> "SpanOptions":
    """The same, and the flags that choose the intervals of real time."""
    return hourly.model_validate(dict(hourly) | {"step": step, "start": start, "until": until})


@with_flags_of(interval_flags)
def day_flags(
    chosen: "SpanOptions",
    ramps: Annotated[
        bool | None,
        typer.Option("--ramps/--no-ramps", help="Bound each interval of a study by the dispatch before it."),
    ] = None,
    ramp_penalty: Annotated[
        float | None, typer.Option(metavar="PRICE", help="$/MWh by which a ramp is exceeded.  [default: 5000]")
    ] = None,
    batteries: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table of batteries, which carry their charge through the day.")
    ] = None,
    state: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table of the outputs and charges when real time begins.")
    ] = None,
) -> "SpanOptions":
    """The same, and the flags that tie each interval to the one before."""
    ties = {"ramps": ramps, "ramp_penalty": ramp_penalty, "batteries": batteries, "state": state}
    return chosen.model_validate(dict(chosen) | ties)


def split_list(text: str | Iterable[str] | None) -> tuple[str, ...] | None:
    """The items of a comma-separated option."""
    items = text.split(",") if isinstance(text, str) else text
    return None if items is None else tuple(item.strip() for item in items if item.strip())


def parse_hours(text: "intervals.Hours | None") -> tuple[int, ...] | None:
    """The hours in `7,16-18`, sorted."""
    return None if text is None else _as_flag("--hours", intervals.parse_hours, text)


def parse_days(text: "intervals.Days | None") -> tuple[date, ...] | None:
    """The days in `2018-07-01..2018-07-31,2018-08-15`, sorted."""
    return None if text is None else _as_flag("--days", intervals.parse_days, text)


def _as_flag(flag: str, parse: Callable[[Given], Parsed], text: Given) -> Parsed:
    try:
        return parse(text)
    except InputError as error:
        raise typer.BadParameter(error.cause, param_hint=flag) from None
