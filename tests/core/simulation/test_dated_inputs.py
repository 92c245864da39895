"""What each dated input does to a study, and how a wrong one is named."""

import re
from datetime import date

import pandas as pd
import pytest

from pima_core import InputError, read_study
from tests.support.grids import gen
from tests.support.studies import write_days, write_two_units

GAS = gen(1, 400, 20, name="Gas")
HEAT = "generator,fuel,second_fuel,heat_rate,variable_cost\nGas,ng,oil,8,2\n"
FUEL, OFFERS, OUTAGES = 'fuel.file = "fuel.csv"\n', 'offers.file = "offers.csv"\n', 'outages.file = "outages.csv"\n'
LIMITS, FIXED = 'limits.file = "limits.csv"\n', 'fixed.file = "fixed.csv"\n'


def at_noon(folder, keys, table="lmp", column="bus_1", days=3, load=300, **tables):
    simulation = read_study(write_two_units(folder, GAS, keys, days, load, **tables)).clear(sample=1, noise=0, hours=12)
    return simulation.frame(table)[column].round(6).tolist()


@pytest.mark.parametrize(
    "fuel",
    [
        "date,ng,oil\n2025-01-15,3,9\n2025-01-16,12,9\n2025-01-17,4,9\n",
        "\ufeffDate;NG ($/MMBtu);Oil ($/MMBtu)\r\n15.01.2025;3,0;9,0\r\n16.01.2025;12,0;9,0\r\n17.01.2025;4,0;9,0\r\n",
        "date,ng,oil\n1/17/2025,4,9\n1/16/2025,12,9\n1/13/2025,3,9\n",
        "date,fuel,price\n"
        + "".join(f"2025-01-{d},ng,{p}\n2025-01-{d},oil,9\n" for d, p in ((15, 3), (16, 12), (17, 4))),
    ],
)
def test_a_unit_burns_the_cheaper_of_its_fuels(tmp_path, fuel):
    assert at_noon(tmp_path, FUEL, units=HEAT, fuel=fuel) == [26, 74, 34]


@pytest.mark.parametrize("months", [("2024-12", "2025-01"), ("2024-12-01", "2025-01-01"), ("Dec 2024", "Jan 2025")])
def test_a_monthly_price_holds_for_its_month(tmp_path, months):
    fuel = "month,ng,oil\n{},3,9\n{},5,9\n".format(*months)
    assert at_noon(tmp_path, FUEL, units=HEAT, fuel=fuel) == [42, 42, 42]


def test_without_heat_rates_the_costs_scale_with_the_price(tmp_path):
    fuel = "date,ng\n2025-01-15,2\n2025-01-16,3\n2025-01-17,6\n"
    assert at_noon(tmp_path, FUEL + "fuel.assumed.ng = 2", fuel=fuel) == [20, 30, 60]


@pytest.mark.parametrize("second_mw", [400, 150], ids=["totals", "widths"])
def test_an_offer_holds_until_the_units_next(tmp_path, second_mw):
    offers = f"time,generator,mw,price\n2025-01-16,Gas,250,-5\n2025-01-16,Gas,{second_mw},44\n"
    assert at_noon(tmp_path, OFFERS, offers=offers) == [20, 44, 44]


def test_a_unit_gives_no_more_than_it_offers(tmp_path):
    offers = "time,generator,mw,price\n2025-01-15,Gas,120,30\n2025-01-17 12:00,Gas,400,35\n"
    assert at_noon(tmp_path, OFFERS, "dispatch", "gen_1", offers=offers) == [120, 120, 300]


def test_fixed_output_may_have_either_sign(tmp_path):
    fixed = "date,Gas\n2025-01-15,100\n2025-01-16,-50\n2025-01-17,0\n"
    assert at_noon(tmp_path, FIXED, "dispatch", "gen_2", fixed=fixed) == [200, 350, 300]


def test_ratings_interface_limits_and_reserves_go_by_name(tmp_path):
    market = '[[interface]]\nname = "Tie"\nbranches = [1, 2]\nmax = 999\n'
    (tmp_path / "market.toml").write_text(market + '[[reserve]]\nname = "Spin"\nmw = 0\nminutes = 10\nareas = [1]\n')
    limits = "date,branch_1,Tie,Spin\n2025-01-15,50,999,0\n2025-01-16,999,130,0\n2025-01-17,999,999,220\n"
    assert at_noon(tmp_path, LIMITS + 'market = "market.toml"', "dispatch", "gen_1", limits=limits) == [100, 130, 180]


def test_a_derated_line_carries_what_remains(tmp_path):
    outages = "element,start,end,mw\nbranch_1,2025-01-16,2025-01-18,70\nbranch_2,2025-01-17 12:30,,\n"
    assert at_noon(tmp_path, OUTAGES, "dispatch", "gen_1", outages=outages) == [300, 140, 70]


HOURS = "".join(f"2025-01-{day} {hour}:00,300\n" for day in (15, 16) for hour in range(24))


@pytest.mark.parametrize(
    ("keys", "tables", "file", "words"),
    [
        ('load.file = "demand.csv"', {"demand": f"time,2\n{HOURS}"}, "demand.csv", "2025-01-17"),
        (FUEL, {"units": HEAT, "fuel": "date,ng,oil\n2025-01-14,3,9\n2025-01-15,3,9\n"}, "fuel.csv", "2025-01-16"),
        (
            FUEL,
            {"units": HEAT, "fuel": "month,ng,oils\n2025-01,3,9\n"},
            "units.csv, line 2, column second_fuel",
            'has no price for "oil", which gen_1 burns; did you mean',
        ),
        (
            OUTAGES,
            {"outages": "element,start,end\nGass,2025-01-16,2025-01-17\n"},
            "outages.csv, line 2, column element",
            '"Gass" is not one generator or branch',
        ),
        (
            OUTAGES,
            {"outages": "element,start,end\nGas,2025-01-16,2025-01-17\nGas,2025-01-17,2025-01-16\n"},
            "outages.csv, line 3, column end",
            "ends before it starts",
        ),
        (
            OFFERS,
            {"offers": "time,generator,mw,price\n2025-01-15,Coal,10,30\n"},
            "offers.csv, line 2, column generator",
            '"Coal" is not a generator',
        ),
        (
            OFFERS + 'offers.mw = "total"',
            {"offers": "time,generator,mw,price\n2025-01-15,Gas,100,30\n2025-01-15,Gas,200,20\n"},
            "offers.csv, line 3",
            "price falls as its output rises",
        ),
        (LIMITS, {"limits": "month,North\n2025-01,10\n"}, "limits.csv, column North", "no such branch, interface"),
        (FIXED, {"fixed": "month,Tie\n2025-01,10\n"}, "fixed.csv, column Tie", "generator"),
    ],
)
def test_a_wrong_input_is_named_when_the_study_is_read(tmp_path, keys, tables, file, words):
    with pytest.raises(InputError, match=f"{re.escape(file)}.*{re.escape(words)}"):
        read_study(write_two_units(tmp_path, GAS, keys, 3, **tables))


def test_an_outage_that_cuts_off_load_is_refused(tmp_path):
    study = write_days(tmp_path, extra='[outages]\nfile = "outages.csv"\n')
    (tmp_path / "outages.csv").write_text("element,start,end\nbranch_1,2018-11-03,\nbranch_2,2018-11-05 06:00,\n")
    cause = (
        "line 3: from 2018-11-05 06:00 EST, the outage of branch_2, with that of branch_1, cuts off the load at bus 2"
    )
    with pytest.raises(InputError, match=f"outages.csv, {cause}"):
        read_study(study)


def read_in_new_york(folder, keys, first="2025-01-15", last="2025-01-17", days=None, **tables):
    path = write_two_units(folder, GAS, keys, load=300, **tables)
    clock = {"day": date.fromisoformat(first), "last_day": date.fromisoformat(last), "timezone": "America/New_York"}
    return read_study(path, days=days, commitment={"method": "merit order"}, **clock)


def of_gas(study, table="dispatch", column="gen_1", **chosen):
    return study.clear(sample=1, noise=0, **chosen).frame(table)[column].round(6).tolist()


SPRING, AUTUMN, DEMAND = "2025-03-09", "2025-11-02", 'load.file = "demand.csv"\n'


@pytest.mark.parametrize(
    ("day", "start", "end", "out"),
    [
        (AUTUMN, "01:00", "02:00", [1, 2]),
        (AUTUMN, "01:00 EST", "02:00", [2]),
        (AUTUMN, "01:30", "01:15", [1, 2]),
        (SPRING, "00:00", "02:30", [0, 1]),
        (SPRING, "02:30", "03:15", [2]),
        (SPRING, "02:00", "03:00", []),
    ],
)
def test_an_outage_as_the_clocks_change(tmp_path, day, start, end, out):
    study = read_in_new_york(tmp_path, OUTAGES, day, day, outages=f"element,start,end\nGas,{day} {start},{day} {end}\n")
    assert [hour for hour, mw in enumerate(of_gas(study, hours="0-4")) if not mw] == out


@pytest.mark.parametrize(
    "outages",
    [
        "element,start,start time,end,end time\nGas,2025-01-15,02:00,2025-01-15,04:00\n",
        "Unit,Start Date,Start Time,End Date,End Time\nGas,2025-01-15 00:00:00,2:00 AM,1/15/2025,4:00 AM\n",
        "element,start,end,Time Zone\nGas,2025-01-15 07:00,2025-01-15 09:00,UTC\n",
        "All times in UTC\nelement,start,end\nGas,2025-01-15 07:00,2025-01-15 09:00\n",
        "element,start,end\nGas,45672.0833333333,45672.1666666667\n",
    ],
)
def test_an_outages_times_in_other_forms(tmp_path, outages):
    study = read_in_new_york(tmp_path, OUTAGES, last="2025-01-15", outages=outages)
    assert of_gas(study, hours="0-4") == [300, 300, 0, 0, 300]


def test_each_days_file_of_outages_serves_that_day_whichever_days_are_chosen(tmp_path):
    rows = {15: "Gas,2025-01-15,2025-01-18\n", 16: "Gas,2025-01-15,2025-01-16 06:00\n", 17: ""}
    files = {f"out{day}": f"element,start,end\n{row}" for day, row in rows.items()}
    keys = 'outages.file = "out{day:%d}.csv"'
    assert of_gas(read_in_new_york(tmp_path, keys, **files), hours=12) == [0, 300, 300]
    assert of_gas(read_in_new_york(tmp_path, keys, days="2025-01-16", **files), hours=12) == [300]
    study = read_in_new_york(tmp_path, keys, **files | {"out16": files["out17"]})
    assert any("out15.csv, line 2: the outage is taken to end before 2025-01-16" in each for each in study.notices)


@pytest.mark.parametrize(("hours", "prices"), [([0, 1, 1, 2], [30, 31, 32, 33]), ([0, 1, 2], [30, 31, 31, 32])])
def test_offers_for_the_hour_that_comes_twice(tmp_path, hours, prices):
    steps = ((100, 10), (400, 30))
    rows = [f"{AUTUMN},{hour}:00,Gas,{mw},{price + n}\n" for n, hour in enumerate(hours) for mw, price in steps]
    study = read_in_new_york(tmp_path, OFFERS, AUTUMN, AUTUMN, offers="date,time,generator,mw,price\n" + "".join(rows))
    assert of_gas(study, "lmp", "bus_1", hours="0-3") == prices


@pytest.mark.parametrize(
    "fuel",
    [
        "ng,oil,Month\n3,9,Dec-24\n5,9,Jan-25\n",
        "month,ng,oil\n,$/MMBtu,$/MMBtu\n202412,$3.00,$9.00\n202501,$5.00,$9.00\n",
        "date,ng,oil\n2024-10-31,3,9\n2024-11-30,3,9\n2024-12-31,5,9\n",
    ],
)
def test_monthly_prices_as_spreadsheets_save_them(tmp_path, fuel):
    assert at_noon(tmp_path, FUEL, days=1, units=HEAT.replace(",2\n", ",$2\n"), fuel=fuel) == [42]


def test_monthly_prices_in_a_workbook(tmp_path):
    pd.DataFrame({"month": ["2024-12", "2025-01"], "ng": [3.5, 4.5], "oil": 9}).to_excel(tmp_path / "fuel.xlsx")
    assert at_noon(tmp_path, 'fuel.file = "fuel.xlsx"', days=1, units=HEAT) == [38]


def test_the_last_friday_of_a_series_without_weekends_holds_until_monday(tmp_path):
    fuel = "date,ng,oil\n" + "".join(f"{day:%F},{day.day / 2},9\n" for day in pd.bdate_range("2025-01-06", periods=10))
    assert at_noon(tmp_path, FUEL, days=5, units=HEAT, fuel=fuel) == [62, 66, 70, 70, 70]


def test_a_schedule_by_time_may_say_on_and_off(tmp_path):
    schedule = "date,Gas\n2025-01-15,on\n2025-01-16,Off\n2025-01-17,1\n"
    assert at_noon(tmp_path, 'commitment.schedule = "on.csv"', "dispatch", "gen_1", on=schedule) == [300, 0, 300]


@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        (DEMAND, "date,2\n2024-01-01,1\n2024-01-02,1\n2025-01-16,1\n2025-01-17,1\n", "longest from 2024-01-02"),
        (DEMAND, "month,2\n2024-01,1\n", "the last value, of 2024-01-01 00:00 EST, holds from then on"),
        (DEMAND, "date,2\n2024-12-31,1\n2025-01-31,2\n", "a month's last day, and holds for the month after"),
        (OUTAGES, "element,start,end\nGas,2024-01-15,2024-01-16\n", "no outage falls within these days"),
        (OFFERS, "time,generator,mw,price\n2024-01-15,Gas,10,30\n", "the last offer is of 2024-01-15"),
        (OFFERS, "time,generator,mw,price\n2025-01-15,Gas,500,30\n", "above the case's Pmax is not used: gen_1"),
    ],
)
def test_what_may_be_an_oversight_is_noted(tmp_path, keys, table, words):
    study = read_in_new_york(tmp_path, keys, **{keys.split('"')[1].removesuffix(".csv"): table})
    assert any(words in notice for notice in study.notices)


@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        (DEMAND, "date,load (MWh)\n2025-01-15,7200\n2025-01-16,7200\n2025-01-17,7200\n", "over how many hours"),
        (
            LIMITS,
            "start,end,branch_1\n2025-01-15 00:00,2025-01-15 12:00,50\n2025-01-16 07:00,2025-01-16 12:00,60\n",
            "no data for the hour from 2025-01-15 12",
        ),
        (FUEL, "date,ng,oil\n,$/MWh,$/MWh\n2025-01-15,30,90\n", "it has ng in $/MWh"),
        (OUTAGES, "element,start,end,derate\nGas,2025-01-15,,100\n", "column derate: only a column mw derates"),
        (OUTAGES, "element,start,start hour,end\nGas,2025-01-15,7,\n", "column start hour: give the time of day"),
        (OFFERS, "date,Hr,generator,mw,price\n2025-01-15,7,Gas,10,30\n", "column Hr: give the date and the time"),
        (OFFERS, f"time,generator,mw,price\n{SPRING} 02:00,Gas,10,30\n", "does not exist"),
        (
            OFFERS,
            f"time,generator,mw,price\n{AUTUMN} 01:00,Gas,10,30\n{AUTUMN} 01:00,Gas,20,31\n",
            f"write {AUTUMN} 01:00-04:00 or {AUTUMN} 01:00-05:00",
        ),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, keys, table, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_in_new_york(tmp_path, keys, units=HEAT, **{keys.split('"')[1].removesuffix(".csv"): table})


def test_a_scenario_files_rows_keep_to_their_day(tmp_path):
    study, rows = read_in_new_york(tmp_path, ""), {"date": ["2025-01-15", "2025-01-16"], "hour": 3, "Calm": [10, 20]}
    assert study.clear(scenarios=pd.DataFrame(rows), days="2025-01-16").frame("inputs").gen_3.tolist() == [20]
    with pytest.raises(InputError, match="line 2, column hour: there is no hour 24: its day has 0 to 23"):
        study.clear(scenarios=pd.DataFrame(rows | {"hour": 24}))
