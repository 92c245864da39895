"""Explanations against hand calculation, and their sensitivities against finite differences of certified prices."""

import math

import numpy as np
import pytest

from pima_core import Engine, read_hour
from pima_core.errors import InfeasibleError, InputError
from pima_core.explanation.price import explain_price
from pima_core.explanation.sensitivity import Neighbourhood
from pima_core.market.hour import Hour
from tests.support.conventions import CONVENTIONS, one_bus
from tests.support.grids import Grid, branch, bus, farm, gen, random_grid
from tests.support.markets import random_hour, random_scenarios, real_time_seeds
from tests.support.reference import shared

STEP = 1e-3


def cleared(grid, *inputs, **options):
    return Engine(Hour.of(grid.case(), **options)).clear(np.array([inputs], dtype=float))


def one_sided(explanation):
    [each] = explanation.sensitivities
    return pytest.approx((each.jump_up, each.slope_up, each.jump_down, each.slope_down), abs=1e-9, nan_ok=True)


def test_a_price_above_every_cost_is_split_and_traced_to_its_units():
    explanation = explain_price(cleared(CONVENTIONS["any numbering, and a loop"].grid), 900)
    [line] = explanation.lines
    assert (explanation.reference_bus, line.branch, line.from_bus, line.to_bus) == (7, "branch_1", 900, 7)
    assert (explanation.energy, line.share, explanation.lmp) == pytest.approx((50, -40, 10))
    assert (line.shadow_price, line.ptdf, line.flow_mw) == pytest.approx((60, 2 / 3, 50))
    units = explain_price(cleared(CONVENTIONS["any numbering, and a loop"].grid), 7).marginal_units
    assert [(unit.element, unit.marginal_cost) for unit in units] == [("gen_2", 30), ("gen_1", 10)]
    assert [unit.next_mw for unit in units] == pytest.approx([2, -1])


@pytest.mark.parametrize("name", CONVENTIONS)
def test_the_parts_add_up_under_every_convention(name):
    convention = CONVENTIONS[name]
    explanation = explain_price(cleared(convention.grid, dc_lines=convention.dc_lines), convention.grid.buses[-1][0])
    price = convention.lmp[-1]
    assert explanation.energy + sum(line.share for line in explanation.lines) == pytest.approx(price)
    assert explanation.price_range == pytest.approx((price, price))
    assert sum(unit.next_mw * unit.marginal_cost for unit in explanation.marginal_units) == pytest.approx(price)
    assert all(
        (line.limit == "angle") == (name.startswith(("angle", "one zero", "another"))) for line in explanation.lines
    )


def test_shed_load_and_curtailed_farms_are_marginal():
    grid = Grid([bus(1), bus(2, 100)], [farm(1, 80, name="Ridge")], [branch(1, 2, rating=40)])
    units = explain_price(cleared(grid, 80), 2).marginal_units
    assert [(unit.element, unit.kind, unit.name) for unit in units] == [
        ("bus_2", "shed", ""),
        ("gen_1", "farm", "Ridge"),
    ]
    assert [(unit.output_mw, unit.marginal_cost) for unit in units] == [(60, 10_000.01), (40, -25)]


def test_a_unit_that_just_reaches_its_limit_gives_two_slopes():
    grid = one_bus(100, gen(1, 40, (0.5, 0, 0)), gen(1, 99, (0.5, 0, 0)), farm(1, 20))
    assert one_sided(explain_price(cleared(grid, 20), 1)) == (0, -0.5, 0, -1)


def test_identical_circuits_that_just_fill_give_two_slopes():
    units = [gen(1, 99, (0.5, 0, 0)), gen(2, 99, (0.5, 0, 0)), farm(1, 20)]
    grid = Grid([bus(1), bus(2, 100)], units, [branch(1, 2, rating=30), branch(1, 2, rating=30)])
    assert one_sided(explain_price(cleared(grid, 20), 1)) == (0, -1, 0, -0.5)
    assert one_sided(explain_price(cleared(grid, 20), 2)) == (0, 0, 0, -0.5)


def test_between_two_flat_costs_the_price_is_a_range_and_jumps():
    explanation = explain_price(cleared(one_bus(100, gen(1, 80, 10), gen(1, 99, (1, 30, 0)), farm(1, 20)), 20), 1)
    assert explanation.price_range == pytest.approx((10, 30))
    assert one_sided(explanation) == (10 - explanation.lmp, 0, 30 - explanation.lmp, -2)


def test_a_farm_without_wind_cannot_have_less():
    grid = one_bus(100, gen(1, 200, (0.5, 0, 0)), farm(1, 20))
    assert one_sided(explain_price(cleared(grid, 0), 1)) == (0, -1, math.nan, math.nan)


def made_degenerate(result, rng):
    """The same hour, with some limits drawn in to exactly where the optimum is."""
    hour, case = result.hour, result.hour.case
    output, flow = result.dispatch()[0], np.abs(result.flows()[0])
    for bound in (case.generators.min_mw, case.generators.max_mw):
        rows = rng.choice(hour.unit_rows, 2)
        bound[rows] = output[rows]
    lines = (rng.random(len(flow)) < 0.2) & (flow > 1)
    case.branches.rating[lines] = flow[lines]
    return Hour.of(case, load_areas=hour.load_areas)


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_sensitivities_match_finite_differences(seed, degenerate):
    rng = np.random.default_rng(seed)
    hour = Hour.of(random_grid(seed).case(), load_areas=[2] if seed % 4 == 0 else [])
    inputs = np.round(hour.expected * rng.choice([0, 0.5, 1, 2], len(hour.inputs)), -1)
    engine = Engine(made_degenerate(Engine(hour).clear(inputs[None]), rng) if degenerate else hour)
    assert_finite_differences(engine, inputs)


@pytest.mark.parametrize("seed", [*range(12), *real_time_seeds(4)])
def test_under_a_market_the_parts_add_up_and_sensitivities_match_finite_differences(seed):
    hour, _ = random_hour(seed)
    engine, inputs = Engine(hour), random_scenarios(hour, seed, 3)[seed % 3]
    result = engine.clear(inputs[None])
    if not result.feasible[0]:
        with pytest.raises(InfeasibleError):
            explain_price(result, hour.case.buses.number[0])
        return
    explanation = explain_price(result, hour.case.buses.number[0])
    shares = sum(line.share for line in explanation.lines)
    assert explanation.energy + explanation.losses + shares == pytest.approx(explanation.lmp)
    load = np.maximum(hour.case.buses.load, 0) * (hour.network.island == hour.network.island[0])
    parts = explanation.load_weighted
    assert parts.energy == pytest.approx(load @ result.lmp()[0] / load.sum())
    shares = sum(line.load_weighted_share for line in explanation.lines)
    assert (parts.congestion, parts.energy + parts.losses + shares) == pytest.approx(
        (shares, explanation.lmp), abs=1e-6
    )
    assert_finite_differences(engine, inputs)


def assert_finite_differences(engine, inputs):
    result = engine.clear(inputs[None])
    near = Neighbourhood.of(result)
    for position in range(result.hour.input_columns.status.start):  # on or off has no derivative
        for sign in (1, -1) if inputs[position] else (1,):
            response = near.to_input(position, sign)
            moved = engine.clear(inputs + sign * STEP * np.outer([1, 2], np.eye(len(inputs))[position]))
            assert (response is not None) == moved.feasible[0]
            if response is None:
                continue
            first, second = moved.lmp()
            slope_error = response.slope - (second - first) / STEP
            jump_error = result.lmp()[0] + response.jump - (2 * first - second)
            for row in np.flatnonzero(np.maximum(np.abs(slope_error), np.abs(jump_error)) > 1e-5):
                below, above = Neighbourhood.of(moved[0]).price_leeway(row)  # the engine chose another valid price
                assert below + above > 1e-7
                assert -below - 1e-7 <= jump_error[row] + STEP * slope_error[row] <= above + 1e-7


def test_a_degenerate_scenario_on_a_large_grid_where_some_ptdfs_are_tiny():
    hour = read_hour(shared("new-york/A17H.m"))
    case, wind, result = hour.case, hour.expected[None], Engine(hour).clear(hour.expected[None])
    for unit in explain_price(result, 5727).marginal_units[:4]:
        case.generators.max_mw[int(unit.element.removeprefix("gen_")) - 1] = unit.output_mw
    flow = np.abs(result.flows()[0])
    case.branches.rating[np.argsort(-flow)[:5]] = np.sort(flow)[::-1][:5]
    engine, row = Engine(Hour.of(case)), case.buses.number.tolist().index(5727)
    near = Neighbourhood.of(engine.clear(wind))
    rising, falling = near.to_input(20, +1), near.to_input(20, -1)
    # The limits above are computed outputs, so the kink is only within 1e-7 MW of `wind`. Both points lie beyond it.
    first, second = engine.clear(wind - STEP * np.outer([1, 2], np.eye(len(hour.inputs))[20])).lmp(row).ravel()
    assert falling.slope[row] == pytest.approx((second - first) / STEP, rel=1e-5)
    assert near.result.lmp(row).item() + falling.jump[row] == pytest.approx(2 * first - second, abs=1e-5)
    assert rising.slope[row] != pytest.approx(-falling.slope[row], rel=0.5)


def test_what_has_no_price_is_refused():
    result = cleared(CONVENTIONS["isolated bus"].grid)
    with pytest.raises(InputError, match="there is no bus 9"):
        explain_price(result, 9)
    with pytest.raises(InputError, match="bus 3 is isolated"):
        explain_price(result, 3)
    with pytest.raises(InfeasibleError):
        explain_price(cleared(one_bus(10, gen(1, 99, min_mw=50))), 1)
