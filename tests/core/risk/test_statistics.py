"""The statistics against NumPy on fully expanded results."""

import json
from functools import reduce
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from pima_core import Engine, Hour, InputError, read_hour
from pima_core.market.certified import TOTALS
from pima_core.risk import Statistics, statistics
from pima_core.risk.columns import PERCENTILES
from pima_core.risk.sample import SAMPLE_SIZE
from pima_core.risk.sums import MARKET_TOTALS
from pima_core.risk.tables import tabulate
from pima_core.verification import offers
from tests.support.grids import Grid, branch, bus, dc_line, farm, gen, piecewise, random_grid, windy_triangle
from tests.support.markets import random_hour, random_scenarios, real_time_seeds
from tests.support.reference import shared


def cleared(hour, scenarios, noise=0.5, seed=0):
    errors = np.random.default_rng(seed).normal(1, noise, (scenarios, len(hour.inputs)))
    return Engine(hour).clear(hour.expected * np.maximum(errors, 0))


def sharded(result, cuts, order=None):
    edges = [0, *cuts, len(result)]
    stored = [Statistics.of(result[a:b], a).to_bytes() for a, b in pairwise(edges)]
    return reduce(Statistics.merge, (Statistics.from_bytes(stored[i]) for i in order or range(len(stored))))


def column(table, name):
    return table[name].to_numpy(zero_copy_only=False)


def assert_moments(table, name, values, atol=1e-6):
    np.testing.assert_allclose(column(table, f"{name}_mean"), values.mean(axis=0), 1e-9, atol, err_msg=name)
    # A spread is the root of a difference of squares, so it has half the digits.
    std_atol = atol + 1e-7 * np.nanmax(np.abs(values), initial=0)
    np.testing.assert_allclose(column(table, f"{name}_std"), values.std(axis=0, ddof=1), 1e-7, std_atol, err_msg=name)


def assert_distribution(table, name, values):
    assert_moments(table, name, values)
    for percent, expected in zip(PERCENTILES, np.percentile(values, PERCENTILES, axis=0), strict=True):
        np.testing.assert_allclose(column(table, f"{name}_p{percent:02}"), expected, 1e-9, 1e-6)


def assert_share(table, name, happened):
    np.testing.assert_allclose(column(table, name), happened.mean(axis=0), 1e-12, err_msg=name)


def assert_prices(tables, result):
    buses, lmp = result.hour.case.buses, result.lmp()
    assert_distribution(tables["buses"], "lmp", lmp)
    loaded = buses.load > 0
    zones = [loaded & (buses.area == area) for area in np.unique(buses.area[loaded])]
    prices = np.column_stack([np.average(lmp[:, zone], axis=1, weights=buses.load[zone]) for zone in [loaded, *zones]])
    assert_distribution(tables["summary"], "lmp", prices[:, :1])
    assert_distribution(tables["zones"], "lmp", prices[:, 1:])


def assert_congestion(table, result):
    shadow_price = np.zeros((len(result), len(table)))
    shadow_price[result.binding.scenario, result.binding.index] = result.binding.value
    assert_share(table, "binding_probability", np.abs(shadow_price) > 1e-5)
    assert_moments(table, "shadow_price", np.abs(shadow_price))
    assert_moments(table, "rent", shadow_price * result.flows(), atol=1e-3)


def assert_settlement(tables, result):
    hour, dispatch = result.hour, result.dispatch()
    revenue = result.lmp(hour.case.generators.bus) * dispatch
    profit = (revenue - hour.case.generators.costs.at(dispatch))[:, hour.unit_rows]
    assert_moments(tables["units"], "profit", profit, atol=1e-3)
    assert_moments(tables["units"], "make_whole", np.maximum(-profit, 0), atol=1e-3)
    assert_share(tables["units"], "make_whole_probability", profit < -1e-5)
    curtailed = result.inputs[:, : len(hour.farms)] - dispatch[:, hour.farm_rows]
    assert_moments(tables["farms"], "curtailed_mw", curtailed)
    assert_moments(tables["farms"], "revenue", revenue[:, hour.farm_rows])
    assert_share(tables["farms"], "curtailment_probability", curtailed > 1e-5)


def assert_summary(table, result):
    for name in TOTALS:
        assert_moments(table, name, getattr(result, name)[:, None])
    assert_distribution(table, "cost", result.cost[:, None])
    assert_share(table, "shed_probability", result.shed().sum(axis=1) > 1e-5)
    for check in statistics.CHECKS:
        assert_share(table, f"{check}_share", getattr(result, check))
    at_risk = np.quantile(result.cost, 0.95, method="inverted_cdf")
    assert table["cost_var95"][0].as_py() == pytest.approx(np.quantile(result.cost, 0.95))
    assert table["cost_cvar95"][0].as_py() == pytest.approx(at_risk + np.maximum(result.cost - at_risk, 0).mean() * 20)


def assert_matches_numpy(result, cuts=(), order=None):
    return assert_tables(tabulate(sharded(result, cuts, order), result.hour), result[result.feasible])


def assert_tables(tables, feasible):
    assert_prices(tables, feasible)
    assert_congestion(tables["branches"], feasible)
    assert_settlement(tables, feasible)
    assert_summary(tables["summary"], feasible)
    return tables


@pytest.mark.parametrize("seed", range(12))
def test_random_grids_match_numpy_with_random_shards(seed):
    rng = np.random.default_rng(seed)
    case = random_grid(seed).case()
    hour = Hour.of(case, load_areas=set(case.buses.area[case.buses.load > 0]) if seed % 2 else ())
    cuts = sorted([0, 1, *rng.integers(0, 2500, seed % 4)])  # also an empty shard, and one of a single scenario
    assert_matches_numpy(cleared(hour, 2500, seed=seed), cuts, list(rng.permutation(len(cuts) + 1)))


def test_new_york_matches_numpy():
    tables = assert_matches_numpy(cleared(read_hour(shared("new-york/A17H.m")), 300), cuts=[70, 200])
    assert np.count_nonzero(column(tables["branches"], "binding_probability")) >= 17


def test_islands_isolated_buses_dc_lines_and_unusual_units_match_numpy():
    grid = Grid(
        buses=[bus(1), bus(2, 90), bus(3, 5, kind=4), bus(4, kind=3, area=2), bus(5, 70, area=2)],
        gens=[
            gen(1, 80, piecewise((0, 30), (40, 430), (80, 1630)), min_mw=10),
            gen(2, float("inf"), 55),
            gen(2, 0, 35, min_mw=-20),
            gen(3, 50),
            gen(5, 60, (0.1, 20, 40)),
            gen(5, 60, status=0),
            farm(1, 40),
            farm(4, 50),
        ],
        branches=[branch(2, 1, rating=60), branch(1, 2, shift=2), branch(4, 5, angles=(-3, 3))],
        dc_lines=[dc_line(2, 5, 10, loss_share=0.02)],
    )
    tables = assert_matches_numpy(cleared(Hour.of(grid.case(), dc_lines=True), 400), cuts=[150])
    assert tables["buses"]["lmp_mean"].is_null().to_pylist() == [False, False, True, False, False]
    assert tables["units"]["generator"].to_pylist() == [1, 2, 3, 5]


def short_of_power():
    return Hour.of(Grid([bus(1, 100)], [gen(1, 60, (0.1, 10, 0)), farm(1, 50)]).case(), shed_penalty=None)


def test_infeasible_scenarios_are_counted_and_left_out():
    result = cleared(short_of_power(), 500)
    summary = assert_matches_numpy(result, cuts=[100])["summary"].to_pylist()[0]
    assert summary["scenarios"] == 500
    assert 0 < summary["infeasible"] == np.count_nonzero(result.inputs < 40)


def test_without_a_feasible_scenario_nothing_is_claimed():
    hour = short_of_power()
    tables = tabulate(Statistics.of(Engine(hour).clear(np.zeros((3, 1)))), hour)
    known = {name for name, value in tables["summary"].to_pylist()[0].items() if value}
    assert known == {"scenarios", "infeasible", *(f"infeasible_probability{end}" for end in ("", "_low", "_high"))}
    assert tables["buses"]["lmp_p50"].null_count == tables["units"]["profit_mean"].null_count == 1


def test_one_scenario_has_values_but_no_spread():
    result = cleared(Hour.of(windy_triangle().case()), 1)
    summary = tabulate(Statistics.of(result), result.hour)["summary"].to_pylist()[0]
    assert [summary[f"cost_{name}"] for name in ("mean", "p50", "cvar95")] == pytest.approx([result.cost[0]] * 3)
    assert [summary[f"cost_{name}"] for name in ("std", "mean_high", "p50_low", "cvar95_high")] == [None] * 4
    json.dumps(summary, allow_nan=False)


@pytest.fixture(scope="module")
def large():
    """Sorted by wind, so that a sample which favoured some positions would be far off."""
    result = cleared(Hour.of(windy_triangle().case()), 20 * SAMPLE_SIZE)
    return result[np.argsort(result.inputs[:, 0])]


def test_a_large_run_gives_the_same_tables_for_any_sharding(large):
    whole, merged = (
        tabulate(state, large.hour) for state in (sharded(large, []), sharded(large, [9, 7000], [2, 0, 1]))
    )
    for name, table in whole.items():
        for field in table.schema:
            ours, theirs = column(table, field.name), column(merged[name], field.name)
            if field.type == "double":
                np.testing.assert_allclose(ours, theirs, 1e-9, 1e-9, err_msg=field.name)
            else:
                np.testing.assert_array_equal(ours, theirs)


def test_sampled_percentiles_keep_their_stated_rank_error(large):
    buses, lmp = tabulate(Statistics.of(large), large.hour)["buses"], large.lmp()
    error = buses["lmp_rank_error"][0].as_py()
    assert 0 < error < 0.022
    assert_moments(buses, "lmp", lmp)
    for percent in PERCENTILES:
        low, high = np.quantile(lmp, np.clip([percent / 100 - error, percent / 100 + error], 0, 1), axis=0)
        value = column(buses, f"lmp_p{percent:02}")
        assert ((low - 1e-9 <= value) & (value <= high + 1e-9)).all()


def test_the_state_stops_growing(large):
    assert len(Statistics.of(large).to_bytes()) < 1.5 * len(Statistics.of(large[::10]).to_bytes())


def test_a_newer_state_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(statistics.SCHEMA, "version", statistics.FORMAT_VERSION + 1)
        stored = Statistics.of(cleared(short_of_power(), 3)).to_bytes()
    with pytest.raises(InputError, match="format version"):
        Statistics.from_bytes(stored)


def test_a_state_of_version_1_merges_with_new_ones():
    """The file holds the first three scenarios. Never make it again."""
    result = Engine(Hour.of(windy_triangle().case())).clear([[0.0, 0], [150, 20], [75, 30], [140, 90], [10, 10]])
    old = Statistics.from_bytes(Path(__file__).with_name("version_1.statistics").read_bytes())
    beside = Engine(result.hour).clear([[1e-5, 0]])  # of the first's optimal prices, the file has this side's
    lmp = np.vstack([beside.lmp(), result[1:].lmp()])
    for count, state in ((3, old), (5, old.merge(Statistics.of(result[3:], 3)))):
        tables = tabulate(state, result.hour)
        assert_moments(tables["summary"], "cost", result.cost[:count, None])
        assert_moments(tables["buses"], "lmp", lmp[:count], atol=1e-5)
        assert_moments(tables["farms"], "available_mw", result.inputs[:count])


def assert_market_tables(tables, result):
    hour, market, limits = result.hour, result.hour.rules, result.hour.limits
    dispatch, lmp, reserve_prices = result.dispatch(), result.lmp(), result.reserve_prices()
    assert_prices(tables, result)
    for part, values in {"losses": result.losses(), "congestion": result.congestion()}.items():
        np.testing.assert_allclose(column(tables["buses"], f"{part}_mean"), values.mean(axis=0), atol=1e-6)
    for name in MARKET_TOTALS:
        assert_moments(tables["summary"], name, getattr(result, name)[:, None])

    units = offers.units_of(hour, result.inputs, dispatch, lmp, reserve_prices)
    earned = units.offers.price * units.offers.output + np.einsum("sr,sru->su", reserve_prices, units.reserve)
    assert_moments(tables["units"], "profit", earned - units.offers.cost, atol=1e-3)
    assert_moments(tables["units"], "make_whole", units.make_whole, atol=1e-3)
    assert_moments(tables["farms"], "revenue", (lmp[:, hour.case.generators.bus] * dispatch)[:, hour.farm_rows])

    numbers, shadow_price = result.binding.dense()
    rent = shadow_price * (result.flows() @ limits.flow_weights(numbers).T)
    on_flows = limits.element(numbers) < limits.reserves.start
    assert tables["limits"]["label"].to_pylist() == [limits.label(number) for number in numbers[on_flows]]
    assert_moments(tables["limits"], "rent", rent[:, on_flows], atol=1e-3)
    owned = np.equal.outer(limits.element(numbers), np.arange(limits.elements))
    overloads = {"branches": result.overloads(), "interfaces": result.interface_overloads()}
    for name in overloads.keys() & tables.keys():
        own = owned[:, getattr(limits, name)]
        assert_share(tables[name], "binding_probability", np.abs(shadow_price) @ own > 1e-5)
        assert_moments(tables[name], "rent", rent @ own, atol=1e-3)
        assert_moments(tables[name], "overload_mw", overloads[name])
    if market.reserves:
        assert_distribution(tables["requirements"], "price", reserve_prices)
        assert_moments(tables["requirements"], "shortage_mw", result.shortages())
    if hour.ramps:
        np.testing.assert_allclose(result.ramped_output, dispatch[:, hour.ramps.rows], atol=1e-9)
        assert_moments(tables["units"], "ramp_excess_mw", units.ramp_excess)
    if hour.batteries:
        output = result.battery_output()
        assert_moments(tables["batteries"], "revenue", output * lmp[:, hour.batteries.bus])
        assert_moments(tables["batteries"], "charging_mw", np.maximum(-output, 0))


@pytest.mark.parametrize("seed", [*range(30), *real_time_seeds(12)])
def test_random_markets_match_numpy(seed):
    hour, _ = random_hour(seed)
    result = Engine(hour).clear(random_scenarios(hour, seed, 40))
    tables = tabulate(sharded(result, [1, 15], [2, 0, 1]), hour)
    assert tables["summary"]["infeasible"][0].as_py() == np.count_nonzero(~result.feasible)
    if np.count_nonzero(result.feasible) > 1:
        assert_market_tables(tables, result[result.feasible])
