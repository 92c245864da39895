import pytest

from pima_core.errors import InputError

KEYS, UNITS = '[commitment]\nunits = "u"\n[fuel]\nfile = "f"', "generator,fuel,heat_rate\ngen_1,oil,10\n"


@pytest.mark.parametrize(
    "prices",
    [
        "Prices in $/bbl\ndate,oil\n2018-08-28,70",
        ",$/bbl,$/MMBtu\ndate,oil,ng\n2018-08-28,70,3",
        "date,fuel,price ($/bbl)\n2018-08-28,oil,70\n2018-08-28,coal,60",
        "date,fuel,price,unit\n2018-08-28,oil,70,$/bbl",
    ],
)
def test_a_price_in_another_unit_is_refused_wherever_that_is_stated(read, prices):
    with pytest.raises(InputError, match=r"in \$/bbl"):
        read(KEYS, u=UNITS, f=prices + "\n")


def test_rows_in_another_unit_are_left_out(read):
    prices = "date,fuel,price,unit\n2018-08-28,oil,13,$/MMBtu\n2018-08-28,ng,3,$/MMBtu\n2018-08-28,oil,70,$/bbl\n"
    inputs = read(KEYS, u=UNITS, f=prices)
    assert inputs.fuel_prices.tolist() == [[13]] * 24
    assert "f: left out the rows in $/bbl, since prices must be in $/MMBtu" in inputs.notices
