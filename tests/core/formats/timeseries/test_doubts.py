"""Files that are faulty, or that leave something open: what is refused, and the key that settles it."""

import datetime as dt
import io
import re
import zipfile

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.timeseries import Layout, read_series
from pima_core.formats.timeseries.labels.units import NOT_POWER, unit_in
from tests.support.tables import as_xlsx, file_of

BEFORE, DAY, AFTER = (dt.date(2025, 6, day) for day in (19, 20, 21))
RISING = list(range(100, 124))


def text(head, line, first=-24, last=47, minutes=60):
    """`line` may use t, the stamp; u, the same in UTC; he, its hour ending; and mw, which is 100 at DAY's midnight."""
    lines = [head]
    for minute in range(round(first * 60), round(last * 60) + 1, minutes):
        t = dt.datetime(2025, 6, 20) + dt.timedelta(minutes=minute)
        lines.append(line.format(t=t, u=t + dt.timedelta(hours=4), he=t.hour + 1, mw=100 + minute // 60))
    return "\n".join(lines) + "\n"


def read(content, **keys):
    return read_series(file_of(content), "wind.csv", "America/New_York", day=DAY, layout=Layout(section="wind", **keys))


def wind(content, **keys):
    return read(content, **keys).day(DAY, ["Wind"])[:, 0].round(9).tolist()


@pytest.mark.parametrize("hour", [0, 7, 23])
@pytest.mark.parametrize(
    ("head", "line", "faulty", "message"),
    [
        ("When,Wind,Sun", "{t},{mw}.0,0", "{t},1.0,0\n{t},2.0,0", "already has another value"),
        ("When,Wind,Sun", "{t},{mw}.0,0", "{t},{mw}", "2 of the header's 3 cells"),
        ("When,Wind,Sun", "{t},{mw}.0,0", "{t},1,234,0", "has no heading"),
        ("When,Wind,Sun", "{t},{mw}.0,0", '{t},"1,5",0', '"1,5" is not a number'),
        ("When,Wind,Sun", "{t},{mw}.0,0", "{t:%F} 25:61,1,0", "is not a date and time"),
        ("When,Wind,Sun", "{t},{mw}.0,0", "########,1,0", "is not a date and time"),
        ("When,Wind,Sun", "{t},{mw}.0,0", "2025-06-31 {t:%T},1,0", "is not a date"),
        ("When,Wind,Sun", "{t},{mw}.0,0", ",1,0", "the cell is empty"),
        ("Date,Hour,Wind", "{t:%F},{he},{mw}", "{t:%F},99,1", "past the end of that day"),
        ("Date,Hour,Wind", "{t:%F},{he},{mw}", "{t:%F},?,1", "not a whole number"),
        ("Time,TZ,Wind", "{t},EDT,{mw}", "{t},XYZ,1", "is not a zone"),
        ("UTC,Local,Wind", "{u},{t},{mw}", "{u},{u},1", "time columns disagree"),
        ("Time,Site,MW", "{t},Wind,{mw}\n{t},Sun,0", "?,Wind,1\n{t},Sun,0", "is not a date and time"),
    ],
)
def test_a_faulty_row_is_an_error_on_its_own_day_alone(head, line, faulty, message, hour):
    parts = text(head, line, last=hour - 1), text("", faulty, hour, hour)[1:], text("", line, hour + 1)[1:]
    series = read("".join(parts))
    assert series.day(BEFORE, ["Wind"])[:, 0].tolist() == list(range(76, 100))
    assert series.day(AFTER, ["Wind"])[:, 0].tolist() == list(range(124, 148))
    with pytest.raises(InputError, match=rf"wind.csv, line \d+.*{message}"):
        series.day(DAY, ["Wind"])


@pytest.mark.parametrize("closing", ["Total,2676,0", "Yhteensä,2676,0", ",2676,0", "Max,123,0\nMin,100,0", "* draft"])
def test_closing_rows_are_no_data(closing):
    series = read(text("Time,Wind,Sun", "{t},{mw},0", 0, 23) + closing)
    assert series.day(DAY, ["Wind"])[:, 0].tolist() == RISING
    assert series.notices[0].startswith("ignored the line")


def test_files_that_were_joined_keep_their_headers_and_daily_totals():
    days = [text("Date,HE,Wind", "{t:%F},{he},{mw}", hour, hour + 23) + "2025-06-20,Total,1\n" for hour in (-24, 0, 24)]
    assert wind("".join(days)) == RISING


@pytest.mark.parametrize(
    ("content", "message", "keys"),
    [
        (text("UTC,Local,Wind", "{t},{t},{mw}"), "disagree: UTC gives 2025-06-19 00:00 in UTC", {"time": ("local",)}),
        (text("Time UTC,Time EPT,Wind", "{u},{u},{mw}"), "disagree.* wind.time", {"time": ("time utc",)}),
        (text("D1,D2,HE,Wind", "{t:%F},{t:%Y-07-%d},{he},{mw}"), "disagree.* wind.time", {"time": ("D1",)}),
        (text("Time (XYT),Wind", "{u},{mw}"), "zone XYT is not known: set wind.timezone", {"timezone": "UTC"}),
        (text("Time,Wind", "{t},{mw}", -23.75, 47.75, 15), "set wind.stamps", {"stamps": "beginning"}),
        (text("Time,Wind", "{t},{mw}", -23, 30), "set wind.stamps", {"stamps": "beginning"}),
        (text("Time (UTC),Wind", "{u},{mw}", -23, 48), "set wind.stamps", {"stamps": "beginning"}),
        (text("Issued,Hour,Wind", "2025-03-13,{he},{mw}", 0, 23), "runs from 2025-03-13", {"time": ("Hour",)}),
        (text("Year,DOY,Hour,Wind", "2025,72,{he},{mw}", 0, 23), "runs from 2025-03-13", None),
        (text("Time,Wind (MW)\n,kW", "{t},{mw}"), "in MW and in kW: set wind.unit", {"unit": "MW"}),
        (text("Time,Site,P10,P50", "{t},Wind,1,{mw}\n{t},Sun,1,2"), "with wind.values", {"values": "p50"}),
        (text("Time,Run,Wind", "{t},a,{mw}\n{t},b,2"), 'there is no "Wind"', {"where": {"run": "A"}}),
        (
            text("Day,Hour,Wind", "13-Mar,{he},{mw}", 0, 23),
            '"13-Mar" is not a whole date.* wind.time',
            {"time": ("Hour",)},
        ),
        (text("Day,Hour,Wind", "13,{he},{mw}", 0, 23), '"13" is not a whole date', None),
        (text("Wind for 03/13/2025\nHour,Wind", "{he},{mw}", 0, 23), "title says 03/13/2025", {"time": ("Hour",)}),
        (text("When,Hour,Wind", "45729,{he},{mw}", 0, 23), "runs from 2025-03-13", None),
        (text("When,Hour,Wind", "20250313,{he},{mw}", 0, 23), "runs from 2025-03-13", None),
        (text("GasDay,Hour,Wind", "250313,{he},{mw}", 0, 23), '"250313" is not a whole date', {"time": ("Hour",)}),
        (text("JD,Hour,Wind", "2025072,{he},{mw}", 0, 23), '"2025072" is not a whole date', None),
        (text("Month,Day,Hour,Wind", "3,13,{he},{mw}", 0, 23), "runs from 2025-03-13", None),
        (text("Step,Wind", "{he},{mw}", 0, 23), "no column gives the time.* wind.time", {"time": ("Step",)}),
    ],
    ids=lambda each: each.partition("\n")[0] if isinstance(each, str) else "",
)
def test_what_a_file_cannot_decide_is_refused_and_a_key_settles_it(content, message, keys):
    with pytest.raises(InputError, match=message):
        wind(content)
    assert keys is None or wind(content, **keys) == RISING


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (text("Time (UTC),Wind", "{t},{mw}"), {"timezone": "America/New_York"}, RISING),
        (text("Date,Hour (UTC),Wind", "{t:%F},{he},{mw}"), {"timezone": "EDT"}, RISING),
        (text("Time,Wind", "{u},{mw}"), {"timezone": "UTC"}, RISING),
        (text("Time,Wind", "{u:%FT%T}Z,{mw}"), {"timezone": "Asia/Tokyo"}, RISING),
        (text("Time,Wind", "{t},{mw}"), {"stamps": "ending"}, list(range(101, 125))),
        (text("Hour Ending,Wind", "{t},{mw}"), {"stamps": "beginning"}, RISING),
        (text("Time,Wind (kW)", "{t},{mw}"), {"unit": "MW"}, RISING),
        (text("Time,Wind", "{t},{mw}", minutes=30), {"unit": "MWh"}, list(range(200, 248, 2))),
        (text("Time,Wind", "{t},{mw}", minutes=720), {"step": 720}, [100] * 12 + [112] * 12),
        (text("Time,Code,Kind,MW", "{t},a,Wind,{mw}\n{t},b,Sun,0"), {"names": ("Kind",)}, RISING),
    ],
    ids=lambda each: str(each) if isinstance(each, dict) else "",
)
def test_a_key_overrides_the_file(content, keys, expected):
    assert wind(content, **keys) == expected


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("When,Kind,Output", "{t},Wind,{mw:.3E}\n{t},Sun,1E0"),
        ("When,Kind,Output", "{t:%Y%m%d%H%M},Wind,{mw}\n{t:%Y%m%d%H%M},Sun,1"),
        ("Time,Variable,Value", "{t},Wind_kW,{mw}000\n{t},Sun,3"),
        ("x,Wind", "{t:%m/%d/%Y} HE {he:02},{mw}"),
        ("x,Wind", "{t:%a %b %d %T EDT %Y},{mw}"),
        ("x,Wind", "{t:%H:%M %d/%m/%Y},{mw}"),
        ("x,Wind", "{t:%F_%H-%M},{mw}"),
        ("x,Wind", "{t:%Y年%m月%d日 %H:%M},{mw}"),
        ("x,Wind", "{t:%d-%b-%y %I.%M.%S %p},{mw}"),
        ("x,Wind", "{u}+0000 UTC,{mw}"),
        ("x,Wind", "{t:%F %H:%M}-{he:02}:00,{mw}"),
        ("x,Wind", "{t:%F %H:%M} - {he:02}:00,{mw}"),
        ("Date,Hour,Interval,Wind", "{t:%F},{he},30,{mw}\n{t:%F},{he},60,{mw}"),
        ("Time (UTC - 4),Wind", "{t},{mw}"),
        ("Time,Zone,Wind", "{u},UTC,{mw}"),
        ("All times UTC\nTime,Wind", "{u},{mw}"),
        ("Timezone,UTC\nUnit,kW\nTime,Wind", "{u},{mw}000"),
        ("Wind output (kW)\nTime,Wind", "{t},{mw}000"),
        ("Capacity (kW),5000\nPrinted 06/22/2025 10:00 UTC\nTime,Wind", "{t},{mw}"),
        ("Date,Hour,TZ,Wind", "{u:%F},{u.hour},UTC,{mw}"),
        ("init_time,lead_hours,Wind", "{u:%F} 00:00Z,{u.hour},{mw}"),
        ("reference_time,valid_time,Wind", "{t:%F} 00:00Z,{u}Z,{mw}"),
        ("x,Wind", "{t:%d-%b-%y %I.%M.%S}.000000000 {t:%p},{mw}"),
        ("x,Wind", "{t:%a %b %d %Y %T} GMT-0400 (Eastern Daylight Time),{mw}"),
        ("Time (UT),Wind", "{u},{mw}"),
        ("Site,7,Site Timezone,-5,Data Timezone,0\nYear,Month,Day,Hour,Wind", "{u:%Y,%m,%d,%H},{mw}"),
        ("latitude,timezone,elevation\n43.1,GMT,38\n\ntime,Wind", "{u},{mw}"),
        ("Ridge wind farm output kW\nTime,Wind", "{t},{mw}000"),
        ("Output of the 500 kW turbines in Ohio\nTime,Wind", "{t},{mw}"),
        ("Unit,MW,kW\nTime,Sun,Wind", "{t},1,{mw}000"),
        (",MW,kW\nTime,Wind,Sun", "{t},{mw},1"),
        ("Time,Wind,UOM", "{t},{mw}000,KWH"),
        ("Stamps mark the end of each hour\nTime (UTC),Wind", "{u}-01:00,{mw}"),
    ],
)
def test_other_ways_to_say_the_same(head, line):
    assert wind(text(head, line)) == RISING


def test_remarks_below_the_data_may_give_the_unit_and_the_zone():
    assert wind(text("Time,Wind", "{u},{mw}000") + "All values in kW\nNote: times are in UTC") == RISING


@pytest.mark.parametrize(("code", "mw"), [("KWT", "{mw}000"), ("MAW", "{mw}")])
def test_a_unit_may_be_given_by_its_trade_code(code, mw):
    assert wind(text("Time,Wind,Unit", "{t}," + f"{mw},{code}")) == RISING
    assert wind(text(f"Time,Wind [{code}]", "{t}," + mw)) == RISING


def test_a_date_may_stand_in_the_first_row_of_its_day_alone():
    assert wind(re.sub(r"[\d-]{10}(?!,1,)", "", text("Date,HE,Wind", "{t:%F},{he},{mw}"))) == RISING


def test_a_workbook_may_state_its_unit_in_the_cell_beside_a_label():
    rows = [(hour, mw * 1000) for hour, mw in enumerate(RISING)]
    assert wind(as_xlsx([("Unit", "kW"), ("Ridge farm",), ("Hour", "Wind"), *rows])) == RISING


def test_a_farm_with_date_in_its_name_is_no_column_of_dates():
    assert wind(text("Hour,Date Creek,Wind", "{he},{mw},{mw}", 0, 23)) == RISING


def test_times_alone_may_run_on_to_the_next_midnight():
    assert wind(text("Time,Wind", "{t:%H:%M},{mw}", 0, 24, 30)) == RISING


def test_a_csv_file_alone_in_a_zip_archive_is_read():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("PUBLIC_WIND.CSV", text("Time,Wind", "{t},{mw}"))
    assert wind(file.getvalue()) == RISING
    with pytest.raises(InputError, match="the zip archive is damaged"):
        wind(file.getvalue()[:60] + bytes(9) + file.getvalue()[69:])


def test_energy_is_divided_by_its_own_interval_across_gaps_and_changes_of_step():
    quarters, twelfths = text("Time,Wind MWh", "{t},30", 0, 11.75, 15), text("", "{t},10", 12, 23.99, 5)[1:]
    content = (quarters + twelfths).replace("2025-06-20 03:15:00,30\n", "").replace("2025-06-20 15:05:00,10\n", "")
    assert wind(content) == [120] * 24


@pytest.mark.parametrize(
    "times",
    [[f"HE{h:02}" for h in range(1, 26)], range(24), [f"{q // 4 % 24}:{q % 4 * 15:02}" for q in range(1, 97)]],
    ids=["HE", "numbers", "quarters"],
)
def test_a_row_may_hold_a_whole_day(times):
    values = [*np.repeat(RISING, len(times) // 24), ""][: len(times)]
    rows = [["Date", "Fuel", "Total", *times]]
    rows += [
        [day, fuel, 7, *(values if (day, fuel) == (DAY, "Wind") else [1] * 24 * (len(times) // 24))]
        for day in (BEFORE, DAY)
        for fuel in ("Sun", "Wind")
    ]
    assert wind("\n".join(",".join(map(str, row)) + "," * (len(rows[0]) - len(row)) for row in rows)) == RISING


def test_a_year_headed_est_that_follows_the_clocks_is_read_so():
    spring = [f"2025-03-{day:02} {hour:02}:00,1" for day in (9, 10) for hour in range(24) if (day, hour) != (9, 2)]
    assert wind(text("\n".join(["Time (EST),Wind", *spring]), "{t},{mw}")) == RISING
    assert wind(text("Time (EST),Wind", "{t},{mw}")) == list(range(99, 123))


@pytest.mark.parametrize(
    ("unit", "headings"),
    [
        (
            "kW",
            ["Wind (kW)", "wind_kw", "WindkW", "Wind [kW, net]", "Wind in kilowatts", "kW output", "P (kWh/h)", "KW"],
        ),
        ("GW", ["Load (GW)", "load_gw", "LoadGW", "Load / GW"]),
        ("MWh", ["Wind [MWh] raw", "GenMWh", "TOTALMWH", "E (MWh/15min)", "Megawatt hours", "Wind (MW·h)"]),
        (
            "kW",
            ["GenKw", "kw_wind", "wind_kw_avg", "WIND_KW_FCST", "KW_TOTAL", "Wind (kW gross)", "Wind kWe", "P, кВт"],
        ),
        ("kWh", ["KWH_DEL", "wind_kwh_net", "Wind (kWh per interval)", "MW Region kWh"]),
        ("W", ["Power (W)", "power_W", "Power in watts"]),
        (
            NOT_POWER.name,
            ["Wind (thousand MWh)", "Load (MW x 1000)", "実績(万kW)", "Wind (GJ)", "Wind capacity factor"],
        ),
        (None, ["gw_1", "Kwinana", "Gwynt y Môr", "Darkwater", "Wattsburg", "Wind_TW", "MWRA", "Newhaven"]),
        (NOT_POWER.name, ["Price ($/MWh)", "Wind %", "Wind (p.u.)", "Yield (kW/kWp)", "Price [EUR/MWh]", "speed m/s"]),
        (None, ["Ridge (500 kW)", "KW Nord", "GW_1", "West (W)", "Zone_W", "BMW", "Price Hill", "Hawkwind"]),
    ],
)
def test_the_unit_in_a_heading(unit, headings):
    assert [found.name if (found := unit_in(heading)) else None for heading in headings] == [unit] * len(headings)


@pytest.mark.parametrize("heading", ["Wind", "Hourly Wind", "Day Ahead", "Real Time", "Min", "HR", "Forecast"])
@pytest.mark.parametrize("mw", ["{mw}", "45{mw}", "45828"])
def test_values_are_not_taken_for_times(heading, mw):
    series = read(text(f"Time,{heading}", "{t}," + mw))
    assert series.day(DAY, [heading])[0, 0] == float(mw.format(mw=100))


def every_hour(first, days, head="Time,Wind", line="{t},{mw}"):
    """24 rows a day, which count the hours."""
    start = dt.datetime.fromisoformat(first)
    times = [start + dt.timedelta(hours=hour) for hour in range(24 * days)]
    return [head, *(line.format(t=t, he=t.hour + 1, mw=t.hour + 1) for t in times)]


@pytest.mark.parametrize(
    ("head", "line"), [("Time,Wind", "{t},{mw}"), ("Date,HE,Wind", "{t:%F},{he},{mw}"), ("Time (CET),Wind", "{t},{mw}")]
)
@pytest.mark.parametrize(("first", "days", "hours"), [("2025-03-08", 110, 23), ("2025-06-19", 140, 25)])
def test_24_rows_on_a_day_of_clock_change_need_the_files_own_zone(head, line, first, days, hours):
    content = "\n".join(every_hour(first, days, head, line))
    with pytest.raises(
        InputError, match=rf"2025-\d\d-\d\d has {hours} hours in .*, and the file has 24: set wind.timezone"
    ):
        read(content)
    assert wind(content, timezone="UTC-05:00") == [24, *range(1, 24)]
    assert wind(content, timezone="America/New_York") == list(range(1, 25))


@pytest.mark.parametrize("skipped", [None, "2025-03-09 02:00:00,"])
def test_a_file_that_skips_the_hour_in_spring_may_lack_the_repeated_one(skipped):
    lines = [skipped if line.startswith("2025-03-09 02") else line for line in every_hour("2025-03-08", 250)]
    assert wind("\n".join(filter(None, lines))) == list(range(1, 25))


@pytest.mark.parametrize(("unit", "share"), [("MW", 1), ("MWh", 0.5)])
@pytest.mark.parametrize(("shift", "filled"), [(0, 0), (0, 15), (15, 0), (15, 15)])
def test_a_column_may_have_a_longer_step_than_its_table(unit, share, shift, filled):
    lines = [f"Time,Load,Wind ({unit})"]
    for minute in range(0, 24 * 60, 15):
        t, mw = (
            dt.datetime(2025, 6, 20) + dt.timedelta(minutes=minute + shift),
            99 + minute // 60 + minute % 60 // 30 * 2,
        )
        lines.append(f"{t},7,{mw * share if minute % 30 == filled else ''}")
    assert wind("\n".join(lines)) == RISING
    lines[41 + filled // 15] = lines[41 + filled // 15].rpartition(",")[0] + ","
    with pytest.raises(InputError, match=r"line 42, column Wind.*: the cell is empty"):
        wind("\n".join(lines))
