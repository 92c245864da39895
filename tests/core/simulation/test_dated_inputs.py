"""What each dated input does to a study, and how a wrong one is named."""

import re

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
