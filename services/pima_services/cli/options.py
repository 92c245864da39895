"""Arguments and options that several commands share. Each command gives the default."""

from typing import Annotated, Any

import typer

Source = Annotated[
    str, typer.Argument(metavar="CASE.m|STUDY.toml", help="A MATPOWER case (one hour) or a study (a day).")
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
        help="The wind farms, as gen_<row> or names, with commas between.  [default: units whose genfuel is wind]",
    ),
]
ShedPenalty = Annotated[
    float | None, typer.Option("--shed-penalty", metavar="PRICE", help="$/MWh of load shed.  [default: 10000]")
]
CurtailPenalty = Annotated[
    float | None, typer.Option("--curtail-penalty", metavar="PRICE", help="$/MWh of wind curtailed.  [default: 25]")
]
DcLines = Annotated[bool, typer.Option("--dc-lines", help="Dispatch the case's DC lines, with their losses.")]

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


def day_options(
    hours: str | None, farms: str | None, shed_penalty: float | None, curtail_penalty: float | None, dc_lines: bool
) -> dict[str, Any]:
    """The fields of DayOptions."""
    return {
        "hours": parse_hours(hours),
        "farms": split_list(farms),
        "shed_penalty": shed_penalty,
        "curtail_penalty": curtail_penalty,
        "dc_lines": dc_lines or None,
    }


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
