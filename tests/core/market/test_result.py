"""Totals and market checks against the paper's formulas on the expanded tables."""

import numpy as np
import pytest

from pima_core import Engine, Hour, InputError, Result
from tests.support.exactness import noisy
from tests.support.grids import Grid, branch, bus, farm, gen, random_grid, windy_triangle


@pytest.mark.parametrize("seed", range(25))
def test_totals_follow_from_the_tables(seed):
    hour = Hour.of(random_grid(seed).case(), shed_penalty=60)
    result = Engine(hour).clear(noisy(hour, 0.8, 200, seed))
    generators, units, farms = hour.case.generators, hour.unit_rows, hour.farm_rows
    lmp, dispatch, shed = result.lmp(), result.dispatch(), result.shed()
    earned, curtailed = lmp[:, generators.bus], result.inputs - dispatch[:, farms]
    penalties = shed @ (60 + 0.01 * np.arange(shed.shape[1])) + curtailed @ (25 + 0.001 * np.arange(len(farms)))
    costs, revenue = generators.costs.at(dispatch)[:, units], (earned * dispatch)[:, units]
    paid_by_load = (lmp * (hour.case.buses.load - shed)).sum(axis=1)
    expected = {
        "cost": costs.sum(axis=1) + penalties,
        "shed_mw": shed.sum(axis=1),
        "curtailed_mw": curtailed.sum(axis=1),
        "congestion_rent": paid_by_load - (earned * dispatch).sum(axis=1),
        "revenue_surplus": paid_by_load
        - (earned[:, farms] * result.inputs).sum(axis=1)
        - revenue.sum(axis=1)
        - penalties,
        "make_whole": (costs - revenue).clip(0).sum(axis=1),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(result, name), values, atol=1e-6, err_msg=name)
    np.testing.assert_allclose(lmp - result.congestion(), np.broadcast_to(result.island_prices, lmp.shape), atol=1e-9)


def test_a_unit_held_at_its_minimum_does_not_recover_its_cost():
    grid = Grid([bus(1, 100)], [gen(1, 200, 10), gen(1, 50, (0.1, 30, 70), min_mw=20)])
    result = Engine(Hour.of(grid.case())).clear([])
    assert (result.revenue_adequate[0], result.cost_recovered[0], result.strong_duality[0]) == (True, False, True)
    assert result.recovery_shortfall[0] == pytest.approx((2 * 0.1 * 20 + 30 - 10) * 20)
    assert result.make_whole[0] == pytest.approx(0.1 * 400 + 30 * 20 + 70 - 10 * 20)


def test_shedding_leaves_the_operator_short():
    result = Engine(Hour.of(Grid([bus(1, 100)], [gen(1, 60, 10), farm(1, 10)]).case())).clear([10])
    assert (result.revenue_adequate[0], result.cost_recovered[0]) == (False, True)
    assert result.revenue_surplus[0] == pytest.approx(-30 * 10_000)


def test_identical_circuits_share_their_shadow_price_whichever_way_they_are_entered():
    lines = [branch(1, 2, rating=20), branch(2, 1, rating=20)]
    result = Engine(Hour.of(Grid([bus(1), bus(2, 90)], [gen(1, 200, 10), gen(2, 200, 30)], lines).case())).clear([])
    assert dict(zip(result.binding.index, result.binding.value, strict=True)) == pytest.approx({0: 20, 1: -20})
    np.testing.assert_allclose(result.flows(), [[20, -20]])


def test_selecting_and_joining_keep_each_scenario_whole():
    hour = Hour.of(windy_triangle().case())
    result = Engine(hour).clear(noisy(hour, 1.0, 50))
    joined = Result.concatenate([result[30:], result[[4, 2]], result[:0]])
    order = [*range(30, 50), 4, 2]
    np.testing.assert_allclose(joined.flows(), result.flows()[order], atol=1e-12)
    np.testing.assert_allclose(joined.lmp([2, 0]), result.lmp()[order][:, [2, 0]], atol=1e-12)


def test_a_stored_hour_is_the_same_hour_and_a_newer_format_is_refused():
    hour = Hour.of(windy_triangle().case(), farms=["south"], load_areas=[2])
    stored = hour.to_bytes()
    again = Hour.from_bytes(stored)
    assert (again.fingerprint, again.inputs) == (hour.fingerprint, ["gen_4", "load_2"])
    with pytest.raises(InputError, match="format version is 4"):
        Hour.from_bytes(stored.replace(b'version\\": 3', b'version\\": 4'))
    with pytest.raises(InputError, match="damaged"):
        Hour.from_bytes(stored[:-9])
