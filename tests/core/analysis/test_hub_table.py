import pytest

from pima_core.analysis.hub_table import read_hubs
from pima_core.analysis.position_table import read_positions
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from tests.support.grids import windy_triangle
from tests.support.tables import file_of

HOUR = Hour.of(windy_triangle().case())


def read(content):
    return read_hubs(file_of(content), "hubs.csv", HOUR.case)[0]


def test_weights_are_scaled_to_one_and_equal_if_left_out():
    hubs = read("Hub,Node,Weight\nWest,1,25%\nEven,South,\nwest,bus_3,0.75\nEven,3,\nBig,2,600\nBig,1,200\n")
    assert {name: (place.hub.buses, place.hub.weights) for name, place in hubs} == {
        "West": ((0, 2), (0.25, 0.75)),
        "Even": ((1, 2), (0.5, 0.5)),
        "Big": ((1, 0), (0.75, 0.25)),
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hub,bus\nA,9\n", 'hubs.csv, line 2, column bus: "9": no such bus'),
        ("hub,bus\nA,zone_1\n", "is not one bus"),
        ("hub,bus\nA,1\na,bus_1\n", "line 3, column bus: .* has bus 1 already"),
        ("hub,bus\nNorth,1\n", "could name a bus, a unit or a zone"),
        ("hub,bus\n2,1\n", "could name a bus, a unit or a zone"),
        ("hub,bus,weight\nA,1,2\nA,2,\n", "line 3, column weight: give a weight for all"),
        ("hub,bus,weight\nA,1,0\n", "are zero"),
        ("hub,bus,weight\nA,1,-1\n", "line 2, column weight"),
        ("hub,bus,wieght\nA,1,1\n", 'did you mean "weight"'),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_hub_has_no_load_of_its_own():
    with pytest.raises(InputError, match="a hub has a price but no load"):
        read_positions(file_of("type,at\nload,Mid\n"), "mine.csv", HOUR, read("hub,bus\nMid,2\n"))


def test_weights_with_and_without_a_per_cent_sign_are_not_mixed_up():
    [(_, place)] = read("hub,bus,weight (%)\nMid,1,25%\nMid,2,75\n")
    assert place.hub.weights == (0.25, 0.75)
    with pytest.raises(InputError, match="line 3, column weight: the hub's other weights are percentages"):
        read("hub,bus,weight\nMid,1,25%\nMid,2,75\n")
