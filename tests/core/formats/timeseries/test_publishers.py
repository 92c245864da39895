"""Made-up figures in the layouts of operators and tools, on an ordinary day and on both days that the clocks change.

Each file holds three local days. Wind is 100 + h MW in hour h of the middle one, and goes on rising through all three.
"""

import datetime as dt
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pima_core.formats.timeseries import Layout, day_hours, read_series
from tests.support.tables import as_parquet, as_xlsx, file_of

NEW_YORK, CHICAGO, PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"
BERLIN, LONDON, SYDNEY = "Europe/Berlin", "Europe/London", "Australia/Sydney"
DAYS = {
    "America": ("2025-06-20", "2025-03-09", "2025-11-02"),
    "Europe": ("2025-06-20", "2025-03-30", "2025-10-26"),
    "Australia": ("2025-01-20", "2025-10-05", "2025-04-06"),
}
US, ISO, EU = "%-m/%-d/%Y %-I:%M:%S %p", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M"


class Row(NamedTuple):
    """One interval."""

    start: dt.datetime  # local
    end: dt.datetime
    utc: dt.datetime
    utc_end: dt.datetime
    mw: int
    period: int  # counted from 1 at midnight

    @property
    def he(self):
        return self.start.hour + 1

    @property
    def flag(self):
        return "NY"[self.start.fold]

    @property
    def serial(self):
        return (self.start.replace(tzinfo=None) - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1)

    def at(self, hours):
        return self.utc + dt.timedelta(hours=hours)


def rows_around(day, zone, minutes):
    zone, step = ZoneInfo(zone), dt.timedelta(minutes=minutes)
    midnights = [day_hours(day + dt.timedelta(days), zone)[0].astimezone(dt.UTC) for days in (-1, 0, 1, 2)]
    for midnight, following in pairwise(midnights):
        for period in range((following - midnight) // step):
            utc = midnight + period * step
            mw = 100 + (utc - midnights[1]) // dt.timedelta(hours=1)
            yield Row(utc.astimezone(zone), (utc + step).astimezone(zone), utc, utc + step, mw, period + 1)


class File(NamedTuple):
    zone: str
    minutes: int
    name: str  # of the wind
    head: str
    line: object  # a Row's lines
    foot: str = ""
    layout: Layout | None = None


FILES = {
    "ercot wind": File(
        CHICAGO,
        60,
        "STWPF_SYSTEM_WIDE",
        "DELIVERY_DATE,HOUR_ENDING,SYSTEM_WIDE_GEN,STWPF_SYSTEM_WIDE,DSTFlag",
        lambda r: f"{r.start:%m/%d/%Y},{r.he},,{r.mw},{r.flag}",
    ),
    "ercot load": File(
        CHICAGO,
        60,
        "Coast",
        "OperDay,HourEnding,COAST,EAST,TOTAL,DSTFlag",
        lambda r: f"{r.start:%m/%d/%Y},{r.he:02}:00,{r.mw},1,{r.mw + 1},{r.flag}",
    ),
    "ercot archive": File(
        CHICAGO,
        60,
        "Coast",
        "Hour Ending,COAST",
        lambda r: f"{r.start:%b %d %Y} {r.he:02}:00{' DST' * r.start.fold},{r.mw}",
    ),
    "ercot intervals": File(
        CHICAGO,
        15,
        "W1",
        "DeliveryDate,DeliveryHour,DeliveryInterval,ResourceName,ResourceType,Output,DSTFlag",
        lambda r: "\n".join(
            f"{r.start:%m/%d/%Y},{r.he},{r.start.minute // 15 + 1},{name},WIND,{mw},{r.flag}"
            for name, mw in (("W0", 3), ("W1", r.mw))
        ),
    ),
    "ercot models": File(
        CHICAGO,
        60,
        "Coast",
        "DeliveryDate,HourEnding,Coast,West,Model,InUseFlag,DSTFlag",
        lambda r: "\n".join(
            f"{r.start:%m/%d/%Y},{r.he}:00,{mw},5,{model},{r.flag}" for mw, model in ((7, "A3,N"), (r.mw, "E,Y"))
        ),
        layout=Layout(where={"InUseFlag": "Y"}),
    ),
    "pjm load": File(
        NEW_YORK,
        60,
        "AEPOPT",
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,zone,load_area,mw,is_verified",
        lambda r: "\n".join(
            f"{r.utc:{US}},{r.start:{US}},RFC,{area},{mw},True"
            for area, mw in (("AEP,AEPAPT", 1), ("AEP,AEPOPT", r.mw), ("DOM,DOM", 2))
        ),
    ),
    "pjm forecast": File(
        NEW_YORK,
        60,
        "RTO",
        "evaluated_at_ept,datetime_beginning_ept,datetime_ending_ept,area,wind_forecast_mwh",
        lambda r: "\n".join(f"1/1/2025 9:17:00 AM,{r.start:{US}},{r.end:{US}},{x}" for x in (f"RTO,{r.mw}", "WEST,2")),
    ),
    "pjm fuels": File(
        NEW_YORK,
        60,
        "Wind",
        "datetime_beginning_ept,fuel_type,mw,fuel_percentage_of_total,is_renewable",
        lambda r: f"{r.start:{US}},Coal,9,0.2,False\n{r.start:{US}},Wind,{r.mw},0.1,True",
    ),
    "caiso oasis": File(
        PACIFIC,
        60,
        "SP15 Wind",
        "OPR_DT,OPR_HR,OPR_INTERVAL,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,TRADING_HUB,RENEWABLE_TYPE,LABEL,"
        "MARKET_RUN_ID_POS,RENEW_POS,MW,GROUP",
        lambda r: "\n".join(
            f"{r.start:%F},{25 if r.start.fold else r.he},0,{r.utc:%FT%T}-00:00,{r.utc_end:%FT%T}-00:00,{hub},{kind},"
            f"Renewable Forecast,1,{len(kind)},{r.mw if (hub, kind) == ('SP15', 'Wind') else 4},{len(hub + kind)}"
            for hub in ("NP15", "SP15")
            for kind in ("Solar", "Wind")
        ),
    ),
    "caiso hour 25": File(
        PACIFIC, 60, "MW", "OPR_DT,OPR_HR,MW", lambda r: f"{r.start:%F},{25 if r.start.fold else r.he},{r.mw}"
    ),
    "caiso production": File(
        PACIFIC,
        30,
        "Wind",
        "Date,Hour,Interval,Wind",
        lambda r: f"{r.start:{ISO}},{r.he},{r.start.minute // 30 + 1},{r.mw}",
    ),
    "iso-ne report": File(
        NEW_YORK,
        60,
        "Total Load",
        '"C","Hourly System Demand"\n"C","Report generated 12/01/2025 10:00:00 EST"\n'
        '"H","Date","Hour Ending","Total Load"\n"H","Date","HE","MWh"',
        lambda r: f'"D","{r.start:%Y/%m/%d}","{r.he:02}{"X" * r.start.fold}",{r.mw}',
        '"T","72 lines"',
    ),
    "iso-ne wind": File(
        NEW_YORK,
        60,
        "tot_wind",
        "year,local_day,LOCAL_HOUR_END,tot_wind_mwh",
        lambda r: f"2025,{r.start:%F},{r.end.hour or 24 if r.end.hour > r.he else r.he},{r.mw}",
    ),
    "miso": File(
        NEW_YORK,
        60,
        "MWh",
        "Historical wind\nAll Hours-Ending are Eastern Standard Time (EST)\nMarket Day,Hour Ending,MWh",
        lambda r: f"{r.at(-5):%d-%b-%y},{r.at(-5).hour + 1},{r.mw}",
    ),
    "spp": File(
        CHICAGO, 15, "Wind", "Interval,GMTIntervalEnd,Wind", lambda r: f"{r.end:{ISO}},{r.utc_end:{ISO}},{r.mw}"
    ),
    "spp mix": File(CHICAGO, 5, "Wind", "GMT MKT Interval, Coal, Wind", lambda r: f"{r.utc_end:%FT%TZ},5,{r.mw}"),
    "zone of each hour": File(
        CHICAGO, 60, "Wind", "Date,HE,TZ,Wind", lambda r: f"{r.start:%F},{r.he},{r.start:%Z},{r.mw}"
    ),
    "eia 930": File(
        NEW_YORK,
        60,
        "Demand",
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,"
        "Demand Forecast (MW),Demand (MW)",
        lambda r: f"NYIS,{r.start:%F},{r.period},{r.end:{US}},{r.utc_end:{US}},1,{r.mw}",
    ),
    "eia local": File(NEW_YORK, 60, "Wind", "Local Time at End of Hour,Wind", lambda r: f"{r.end:{ISO}},{r.mw}"),
    "eia monitor": File(
        NEW_YORK,
        60,
        "Demand",
        "Region Code,Timestamp (Hour Ending),Demand (MWh)",
        lambda r: f"NY,{r.end:%F %-I} {'ap'[r.end.hour // 12]}.m. {r.end:%Z},{r.mw}",
    ),
    "unit by row": File(
        NEW_YORK,
        60,
        "Wind",
        "period_utc,respondent,type-name,value,value-units",
        lambda r: f"{r.utc:%FT%H},NYIS,Wind,{r.mw}000,kilowatthours\n{r.utc:%FT%H},NYIS,Hydro,2,megawatthours",
    ),
    "eia api": File(
        CHICAGO, 60, "WND", "period,respondent,fueltype,value", lambda r: f"{r.utc_end:%FT%H},ERCO,WND,{r.mw}"
    ),
    "eia api, local": File(
        CHICAGO, 60, "COAS", "period,subba,parent,value", lambda r: f"{r.end:%FT%H%z}"[:-2] + f",COAS,ERCO,{r.mw}"
    ),
    "ieso": File(
        "America/Toronto",
        60,
        "Ontario Demand",
        "Date,Hour,Market Demand,Ontario Demand",
        lambda r: f"{r.at(-5):%F},{r.at(-5).hour + 1},7,{r.mw}",
    ),
    "miso forecast": File(
        CHICAGO,
        60,
        "MISO MTLF",
        "Market Day,HourEnding,MISO MTLF (MWh)",
        lambda r: f"{r.at(-5):%m/%d/%Y},{r.at(-5).hour + 1},{r.mw}",
    ),
    "gridstatus": File(
        NEW_YORK,
        30,
        "Wind",
        "Time,Interval Start,Interval End,Publish Time,Wind",
        lambda r: f"{r.start},{r.start},{r.end},{r.start - dt.timedelta(hours=2)},{r.mw}",
    ),
    "entso-e": File(
        BERLIN,
        15,
        "Wind Onshore - Actual Aggregated",
        '"Area","MTU","Marine [MW]","Wind Onshore - Actual Aggregated [MW]"',
        lambda r: f'"BZN|DE-LU","{r.start:{EU}} - {r.start + dt.timedelta(minutes=15):{EU}} (CET/CEST)","n/e","{r.mw}"',
    ),
    "entso-e cet in london": File(
        LONDON,
        60,
        "Load",
        "Time (CET),Load [MW]",
        lambda r: f"{r.utc.astimezone(ZoneInfo(BERLIN)):{EU}} - {r.utc_end.astimezone(ZoneInfo(BERLIN)):{EU}},{r.mw}",
    ),
    "entso-e long": File(
        BERLIN,
        60,
        "Wind Onshore",
        "MTU (CET/CEST),Area,Production Type,Generation (MW)",
        lambda r: "\n".join(
            f"{r.start:%d/%m/%Y %T (%Z)} - {r.end:%d/%m/%Y %T (%Z)},DE,{x}"
            for x in ("Marine,n/e", f"Wind Onshore,{r.mw}")
        ),
    ),
    "smard": File(
        BERLIN,
        15,
        "Wind Originalauflösungen",
        "Datum von;Datum bis;Wind [MWh] Originalauflösungen",
        lambda r: f"{r.start:{EU}};{r.end:{EU}};" + f"{r.mw / 4:.2f}".replace(".", ","),
    ),
    "date, from and to": File(
        BERLIN, 30, "Wind", "Datum;von;bis;Wind", lambda r: f"{r.start:%d.%m.%Y;%H:%M};{r.end:%H:%M};{r.mw}"
    ),
    "hours as ranges": File(
        BERLIN, 60, "Wind", "Dato,Timer,Wind", lambda r: f"{r.start:%F},{r.he - 1:02} - {r.he % 24:02},{r.mw}"
    ),
    "energinet": File(BERLIN, 60, "Wind", "HourUTC;HourDK;Wind", lambda r: f"{r.utc:{ISO}};{r.start:{ISO}};{r.mw}"),
    "elexon": File(
        LONDON, 30, "Wind", "SETTLEMENT_DATE,SETTLEMENT_PERIOD,WIND", lambda r: f"{r.start:%d%b%Y},{r.period},{r.mw}"
    ),
    "aemo demand": File(
        SYDNEY,
        30,
        "TOTALDEMAND",
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda r: f"NSW1,{r.at(10.5):%Y/%m/%d %T},{r.mw},88.1,TRADE",
    ),
    "aemo scada": File(
        SYDNEY,
        15,
        "ARWF1",
        "C,NEMP.WORLD,DISPATCHSCADA,AEMO,PUBLIC,2025/12/01,00:00:10,0000000467,DISPATCHSCADA,0000000467\n"
        "I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE,LASTCHANGED",
        lambda r: "\n".join(
            f'D,DISPATCH,UNIT_SCADA,1,"{r.at(10.25):%Y/%m/%d %T}",{x},"{r.at(10):%Y/%m/%d %H:%M}:07"'
            for x in (f"ARWF1,{r.mw}", "BW01,600.5")
        ),
        'C,"END OF REPORT",579',
    ),
    "renewables.ninja": File(
        LONDON,
        60,
        "electricity",
        "# Renewables.ninja Wind (Point API)\n# Units: time in UTC, local_time in Europe/London, electricity in kW\n"
        '# {"units": {"time": "UTC", "local_time": "Europe/London", "electricity": "kW"}, "params": {"lat": 51.5}}\n'
        "time,local_time,electricity",
        lambda r: f"{r.utc:{ISO}},{r.start:{ISO}},{r.mw}000",
    ),
    "utc unsaid, in london": File(
        LONDON, 60, "Wind", "time,local_time,Wind", lambda r: f"{r.utc:{ISO}},{r.start:{ISO}},{r.mw}"
    ),
    "two columns of no name": File(
        CHICAGO, 60, "Wind", "t1,t2,Wind", lambda r: f"{r.start:{ISO}},{r.utc:{ISO}},{r.mw}"
    ),
    "ends to the last second": File(
        CHICAGO, 60, "Wind", "a,b,Wind", lambda r: f"{r.start:%F %T},{r.start:%F %H}:59:59,{r.mw}"
    ),
    "hourly ends unsaid": File(CHICAGO, 60, "Wind", "When,Wind", lambda r: f"{r.end.isoformat()},{r.mw}"),
    "24:00 as 00:00": File(CHICAGO, 15, "Wind", "Date,Time,Wind", lambda r: f"{r.start:%F},{r.end:%H:%M},{r.mw}"),
    "offset in heading": File(
        BERLIN, 60, "Wind", "Time (UTC+05:30),Wind_GW", lambda r: f"{r.at(5.5):{ISO}},{r.mw / 1e3}"
    ),
    "daylight flag": File(
        CHICAGO, 60, "Wind", "Time,is_dst,Wind", lambda r: f"{r.start:{ISO}},{bool(r.start.dst())},{r.mw}"
    ),
    "row of units": File(
        BERLIN, 30, "Wind", "Stamp,Wind\nUTC,kWh", lambda r: f"{r.utc:{ISO}},{r.mw * 500}", "Total,9e9"
    ),
    "serial stamps": File(CHICAGO, 15, "Wind", "When,Wind", lambda r: f"{r.serial:.4f},{r.mw}", ",12345\nSource: ours"),
    "serial dates": File(CHICAGO, 60, "Wind", "Col1,Col2,Wind", lambda r: f"{int(r.serial)},{r.period},{r.mw}"),
    "serial times": File(CHICAGO, 30, "Wind", "Date,Time,Wind", lambda r: f"{int(r.serial)},{r.serial % 1:.6f},{r.mw}"),
    "unix": File(CHICAGO, 60, "Wind", "t,Wind", lambda r: f"{r.utc.timestamp():.0f}000,{r.mw}"),
    "digits": File(CHICAGO, 60, "Wind", "MESS_DATUM,Wind", lambda r: f"{r.start:%Y%m%d%H},{r.mw}"),
    "hhmm": File(CHICAGO, 30, "Wind", "yyyymmdd,Time,Wind", lambda r: f"{r.start:%Y%m%d,%H%M},{r.mw}"),
    "calendar": File(CHICAGO, 30, "Wind", "YR,MO,DD,HR,MIN,Wind", lambda r: f"{r.start:%Y,%m,%d,%H,%M},{r.mw}"),
    "calendar in letters": File(CHICAGO, 60, "Wind", "Y,M,D,H,Wind", lambda r: f"{r.start:%Y,%m,%d},{r.he},{r.mw}"),
    "areas by number": File(
        CHICAGO, 60, "2", "time,bus,demand", lambda r: f"{r.start:{ISO}},1,5.5\n{r.start:{ISO}},2,{r.mw}"
    ),
}


def assert_rises_by_the_hour(content, day, zone, name, layout=None):
    series = read_series(file_of(content), "wind.csv", zone, day=day, layout=layout)
    np.testing.assert_allclose(series.day(day, [name])[:, 0], 100 + np.arange(len(day_hours(day, zone))), rtol=1e-12)
    assert series.day_notices(day) == ()


@pytest.mark.parametrize("kind", FILES)
def test_the_file_gives_every_hour_of_a_usual_a_short_and_a_long_day(kind):
    file = FILES[kind]
    for day in map(dt.date.fromisoformat, DAYS[file.zone.partition("/")[0]]):
        lines = [file.head, *map(file.line, rows_around(day, file.zone, file.minutes)), file.foot]
        assert_rises_by_the_hour("\n".join(lines), day, file.zone, file.name, file.layout)


@pytest.mark.parametrize("kind", ["ercot intervals", "caiso oasis", "daylight flag", "iso-ne wind", "pjm load"])
def test_rows_that_tell_the_repeated_hour_apart_may_come_in_any_order(kind):
    file, day = FILES[kind], dt.date(2025, 3, 9) if kind == "iso-ne wind" else dt.date(2025, 11, 2)
    lines = np.random.default_rng(0).permutation(list(map(file.line, rows_around(day, file.zone, file.minutes))))
    assert_rises_by_the_hour("\n".join([file.head, *lines]), day, file.zone, file.name)


@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_row_on_the_day_before_changes_nothing(kind):
    file, day, rng = FILES[kind], dt.date(2025, 6, 20), np.random.default_rng(list(kind.encode()))
    lines = list(map(file.line, rows_around(day, file.zone, file.minutes)))
    row = rng.integers(1, len(lines) // 4)
    lines[row] = lines[row].replace("2", "#")[: rng.integers(5, 60)].replace('"', "")
    assert_rises_by_the_hour("\n".join([file.head, *lines, file.foot]), day, file.zone, file.name, file.layout)


def test_ends_in_utc_are_told_by_the_local_day_that_they_fill_also_when_it_is_long():
    file, day = FILES["spp mix"], dt.date(2025, 11, 2)
    lines = [file.line(row) for row in rows_around(day, file.zone, file.minutes) if row.start.date() == day]
    assert_rises_by_the_hour("\n".join([file.head, *lines]), day, file.zone, file.name)


@pytest.mark.parametrize("save", [as_xlsx, as_parquet])
def test_typed_dates_and_times_of_day(save):
    day = dt.date(2025, 6, 20)
    rows = [(r.start.date(), r.start.time(), r.mw * 1e3) for r in rows_around(day, CHICAGO, 60)]
    assert_rises_by_the_hour(save([("Tag", "Uhr", "Wind (kW)"), *rows]), day, CHICAGO, "Wind")


def test_a_workbook_with_a_title_units_24_00_and_totals():
    day = dt.date(2025, 6, 20)
    rows = [(r.start.date(), dt.timedelta(hours=r.he), r.mw / 1e3) for r in rows_around(day, CHICAGO, 60)]
    head = [("Wind output",), ("Printed", dt.date(2025, 7, 1)), ("Oper Day", "Clock", "Ridge"), (None, None, "GW")]
    assert_rises_by_the_hour(as_xlsx([*head, *rows, ("Sum", None, 8), ("Mean", None, 0.1)]), day, CHICAGO, "Ridge")
