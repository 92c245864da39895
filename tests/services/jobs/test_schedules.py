from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from pima_core.errors import InputError
from pima_services.jobs.schedules import Schedule, add_schedule, catch_up, list_schedules, remove_schedule

REQUEST = {"source": "study.toml", "options": {"hours": [7]}}


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kolkata"])
@pytest.mark.parametrize("cron", ["30 1 * * *", "15 2 * * *", "0 14 * * *", "59 23 * * *"])
def test_a_daily_schedule_trains_each_day_of_a_year_once(zone, cron):
    tick = datetime(2026, 1, 1, tzinfo=ZoneInfo(zone))
    schedule = Schedule(name="ny", cron=cron, time_zone=zone, request=REQUEST, created_at=tick)
    jobs = {}
    while (tick := schedule.next_tick(tick)).year == 2026:
        job_id, order = schedule.job_at(tick.astimezone(UTC))  # as DBOS stores it
        jobs[job_id] = order.request["options"]
    days = [date(2026, 1, 2) + timedelta(days) for days in range(365)]
    assert list(jobs.values()) == [{"hours": [7], "day": day.isoformat()} for day in days]


def test_a_tick_missed_by_every_worker_is_caught_up_once(queue):
    schedule = add_schedule(queue, "ny", "0 14 * * *", "America/New_York", REQUEST)
    catch_up(queue, schedule.created_at)
    assert queue.jobs() == []
    day = schedule.created_at.date() + timedelta(days=5)
    for _ in range(2):
        catch_up(queue, datetime.combine(day, time(9), ZoneInfo("America/New_York")))
    assert [job.request["options"]["day"] for job in queue.jobs()] == [day.isoformat()]


def test_a_day_that_is_over_is_not_caught_up(queue):
    schedule = add_schedule(queue, "yearly", "0 14 1 1 *", "UTC", REQUEST)
    catch_up(queue, datetime(schedule.created_at.year + 2, 1, 3, tzinfo=UTC))
    assert queue.jobs() == []


def test_adding_and_removing(queue):
    schedule = add_schedule(queue, "ny", "0 14 * * *", "America/New_York", REQUEST)
    with pytest.raises(InputError, match="exists already"):
        add_schedule(queue, "ny", "0 15 * * *", "America/New_York", REQUEST)
    assert list_schedules(queue) == [schedule]
    remove_schedule(queue, "ny")
    with pytest.raises(InputError, match="no such schedule"):
        remove_schedule(queue, "ny")


@pytest.mark.parametrize(
    ("name", "cron", "zone", "cause"),
    [
        ("a/b", "0 14 * * *", "UTC", "a name is"),
        ("ny", "at two", "UTC", "not a cron time"),
        ("ny", "0 14 31 2 *", "UTC", "not a cron time"),
        ("ny", "0 14 * * *", "America", "not a time zone"),
    ],
)
def test_a_bad_schedule_is_refused(queue, name, cron, zone, cause):
    with pytest.raises(InputError, match=cause):
        add_schedule(queue, name, cron, zone, REQUEST)
    assert list_schedules(queue) == []
