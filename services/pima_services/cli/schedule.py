"""`pima schedule`."""

import json
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import print_rows
from pima_services.cli.jobs import open_queue
from pima_services.cli.request_flags import with_flags_of
from pima_services.cli.train import train_request

if TYPE_CHECKING:
    from pima_services.day_ahead.request import TrainRequest
    from pima_services.jobs.schedules import Schedule

app = typer.Typer(
    help="Train for the next operating day at set times.\n\nSchedules are kept with the queue, and fire in "
    "`pima worker` or `pima serve`: once, however many are up.",
    no_args_is_help=True,
)


@app.command()
@with_flags_of(train_request)
def add(
    request: "TrainRequest",
    cron: Annotated[str, typer.Option(metavar="TIME", help="Minute, hour, day, month, weekday.")] = "0 14 * * *",
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as America/New_York.  [default: the study's]")
    ] = None,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="It leads the ids of its jobs.")] = "day-ahead",
) -> None:
    """Queue `pima train STUDY.toml` at each cron time, for the day after it.

    \b
    Example:
      pima schedule add study.toml --cron "30 13 * * *"
    """
    from pima_services.jobs.pipelines import order_for
    from pima_services.jobs.schedules import add_schedule

    if request.options.days is not None:
        raise typer.BadParameter("a schedule chooses the day itself", param_hint="--days")
    own_zone = _time_zone_of(request.source)
    with open_queue() as queue:
        _print([add_schedule(queue, name, cron, time_zone or own_zone, order_for(request).request)])


@app.command("list")
def list_all(as_json: options.Json = False) -> None:
    """List the schedules, each with its next time."""
    from pima_services.jobs.schedules import list_schedules

    with open_queue() as queue:
        schedules = list_schedules(queue)
    if as_json:
        print(json.dumps([schedule.model_dump(mode="json") for schedule in schedules], indent=2))
    else:
        _print(schedules)


@app.command()
def remove(name: Annotated[str, typer.Argument(metavar="NAME", help="As `pima schedule list` shows it.")]) -> None:
    """Remove a schedule. The jobs that it has queued stay."""
    from pima_services.jobs.schedules import remove_schedule

    with open_queue() as queue:
        remove_schedule(queue, name)


def _time_zone_of(source: str) -> str:
    from pima_core.errors import InputError
    from pima_core.formats.study.reader import parse_study
    from pima_services.storage import locate

    if not source.lower().endswith(".toml"):
        raise InputError(source, "only a study has a next day to train for; `pima init` writes one")
    return parse_study(locate(source).read(), source).timezone


def _print(schedules: "list[Schedule]") -> None:
    rows = []
    for each in schedules:
        tick = each.next_tick(datetime.now(UTC))
        day = each.operating_day(tick).isoformat()
        rows.append((each.name, each.cron, each.time_zone, f"{tick:%Y-%m-%d %H:%M %Z}", day, each.request["source"]))
    print_rows(("name", "cron", "time zone", "next", "for day", "study"), rows)
