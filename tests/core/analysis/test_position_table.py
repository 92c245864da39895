from datetime import date

import pytest

from pima_core.analysis.position_table import read_positions
from pima_core.analysis.positions import Kind, Place, Position
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from tests.support.grids import windy_triangle
from tests.support.tables import KINDS, file_of

HOUR = Hour.of(windy_triangle().case())
NAMES = [("City", Place(area=2)), ("Twin", Place(bus=0)), ("twin", Place(area=1))]


def read(content):
    return read_positions(file_of(content), "mine.csv", HOUR, NAMES)


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_as_people_type_it(kind):
    rows = [
        ["Type", "From", "To", "Location", "MW", "Price ($/MWh)", "Hours", "Trader"],
        ["FTR Option", 1, "city", None, 5, "$1.50", "0 - 2, 23", "A"],
        ["Wind", None, None, "South", None, None, None, "B"],
    ]
    assert read(KINDS[kind](rows)) == (
        [
            Position("ftr_option_1", Kind.FTR_OPTION, Place(area=2), Place(bus=0), -1, 5, 1, 1.5, {0, 1, 2, 23}),
            Position("generator_2", Kind.GENERATOR, Place(bus=1), asset=3),
        ],
        ["mine.csv: these columns are not used: Trader"],
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("type,at\ngenrator,gen_1\n", 'line 2, column type: "genrator" is not a type of position; did you mean'),
        ("type,at\ngenerator,gen_9\n", '"gen_9" is not a generator'),
        ("type,at,mw\ngenerator,gen_1,50\n", "column mw: leave it empty: the type generator takes at, share, price"),
        ("type,at,mw\nhedge,1,50\n", "column price: the type hedge needs it"),
        ("type,at\nbattery,b\n", "the run has no batteries"),
        ("type,at\nload,1\n", "the case has no load at this bus"),
        ("type,at\nload,zone_5\n", "not a zone with load; the run has zone_1, zone_2"),
        ("type,at\nload,twin\n", "names several places"),
        ("type,at\nload,44\n", '"44": no such bus'),
        ("type,source,sink,mw\nftr,1,gen_3,5\n", "the same as the source"),
        ("type,at,hours\nload,2,22-6\n", "is not a list of hours"),
        ("type,at,settle\nload,2,tomorrow\n", 'column settle: "tomorrow" is not one of real time, day ahead, both'),
        ("type,at,mw,settle\nvirtual,2,5,DA\n", "a virtual settles in both markets"),
        ("type,at,mw,side\nvirtual,2,5,Buy\n", 'column mw: above zero it is a sale, but the row says "Buy"'),
        ("type,at,days\nload,2,7/1/2018\n", '"7/1/2018" is not a day or a range'),
        ("type,at,days\nload,2,2018-07-01..9999-12-31\n", "column days: give days between 1900 and 2199"),
        ("type,at,mw\nvirtual,West Hub,5\n", "give a table of hubs with --hubs"),
        ("type,at,shar\nload,2,0.5\n", 'did you mean "share"'),
        ("name,type,at\na,load,2\nA,load,3\n", "already on line 2"),
        ("name,type,at\nportfolio,load,2\n", "choose another"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "days", [("7/1/2018", "7/13/2018"), ("01.07.2018", "13.07.2018"), ("1 Jul 2018", "2018/07/13")]
)
def test_a_single_day_may_be_as_a_spreadsheet_saves_it(days):
    positions, _ = read("type,at,days\n" + "".join(f"load,2,{day}\n" for day in days))
    assert [each.days for each in positions] == [{date(2018, 7, 1)}, {date(2018, 7, 13)}]
