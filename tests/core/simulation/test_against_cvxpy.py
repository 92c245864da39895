"""Studies with outages, fuel prices, offers and a clock change, day by day against an independent model."""

import numpy as np
import pytest

from pima_core import read_study
from tests.support.dated_studies import DatedStudy

pytestmark = pytest.mark.filterwarnings("ignore:the commitment")
SPRING, AUTUMN = "2018-03-10", "2018-11-03"


@pytest.mark.parametrize(("seed", "first_day", "look_ahead"), [(0, SPRING, 12), (1, AUTUMN, 12), (2, AUTUMN, 0)])
def test_each_day_is_committed_at_least_cost_from_the_day_before(tmp_path, seed, first_day, look_ahead):
    model = DatedStudy(seed, first_day)
    schedule = read_study(model.write(tmp_path, f"look_ahead = {look_ahead}")).commit()
    assert schedule.index.tolist() == model.times.tolist()
    on = schedule.to_numpy()[:, :4].astype(int)
    assert np.abs(np.diff(on, axis=0)).sum() > 4
    for day in range(len(model.days)):
        own = np.flatnonzero(model.day_of == day)
        rows = range(own[0], min(own[-1] + 1 + look_ahead, len(on)))
        ours, best = (model.committed_cost(rows, on[: own[0]], given) for given in (on[own], None))
        assert ours == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize(("seed", "first_day"), [(3, SPRING), (4, AUTUMN)])
def test_drawn_scenarios_have_the_costs_and_prices_of_the_model(tmp_path, seed, first_day):
    model = DatedStudy(seed, first_day)
    study = read_study(model.write(tmp_path))
    cleared, on = study.clear(sample=3, noise=0.3, load_noise=0.05), study.commit().to_numpy()[:, :4].astype(int)
    inputs, costs, prices = (cleared.frame(name).loc["2"] for name in ("inputs", "scenarios", "lmp"))
    assert len(costs) == (71 if first_day == SPRING else 73)
    for row, time in enumerate(model.times):
        cost, lmp, _ = model.cleared_hour(row, on[row], inputs.load_1[time], inputs.gen_5[time])
        assert costs.cost[time] == pytest.approx(cost, rel=1e-7)
        assert prices.loc[time].to_numpy() == pytest.approx(lmp, abs=1e-4)
    starts = np.diff(on, axis=0, prepend=[model.units.initial_hours > 0]) > 0
    assert costs.startup_cost.tolist() == (starts @ model.units.startup_cost.to_numpy()).tolist()
    by_day = (costs.cost + costs.startup_cost).groupby(model.day_of).sum()
    assert cleared.frame("days").loc["2"].cost.tolist() == pytest.approx(by_day.tolist())


def test_actuals_are_cleared_on_the_schedule_of_the_forecast(tmp_path):
    model = DatedStudy(5, AUTUMN)
    study = read_study(model.write(tmp_path))
    cleared, on = study.clear(actuals=True).frame(), study.commit().to_numpy()[:, :4].astype(int)
    hours = [model.cleared_hour(row, on[row], model.actual_load[row], model.actual_wind[row]) for row in range(73)]
    assert cleared.cost.tolist() == pytest.approx([cost for cost, _, _ in hours], rel=1e-7)
    heat = model.units[:3]
    tonnes = [
        heat.co2 @ (heat.heat_rate * mw[:3] + heat.no_load_heat * on[row, :3]) for row, (*_, mw) in enumerate(hours)
    ]
    assert cleared.emissions.tolist() == pytest.approx(tonnes, abs=1e-4)


def test_in_merit_order_every_unit_is_free_from_zero(tmp_path):
    model = DatedStudy(6, SPRING)
    cleared = read_study(model.write(tmp_path, 'method = "merit order"')).clear(sample=1, noise=0).frame()
    model.least, model.units["no_load_heat"] = np.zeros(4), 0.0
    costs = [model.cleared_hour(row, np.ones(4), model.load[row], model.wind[row])[0] for row in range(71)]
    assert cleared.cost.tolist() == pytest.approx(costs, rel=1e-7)
