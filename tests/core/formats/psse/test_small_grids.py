"""Small grids that each turn on one point of PSS/E's formats. Their costs were worked out by hand."""

import shutil
from pathlib import Path

import pytest

from pima_core.errors import InputError
from pima_core.formats.hour_file import read_hour
from pima_core.optimization.optimum import solve_forecast

SMALL = Path(__file__).with_name("small")
COSTS = {
    "con_multi_section_line": 7000,
    "con_parallel_rule": 7000,
    "con_threewinding_one_winding": 1000,
    "mon_branches_kvrange": 1000,
    "mon_ties_kvrange": 2600,
    "raw_doubled_quote": 5000,
    "raw_generator_at_load_bus": 5000,
    "raw_leading_comma": 1000,
    "raw_short_branch_v35": 3400,
    "raw_short_branch_v35_off": 3400,
    "raw_zcod_v34": 1160,
}


def hour_in(folder):
    market = folder / "market.toml"
    return read_hour(folder / "grid.raw", costs=folder / "costs.csv", market=market if market.exists() else None)


@pytest.mark.parametrize(("name", "cost"), COSTS.items())
def test_the_cost_is_the_one_worked_out(name, cost):
    assert solve_forecast(hour_in(SMALL / name)).cost == pytest.approx([cost])


def test_the_market_file_may_allow_what_is_not_understood(tmp_path):
    shutil.copytree(SMALL / "con_parallel_rule", tmp_path, dirs_exist_ok=True)
    (tmp_path / "grid.con").write_text("SINGLE BRANCH IN AREA 1\nSINGLE STUCK BREAKER\nEND\n")
    with pytest.raises(InputError, match=r'grid\.con, line 2: "SINGLE STUCK BREAKER" is not understood'):
        hour_in(tmp_path)
    with (tmp_path / "market.toml").open("a") as market:
        market.write("skip_unknown = true\n")
    assert "the result may not be secure: left out line 2" in hour_in(tmp_path).rules.notices[0]
