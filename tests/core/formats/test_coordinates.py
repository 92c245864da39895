import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.coordinates import read_coordinates
from tests.support.reference import shared
from tests.support.tables import file_of


def test_buses_are_looked_up_by_number():
    coordinates = read_coordinates(file_of("Longitude;Bus;Latitude;Name\n-74,5;7;41,25;Port\n-76;3;43;\n"))
    np.testing.assert_array_equal(coordinates.of_buses(np.array([3, 9, 7])), [[43, -76], [np.nan] * 2, [41.25, -74.5]])
    assert (coordinates.name, coordinates.zone) == (("Port", ""), ("", ""))


def test_rts_gmlc_bus_table_is_read_as_published():
    coordinates = read_coordinates(shared("rts-gmlc/bus.csv"))
    assert len(coordinates.bus) == 73
    assert (coordinates.latitude > 30).all()
    assert (coordinates.longitude < -110).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,lat,lon\n1,40,-70\n1,41,-71\n", "line 3, column bus: bus 1 is already on line 2"),
        ("bus,lat,lon\n1,-113,33\n", "line 2, column lat: -113 is not between -90 and 90"),
        ("bus,lat,lon\n1.5,40,-70\n", '"1.5" is not a whole number'),
        ("bus,x,y\n1,40,-70\n", "there is no column lat; the columns are bus, x, y"),
    ],
)
def test_faults_name_their_place(text, message):
    with pytest.raises(InputError, match=message):
        read_coordinates(file_of(text))
