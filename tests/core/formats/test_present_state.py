import pytest

from pima_core.errors import InputError
from pima_core.formats.batteries import read_batteries
from pima_core.formats.present_state import read_present
from tests.support.grids import windy_triangle
from tests.support.tables import file_of

CASE = windy_triangle().case()


def read(text):
    batteries, notices = read_batteries(file_of("name,bus,mw,mwh\nEast,1,100,400\n"), "b.csv", CASE), []
    return read_present(text.encode(), "now.csv", CASE, batteries, notices), notices


@pytest.mark.parametrize(("heading", "cell"), [("mwh", "100"), ("mwh", "25%"), ("charge (%)", "25"), ("SOC", "0.25")])
def test_a_charge_may_be_a_share(heading, cell):
    present, notices = read(f"element,mw,hours (h),{heading},status\ngen_1,10,3,,on\nEast,,,{cell},\n")
    assert (present.output[0], present.hours[0], present.charge[0]) == (10, 3, 100)
    assert notices == ["now.csv: these columns are not used: status"]


def test_a_unit_that_is_off_gives_nothing():
    with pytest.raises(InputError, match="line 2, column hours: hours below zero mean off, but it gives 10 MW"):
        read("element,mw,hours\ngen_1,10,-3\n")
