"""Cron schedules in the market's time zone, each of which trains for the day after it fires."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from croniter import CroniterError, croniter
from dbos import error as dbos_error
from pydantic import BaseModel, ConfigDict

from pima_core.errors import InputError
from pima_services.jobs.job import Kind, Order
from pima_services.jobs.queue import JobQueue

TICK_WORKFLOW = "tick"


class Schedule(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    cron: str
    time_zone: str
    request: dict[str, Any]  # a TrainRequest as JSON
    created_at: datetime

    def next_tick(self, after: datetime) -> datetime:
        ticks = croniter(self.cron, after.astimezone(ZoneInfo(self.time_zone)), second_at_beginning=True)
        tick: datetime = ticks.get_next(datetime)
        return tick

    def operating_day(self, tick: datetime) -> date:
        return tick.astimezone(ZoneInfo(self.time_zone)).date() + timedelta(days=1)

    def job_at(self, tick: datetime) -> tuple[str, Order]:
        """The id and order of a tick's job.

        The id holds the time on the wall. When clocks go back, cron fires at both 01:30s, and the second finds its
        job already there. When they go forward, cron fires once, at the end of the missing hour.
        """
        job_id = f"{self.name}.{tick.astimezone(ZoneInfo(self.time_zone)):%Y-%m-%dT%H%M%S}"
        options = {**self.request.get("options", {}), "day": self.operating_day(tick).isoformat()}
        return job_id, Order(kind=Kind.TRAIN, request={**self.request, "options": options})


def add_schedule(queue: JobQueue, name: str, cron: str, time_zone: str, request: dict[str, Any]) -> Schedule:
    schedule = Schedule(name=name, cron=cron, time_zone=time_zone, request=request, created_at=datetime.now(UTC))
    _validate(schedule)
    try:
        with queue.database.reaching():
            queue.client.create_schedule(
                schedule_name=name,
                workflow_name=TICK_WORKFLOW,
                schedule=cron,
                cron_timezone=time_zone,
                context=schedule.model_dump(mode="json"),
            )
    except dbos_error.DBOSException as error:
        raise InputError(f"schedule {name}", "it exists already; remove it first") from error
    return schedule


def list_schedules(queue: JobQueue) -> list[Schedule]:
    with queue.database.reaching():
        schedules = [Schedule.model_validate(stored["context"]) for stored in queue.client.list_schedules()]
    return sorted(schedules, key=lambda schedule: schedule.name)


def remove_schedule(queue: JobQueue, name: str) -> None:
    with queue.database.reaching():
        if queue.client.get_schedule(name) is None:
            raise InputError(f"schedule {name}", "there is no such schedule")
        queue.client.delete_schedule(name)


def catch_up(queue: JobQueue, now: datetime) -> None:
    """Submit each schedule's last tick, in case an outage lost it, unless the day that it trains is over.

    DBOS's own backfill would train every past day, and would miss a schedule that has never fired.
    """
    for schedule in list_schedules(queue):
        local = now.astimezone(ZoneInfo(schedule.time_zone))
        tick = croniter(schedule.cron, local, second_at_beginning=True).get_prev(datetime)
        if tick >= schedule.created_at and schedule.operating_day(tick) >= local.date():
            queue.enqueue(*schedule.job_at(tick))


def _validate(schedule: Schedule) -> None:
    source = f"schedule {schedule.name}"
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", schedule.name):
        raise InputError(source, "a name is up to 64 letters, digits, hyphens and underscores")
    try:
        ZoneInfo(schedule.time_zone)
    except (KeyError, ValueError, OSError):
        raise InputError(source, f'"{schedule.time_zone}" is not a time zone such as America/New_York') from None
    try:
        schedule.next_tick(schedule.created_at)
    except CroniterError:
        raise InputError(source, f'"{schedule.cron}" is not a cron time that occurs, such as "0 14 * * *"') from None
