import numpy as np
import pytest

from pima_core.errors import InputError

UNITS = '[commitment]\nunits = "t"'


def test_defaults_follow_the_fuel(read):
    units = read("").fleet
    assert (units.min_up[0], units.min_down[0], units.startup_cost[0], units.ramp[0]) == (4, 3, 50 * 150, np.inf)
    assert units.must_run[[0, 4]].tolist() == [False, True]


def test_a_generators_row_goes_before_its_fuels_and_an_empty_cell_changes_nothing(read):
    table = "Generator,Min Up,startup_cost,Ramp Rate MW/Min,must_run,Owner\n"
    table += "gen_2,2.2,,,,a\nNG,6,100,2,,b\nUpper Dam,,,0,no,c"
    inputs = read(UNITS, t=table)
    units = inputs.fleet
    assert (units.min_up[:2].tolist(), units.startup_cost[:2].tolist()) == ([6, 3], [100, 100])
    assert units.ramp[[0, 1, 4]].tolist() == [120, 120, np.inf]
    assert units.must_run[4:].tolist() == [False, True]
    assert inputs.notices == ("t: these columns are not used: Owner",)


def test_an_initial_output_implies_the_initial_state(read):
    units = read(UNITS, t="generator,initial_hours,initial_mw\ngen_1,,80\ngen_2,,0\ngen_5,-2,0").fleet
    assert np.sign(units.initial_hours).tolist() == [1, -1, 0, 0, -1, 0]
    np.testing.assert_equal(units.initial_mw[:2], [80, np.nan])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("generator,min_up\ngen_7,1", 'line 2, column generator: "gen_7" is not a generator'),
        ("generator,min_up\ngen_5,1\nUpper Dam,2", "line 3, column generator: gen_5 is already on line 2"),
        ("generator,min_up,startup_cots\ngen_1,1,5", 'column startup_cots: .* did you mean "startup_cost"'),
        ("generator,ramp\ngen_1,-5", "line 2, column ramp: -5 is negative"),
        ("generator,colour\ngen_1,red", "it has none of the columns"),
        ("generator,initial_hours,initial_mw\ngen_1,-3,50", "gen_1: initial_hours says it was off"),
    ],
)
def test_mistakes(read, table, message):
    with pytest.raises(InputError, match=message):
        read(UNITS, t=table)


@pytest.mark.parametrize(
    "header",
    ["generator,Min Up (hours),start_minutes (min),ramp (MW/hr)", "generator,min_up,start_minutes,ramp\n,h,min,MW/h"],
)
def test_a_column_may_state_its_own_unit(read, header):
    fleet = read(UNITS, t=f"{header}\ngen_1,3,10,50\n").fleet
    assert (fleet.min_up[0], fleet.start_minutes[0], fleet.ramp[0]) == (3, 10, 50)


@pytest.mark.parametrize(
    ("column", "unit"), [("ramp (%)", "MW/h"), ("start_minutes\n,h", "minutes"), ("startup_cost\n,$/MW", r"\$")]
)
def test_a_column_in_another_unit_is_refused(read, column, unit):
    with pytest.raises(InputError, match=f"give them in {unit}$"):
        read(UNITS, t=f"generator,{column}\ngen_1,5\n")
