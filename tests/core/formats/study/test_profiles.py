import numpy as np
import pytest

from pima_core.errors import InputError
from tests.support.grids import gen
from tests.support.studies import all_day

LOAD, WIND = '[load]\nfile = "t"\n', '[wind]\nfile = "t"\n'
EVERY_UNIT = np.ones(6, dtype=bool)


@pytest.mark.parametrize(
    ("keys", "table", "demand"),
    [
        ('areas = { 1 = "west", 2 = ["N.Y.C.", "Hud Vl"] }', all_day("WEST,N.Y.C.,HUD VL", "10,20,{0}"), [0, 10, 25]),
        ("", all_day("2,1", "70,{0}"), [0, 5, 70]),
        ("", all_day("Area 1,load_2", "{0},70"), [0, 5, 70]),
        ("", all_day("Load", "100"), [0, 30, 70]),
        ("scale = 2", all_day("Total", "100"), [0, 60, 140]),
    ],
)
def test_zones_add_up_to_areas(read, keys, table, demand):
    inputs = read(LOAD + keys, t=table)
    assert inputs.hour(5, EVERY_UNIT).case.buses.demand == pytest.approx(demand)
    assert inputs.notices == ()


def test_what_the_mapping_leaves_out_is_said(read):
    inputs = read(LOAD + 'areas = { 1 = "A" }', t=all_day("A,B", "10,20"))
    assert inputs.bus_demand[0].tolist() == [0, 10, 140]
    assert [notice.rpartition(": ")[2] for notice in inputs.notices] == ["B", "2"]


@pytest.mark.parametrize(
    ("keys", "table", "forecast"),
    [
        ("", all_day("south,gen_3", "{0},40"), [40, 5]),
        ('total = "wind"', all_day("Hydro,Wind", "1,45"), [30, 15]),
        ('total = "Wind"\nexclude = ["South"]\nscale = 0.5', all_day("Wind", "45"), [22.5, 0]),
    ],
)
def test_wind_by_farm_or_in_total(read, keys, table, forecast):
    hour = read(WIND + keys, t=table).hour(5, EVERY_UNIT)
    assert hour.forecast == pytest.approx(forecast)
    assert hour.nameplate.tolist() == [60, 30]


@pytest.mark.parametrize(
    ("section", "table"),
    [
        ('[solar]\nfile = "t"\ntotal = "PV"', all_day("Wind,PV", "45,{0}")),
        ('[solar]\nfile = "own"', all_day("Wind", "45")),
        ('[availability]\nfile = "t"\ncolumns = "solar"', all_day("Wind,Solar", "45,{0}")),
    ],
)
def test_solar_farms_have_a_forecast_of_their_own(read, section, table):
    sections = f'farms = ["gen_3", "gen_7", "gen_4"]\n{WIND}total = "Wind"\n{section}'
    inputs = read(sections, more_units=[gen(2, 40, 0, fuel="solar")], t=table, own=all_day("gen_7", "{0}"))
    hour = inputs.hour(5, np.ones(7, dtype=bool))
    assert dict(zip(hour.farms, hour.forecast, strict=True)) == pytest.approx({"gen_3": 30, "gen_4": 15, "gen_7": 5})
    assert hour.nameplate[hour.farms.index("gen_7")] == 40
    assert inputs.notices == ()


def test_a_placeholder_is_called_one(read):
    assert (
        read(LOAD + "made_up = true", t=all_day("Load", "1")).warnings[0].startswith("made-up load: pima init wrote t")
    )


def test_a_forecast_above_the_cases_pmax_is_kept(read):
    inputs = read(WIND, t=all_day("North,South", "75,10"))
    assert inputs.hour(0, EVERY_UNIT).nameplate.tolist() == [75, 30]
    assert "exceeds the case's Pmax" in inputs.notices[0]


def test_availability_by_fuel_gives_way_to_a_units_own(read):
    inputs = read(
        '[[availability]]\nfile = "own"\n[[availability]]\nfile = "t"\ncolumns = ["Hydro"]',
        t=all_day("Hydro,Other", "20,1"),
        own=all_day("gen_6", "12"),
    )
    generators = inputs.hour(0, EVERY_UNIT).case.generators
    assert generators.max_mw.tolist() == [150, 200, 60, 30, 15, 10]
    assert generators.min_mw.tolist() == [0, 10, 0, 0, 3, 0]
    assert inputs.notices == ("own: gen_6 is held to the case's capacity of 10 MW",)


def test_reserve_is_the_larger_of_its_share_and_its_megawatts(read):
    inputs = read(LOAD + "[commitment]\nreserve = 0.1\nreserve_mw = 12", t=all_day("Load", "{0}0"))
    assert inputs.commitment_problem().reserve[[5, 20], 0] == pytest.approx([12, 20])


@pytest.mark.parametrize(
    ("sections", "table", "message"),
    [
        (LOAD, all_day("West,East", "1,2"), "study.toml, load.areas: say which of West, East"),
        (LOAD + 'areas = { 1 = "Wets" }', all_day("West", "1"), 'load.areas.1: t has no "Wets"; did you mean "West"'),
        (LOAD + 'areas = { 9 = "West" }', all_day("West", "1"), "no load in area 9; its areas with load are 1, 2"),
        (LOAD + 'areas = { 1 = "West", 2 = "west" }', all_day("West", "1"), "West is listed twice"),
        (LOAD, all_day("Load", "1", range(20)), "no data for the hour from 2018-08-28 20:00"),
        (WIND, all_day("Wind", "1"), 'column Wind: this is not a farm.* set wind.total = "Wind"'),
        (WIND, all_day("North", "1"), "no forecast for gen_4"),
        (WIND, all_day("North,gen_3,South", "1,1,1"), "North is the same farm"),
        (WIND, all_day("North,South", "1,-2"), "t, hour 0, South: -2 MW is negative"),
        (WIND + 'total = "W"\nexclude = "gen_1"', all_day("W", "1"), 'wind.exclude: "gen_1" is not a farm'),
        ("farms = []\n" + WIND, "", "wind: the case has no wind unit"),
        ('farms = ["gen_9"]', "", 'study.toml, farms: "gen_9": no such generator'),
        ('[availability]\nfile = "t"', all_day("peat", "1"), "column peat: no unit"),
    ],
)
def test_tables_that_do_not_fit_the_case(read, sections, table, message):
    with pytest.raises(InputError, match=message):
        read(sections, t=table)


@pytest.mark.parametrize(
    ("keys", "table", "forecast"),
    [
        ("", all_day("North (kW),gen_4_kw", "40000,5000"), [40, 5]),
        ('unit = "GW"', all_day("North,South", "0.04,0.005"), [40, 5]),
        ('total = ["Onshore", "Offshore"]', all_day("Onshore [MW],Offshore [kW]", "40,5000"), [30, 15]),
        ('total = "Wind (kW)"\nscale = 0.001', all_day("Wind (kW)", "45000"), [30, 15]),
        ('total = "Wind"\nscale = 0.5', all_day("Wind (kW)", "90000"), [30, 15]),
        ('total = "Wind"\nscale = 0.001\nunit = "kW"', all_day("Wind (kW)", "45e6"), [30, 15]),
        ('total = "Wind (%)"\nscale = 0.9', all_day("Wind (%)", "50"), [30, 15]),
        ('total = "Wind"\nwhere = { run = 2 }', all_day("Run,Wind", "1,9\n{0},2,45"), [30, 15]),
    ],
)
def test_units_are_converted_once_and_keys_reach_the_reader(read, keys, table, forecast):
    assert read(WIND + keys, t=table).wind[5] == pytest.approx(forecast)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "column Wind %: its heading says that it is not in MW: set wind.unit"),
        ('unit = "hp"', 'wind.unit: "hp" is not a unit'),
        ('timezone = "Europe/Osloo"', 'wind.timezone: .* did you mean "Europe/Oslo"'),
        ('time = "when"', 'wind.time names "when", but the columns are hour, Wind %'),
    ],
)
def test_a_series_key_that_is_lacking_or_wrong_is_named(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(WIND + f'total = "Wind %"\n{keys}', t=all_day("Wind %", "50"))
