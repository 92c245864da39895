import re

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.batteries import read_batteries
from tests.support.grids import Grid, branch, bus, gen
from tests.support.tables import KINDS, file_of

CASE = Grid([bus(7), bus(1001, 50), bus(3, kind=4)], [gen(7, 100)], [branch(7, 1001)]).case()


def read(content):
    return read_batteries(file_of(content), "batteries.csv", CASE)


@pytest.mark.parametrize("kind", KINDS)
def test_every_column_is_read(kind):
    rows = [["name", "bus", "MW", "MWh", "efficiency", "initial_mwh", "bid", "offer"]]
    found = read(KINDS[kind]([*rows, ["East", 1001, 10, 40, 0.81, 5, -2, 30], ["West", 7, 2, 2, 1, 0, None, None]]))
    assert (found.name, found.bus.tolist()) == (("East", "West"), [1, 0])
    numbers = [found.mw, found.mwh, found.charge_efficiency, found.discharge_efficiency, found.charge]
    np.testing.assert_allclose(numbers, [[10, 2], [40, 2], [0.9, 1], [0.9, 1], [5, 0]])
    np.testing.assert_equal([found.bid, found.offer], [[-2, np.nan], [30, np.nan]])


def test_a_table_may_be_bare_or_typed_with_signs():
    bare = read("bus,mw,mwh\nbus_7,10,40\n")
    assert (bare.name, bare.charge[0]) == (("battery_1",), 0)
    assert bare.charge_efficiency * bare.discharge_efficiency == pytest.approx(0.85)
    typed = read("Bus;Power (MW);Energy (MWh);Efficiency;Initial charge;Bid ($/MWh)\n7;10;40;81 %;12,5%;$20,50\n")
    assert (typed.charge_efficiency[0], typed.charge[0], typed.bid[0]) == (0.9, 5, 20.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("bus,mw\n7,1\n", "there is no column mwh"),
        ("bus,mw,mwh\n8,1,1\n", 'line 2, column bus: "8": no such bus'),
        ("bus,mw,mwh\n3,1,1\n", "bus 3 is isolated"),
        ("bus,mw,mwh\n7,0,1\n", "column mw: it must be above 0"),
        ("bus,mw,mwh,efficiency\n7,1,1,85\n", "85 is not a share"),
        ("bus,mw,mwh,eficiency\n7,1,1,0.5\n", 'did you mean "efficiency"'),
        ("bus,mw,mwh,initial_mwh\n7,1,4,5\n", "5 MWh is more than the battery's 4"),
        ("bus,mw,mwh,bid,offer\n7,1,4,30,30\n", "column offer: it must be above the bid of 30"),
        ("name,bus,mw,mwh\nA,7,1,4\na,7,1,4\n", "already on line 2"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("position", "totals"),
    [(2, ["Total", 1008, 12, 42]), (2, ["Sum:", None, 12, 42]), (0, ["TOTAL", 7, 12, 42]), (2, [None, 1008, 12, 42])],
)
def test_a_row_of_totals_is_no_battery(kind, position, totals):
    rows, notices = [["East", 1001, 10, 40], ["West", 7, 2, 2]], []
    rows.insert(position, totals)
    found = read_batteries(file_of(KINDS[kind]([["name", "bus", "mw", "mwh"], *rows])), "b.csv", CASE, notices)
    assert found.name == ("East", "West")
    assert re.fullmatch(r"b.csv: left out (line|row) \d, with the totals of other rows", notices[-1])


def test_a_battery_may_be_called_total():
    assert read("name,bus,mw,mwh\nEast,7,10,40\nTotal,7,5,20\n").name == ("East", "Total")


def test_a_row_of_units_is_read_or_refused():
    found = read("name,bus,power,energy,efficiency,bid\n,-,[MW],MWh,%,$/MWh\nEast,7,10,40,81,5\n")
    assert (found.name, found.mw[0], found.charge_efficiency[0], found.bid[0]) == (("East",), 10, 0.9, 5)
    assert len(read("bus,mw,mwh\n-,-,-\n7,10,40\n")) == 1
    with pytest.raises(InputError, match='line 2, column power: the values are in "kW"'):
        read("bus,power,energy\n,kW,kWh\n7,10,40\n")


@pytest.mark.parametrize(
    ("row", "names"),
    [
        ("Fleet total,,30,120", "AB"),
        ("All batteries,1008,30,120", "AB"),
        ("Average,,15,60", "AB"),
        ("Total Lindsey,7,30,120", ["A", "B", "Total Lindsey"]),
    ],
)
def test_a_row_that_sums_up_the_others_is_no_battery_however_it_is_called(row, names):
    assert read(f"name,bus,mw,mwh\nA,7,10,40\nB,1001,20,80\n{row}\n").name == tuple(names)


def test_a_charge_is_in_mwh_unless_its_cell_or_its_heading_says_otherwise():
    assert read("bus,mw,mwh,initial_mwh\n7,1,40,50%\n7,1,40,12\n").charge.tolist() == [20, 12]
    assert read("bus,mw,mwh,State of charge\n7,1,40,0.25\n").charge.tolist() == [10]
    assert read("bus,mw,mwh,SOC (MWh)\n7,1,40,0.25\n").charge.tolist() == [0.25]
    with pytest.raises(InputError, match=r"line 3, column initial_mwh: .* could be MWh or a share"):
        read("bus,mw,mwh,initial_mwh\n7,1,40,50%\n7,1,40,0.5\n")


def test_a_column_that_is_not_used_is_named():
    read_batteries(file_of("bus,mw,mwh,losses\n7,1,4,0.1\n"), "b.csv", CASE, notices := [])
    assert notices == ["b.csv: these columns are not used: losses"]
