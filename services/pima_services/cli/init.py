"""`pima init`: a study that runs as it is, to edit into one's own."""

import shlex
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_notices


def init(
    where: Annotated[
        Path, typer.Argument(metavar="[FOLDER|STUDY.toml]", help="Where the study goes.  [default: study.toml]")
    ] = Path("study.toml"),
    case: Annotated[
        Path | None, typer.Option(metavar="CASE", help="Your own case.  [default: the New York example]")
    ] = None,
    costs: options.Costs = None,
    farms: options.Farms = None,
    day: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="With --case: the day.  [default: a network's first, all of RTS-GMLC's, or today]",
        ),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --case: such as America/New_York.  [default: UTC]")
    ] = None,
) -> None:
    """Write a working study and its tables. No file is ever overwritten."""
    from pima_core.formats.rts_gmlc.folder import tables_folder
    from pima_services.day_ahead import starter

    if case is None and where.suffix.lower() in (".m", ".mat", ".raw", ".nc"):
        where, case = Path("study.toml"), where
    study = where if where.suffix.lower() == ".toml" else where / "study.toml"
    chosen, table = day.date() if day else None, Path(costs) if costs else None
    if case is not None and (folder := tables_folder(case)):
        if farms:
            raise typer.BadParameter("in RTS-GMLC's layout, the series tell the farms", param_hint="--farms")
        _from_rts_gmlc(study, folder, chosen, timezone or "UTC", table)
        return
    if case is not None:
        files = starter.for_case(study, case, options.split_list(farms), chosen, timezone or "UTC", table)
    elif costs or farms or day or timezone:
        raise typer.BadParameter("--costs, --farms, --day and --timezone describe your own case", param_hint="--case")
    else:
        files = starter.new_york(study)
    starter.write_new(files)
    print(*files, sep="\n")
    notice(f"Edit the study and its tables, then: pima clear {shlex.quote(str(study))} --sample 10000 --out run")


def _from_rts_gmlc(study: Path, folder: Path, day: date | None, timezone: str, costs: Path | None) -> None:
    from pima_services.day_ahead.rts_starter.study import for_folder
    from pima_services.day_ahead.starter import write_new

    started = for_folder(study, folder, day, timezone, costs)
    write_new(started.files)
    print(*dict.fromkeys(path if path.parent == study.parent else path.parent for path in started.files), sep="\n")
    print_notices(started.notices, started.warnings)
    notice(f"Then: pima clear {shlex.quote(str(study))} --days {started.first_day} --actuals --out run")
