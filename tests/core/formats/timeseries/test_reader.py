import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from pima_core.errors import InputError
from pima_core.formats.timeseries import day_hours, read_series
from tests.support.reference import shared
from tests.support.tables import as_csv, as_parquet, as_xlsx, damaged, file_of

NEW_YORK = ZoneInfo("America/New_York")
SPRING, SUMMER, AUTUMN = dt.date(2018, 3, 11), dt.date(2018, 8, 28), dt.date(2018, 11, 4)
DAYS = {SPRING: 23, SUMMER: 24, AUTUMN: 25}


def read(content, **options):
    return read_series(file_of(content), "load.csv", NEW_YORK, **options)


def times_of(day, minutes=60):
    start = dt.datetime.combine(day, dt.time(), NEW_YORK).timestamp()
    return [dt.datetime.fromtimestamp(start + 60 * i, NEW_YORK) for i in range(0, 60 * DAYS[day], minutes)]


def stamped(form):
    return lambda times: as_csv([("Time Stamp", "N.Y.C."), *((f"{t:{form}}", i) for i, t in enumerate(times))])


LAYOUTS = {
    "nyiso forecast": stamped("%m/%d/%Y %H:%M"),
    "saved by excel": stamped("%-m/%-d/%y %-I:%M %p"),
    "iso": stamped("%Y-%m-%d %H:%M:%S"),
    "iso with offset": stamped("%Y-%m-%dT%H:%M:%S%z"),
    "month by name": stamped("%d-%b-%Y %H:%M"),
    "newest first": lambda times: as_csv([("time", "nyc"), *[(f"{t:%F %T}", i) for i, t in enumerate(times)][::-1]]),
    "utc": lambda times: as_csv(
        [("Time (UTC)", "nyc"), *((f"{t.astimezone(dt.UTC):%F %T}", i) for i, t in enumerate(times))]
    ),
    "nyiso long": lambda times: as_csv(
        [("Time Stamp", "Time Zone", "Name", "PTID", "Integrated Load")]
        + [(f"{t:%m/%d/%Y %T}", t.tzname(), zone, 1, i) for i, t in enumerate(times) for zone in ("WEST", "N.Y.C.")]
    ),
    "date and time": lambda times: as_csv(
        [("Date", "Time", "nyc"), *((f"{t:%F}", f"{t:%H:%M}", i) for i, t in enumerate(times))]
    ),
    "periods": lambda times: as_csv(
        [("Year", "Month", "Day", "Period", "nyc"), *((t.year, t.month, t.day, i + 1, i) for i, t in enumerate(times))]
    ),
    "sheet": lambda times: as_xlsx([("time", "nyc"), *((t.replace(tzinfo=None), i) for i, t in enumerate(times))]),
    "parquet": lambda times: as_parquet([("time", "nyc"), *((t, i) for i, t in enumerate(times))]),
    "pandas index": lambda times: pd.DataFrame({"nyc": range(len(times)), "note": "ok"}, index=times).to_csv(),
}


@pytest.mark.parametrize("minutes", [60, 5])
@pytest.mark.parametrize("day", DAYS, ids=str)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_each_hour_of_a_short_usual_or_long_day(layout, day, minutes):
    times = times_of(day, minutes)
    series = read(LAYOUTS[layout](times))
    expected = np.arange(len(times)).reshape(DAYS[day], -1).mean(axis=1)
    np.testing.assert_allclose(series.day(day, ["NYC"])[:, 0], expected, rtol=1e-12)
    assert series.day_notices(day) == ()
    assert len(day_hours(day, NEW_YORK)) == DAYS[day]


@pytest.mark.parametrize("day", DAYS, ids=str)
@pytest.mark.parametrize("first", [0, 1])
def test_a_table_of_hours_describes_the_given_day(day, first):
    series = read(as_csv([("hour", "1"), *((first + hour, hour) for hour in range(DAYS[day]))]), day=day)
    assert series.day(day)[:, 0].tolist() == list(range(DAYS[day]))


def test_a_file_with_24_hours_every_day_drops_or_repeats_one():
    rows = [("time", "a"), *((f"{day} {hour:02d}:00", hour) for day in (SPRING, AUTUMN) for hour in range(24))]
    series = read(as_csv(rows))
    assert series.day(SPRING)[:4, 0].tolist() == [0, 1, 3, 4]
    assert series.day(AUTUMN)[:4, 0].tolist() == [0, 1, 1, 2]
    assert "used twice" in series.day_notices(AUTUMN)[0]


@pytest.mark.parametrize(
    "rows",
    [
        [("Date", "Hour Ending", "a"), *((SUMMER, hour + 1, hour) for hour in range(24))],
        [("Date", "Hour Ending", "a"), *((SUMMER, f"{hour + 1}:00", hour) for hour in range(24))],
        [("time", "a"), *((f"{SUMMER} {hour + 1}:00", hour) for hour in range(24))],
        [("time", "a"), *((t + dt.timedelta(minutes=5), t.hour) for t in times_of(SUMMER, 5))],
    ],
)
def test_stamps_that_close_their_interval_belong_to_the_hour_before(rows):
    np.testing.assert_allclose(read(as_csv(rows)).day(SUMMER)[:, 0], range(24), rtol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_irregular_stamps_match_a_mean_over_every_second(seed):
    rng = np.random.default_rng(seed)
    seconds = np.union1d(np.arange(0, 86_400, 300), rng.integers(86_100, size=40))
    values = rng.uniform(0, 1000, len(seconds))
    start = dt.datetime.combine(SUMMER, dt.time())
    rows = [("time", "a"), *((start + dt.timedelta(seconds=int(s)), v) for s, v in zip(seconds, values, strict=True))]
    by_second = np.repeat(values, np.diff(seconds, append=86_400))
    np.testing.assert_allclose(read(as_csv(rows)).day(SUMMER)[:, 0], by_second.reshape(24, -1).mean(axis=1))


def test_day_and_month_are_proven_given_or_refused():
    def first_day(*dates, **options):
        return read(as_csv([("time", "a"), *((f"{date} 00:00", 1) for date in dates)]), **options).span[0].date()

    assert first_day("02/03/2018", "13/03/2018") == first_day("03/02/2018", "03/13/2018") == dt.date(2018, 3, 2)
    assert first_day("02.03.2018") == first_day("02/03/2018", date_order="dmy") == dt.date(2018, 3, 2)
    with pytest.raises(InputError, match=r"line 2, column time: .* may be month first or day first"):
        first_day("02/03/2018")
    with pytest.raises(InputError, match=r"line 3, column time: .* is not a date, day first"):
        first_day("13/03/2018", "03/14/2018")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:200], "a has only 35 minutes of data for the hour from 2018-08-28 16:00 EDT"),
        (lambda rows: rows[:13] + rows[37:], "a has no data for the hour from 2018-08-28 01:00 EDT"),
        (lambda rows: [*rows, (rows[3][0], 9)], "line 290, column a: a already has another value .* on line 4"),
        (lambda rows: [*rows[:5], (rows[5][0], ""), *rows[6:]], "line 6, column a: the cell is empty"),
        (lambda rows: [*rows, ("noon", 1)], 'line 290, column time: "noon" is not a date and time'),
        (lambda rows: [("b", "a"), (7, 1)], "no column gives the time: .* the key time"),
        (lambda rows: [("time", "b"), *rows[1:]], 'there is no "a"; the file has b'),
    ],
)
def test_faults_name_their_place_and_cause(change, message):
    rows = [("time", "a"), *((f"{time:%F %R}", 1) for time in times_of(SUMMER, 5))]
    with pytest.raises(InputError, match=message):
        read(as_csv(change(rows))).day(SUMMER, ["a"])


@pytest.mark.parametrize("layout", ["nyiso forecast", "nyiso long", "periods", "date and time"])
def test_damage_gives_an_input_error_or_a_whole_day(layout):
    data, rng, refused = LAYOUTS[layout](times_of(AUTUMN)), np.random.default_rng(0), 0
    for _ in range(100):
        try:
            means = read(damaged(data, rng)).day(AUTUMN)
        except InputError:
            refused += 1
            continue
        assert len(means) == 25
        assert np.isfinite(means).all()
    assert refused > 50


@pytest.mark.parametrize(
    ("name", "label", "value", "fill"),
    [("20171122pal.csv", "Name", "Load", "ffill"), ("20171122rtfuelmix.csv", "Fuel Category", "Gen MW", "bfill")],
)
def test_nyiso_five_minute_files_match_pandas_second_by_second(name, label, value, fill):
    path = shared(f"nyiso/{name}")
    wide = pd.read_csv(path, parse_dates=["Time Stamp"]).pivot(index="Time Stamp", columns=label, values=value)
    middles = pd.date_range("2017-11-22 00:00:00.5", periods=86_400, freq="s")
    expected = wide.reindex(middles, method=fill).resample("h").mean()
    np.testing.assert_allclose(read_series(path).day(dt.date(2017, 11, 22), list(wide.columns)), expected)


def test_nyiso_forecast_has_its_total_apart_and_answers_to_other_spellings():
    series, day = read_series(shared("nyiso/20171122isolf.csv")), dt.date(2017, 11, 24)
    assert len(series.names) == 11
    assert series.find("HUD VL") == series.find("G") == "Hud Vl"
    assert series.day(day).sum(axis=1).tolist() == series.day(day, ["NYISO"])[:, 0].tolist()


def test_rts_gmlc_five_minute_periods_become_hourly_means():
    path = shared("rts-gmlc/REAL_TIME_wind.csv")
    series, expected = read_series(path), pd.read_csv(path).to_numpy()[:, 4:].reshape(-1, 12, 4).mean(axis=1)
    np.testing.assert_allclose(series.means(series.hours(), series.names), expected)
