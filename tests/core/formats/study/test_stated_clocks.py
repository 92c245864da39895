import pytest

from tests.support.studies import all_day


@pytest.mark.parametrize(
    "table",
    [
        "element,start (UTC),end (UTC)\ngen_1,2018-08-28 10:00,2018-08-28 12:00",
        "element,start date,start time (UTC),end date,end time (UTC)\ngen_1,2018-08-28,10:00,2018-08-28,12:00",
    ],
)
def test_an_outages_heading_may_name_its_zone(read, table):
    outages = read('[outages]\nfile = "t"', t=table + "\n").outages
    assert [hour for hour in range(24) if outages.at(hour).generators[0] == 0] == [6, 7]


def test_an_offers_heading_may_name_its_zone(read):
    offers = read(
        '[[offers]]\nfile = "t"', t="date,time (UTC),generator,mw,price\n2018-08-28,10:00,gen_1,50,30\n"
    ).offers
    assert offers.current[:, 0].tolist() == [-1] * 6 + [0] * 18


def test_a_value_in_the_hour_that_the_clocks_skip_is_named(read):
    inputs = read('[[fixed]]\nfile = "t"', day="2018-03-11", t=all_day("gen_1", "{0}"))
    assert inputs.fixed.values[:3, 0].tolist() == [0, 1, 3]
    assert "t: left out line 4, in the hour that the clocks skip on 2018-03-11" in inputs.notices


@pytest.mark.parametrize(
    ("header", "row", "column", "first"),
    [
        ("Date,Hour,Essa,Ottawa", "2018-08-{day},{ending},{value},1", "Essa", 23),
        ("period,respondent-name,value", "2018-08-{day}T{hour:02},New York,{value}", "value", 29),
    ],
)
def test_a_publishers_other_reports_keep_its_clock(read, header, row, column, first):
    rows = [row.format(day=27 + n // 24, hour=n % 24, ending=n % 24 + 1, value=n) for n in range(72)]
    inputs = read(f'[wind]\nfile = "t"\ntotal = "{column}"', t="\n".join([header, *rows, ""]))
    assert inputs.wind.sum(axis=1) == pytest.approx(range(first, first + 24))
