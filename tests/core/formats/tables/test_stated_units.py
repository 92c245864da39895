import pytest

from pima_core.errors import InputError
from pima_core.formats.tables import read_table
from tests.support.tables import file_of


def last_column(text, unit):
    table = read_table(file_of(text), "t.csv", ["name"])
    return table.numbers(table.columns[-1], unit).tolist()


@pytest.mark.parametrize(
    ("above", "unit", "stated"),
    [
        ("name,output (%)", "MW", "%"),
        ("name,output %", "MW", "%"),
        ("name,output\n,%", "MW", "%"),
        (",kW\nname,output", "MW", "kW"),
        ("Values in kW\nname,output", "MW", "kW"),
        ("name,charge (MW)", "MWh", "MW"),
        ("Prices in ct/kWh\nname,price", "$/MWh", "ct/kWh"),
    ],
)
def test_another_unit_is_refused_wherever_it_is_stated(above, unit, stated):
    with pytest.raises(InputError, match=f't.csv, column .*: the values are in "{stated}"'):
        last_column(f"{above}\nA,5\n", unit)


@pytest.mark.parametrize(
    "above", ["name,rating (MVA)", "name,Wind (H)", "name,Astoria (CT)", "Values in kW\nname,p (MW)", "2 GW\nname,p"]
)
def test_a_name_or_a_size_is_no_other_unit(above):
    assert last_column(f"{above}\nA,5\n", "MW") == [5]
