from dataclasses import replace

import numpy as np
import pytest

from pima_core import Classifier, Engine, Hour, train
from pima_core.learning.accuracy import assess
from pima_core.learning.features import feature_map, feature_matrix
from pima_core.learning.labels import labels_of
from pima_core.learning.published import guess_and_solve
from pima_core.learning.settings import PAPER
from pima_core.learning.training import TrainingSettings, fit
from tests.support.exactness import new_york, noisy
from tests.support.grids import Grid, branch, bus, farm, gen, random_grid, windy_triangle
from tests.support.markets import random_hour, random_scenarios


@pytest.fixture(scope="module")
def hour():
    return Hour.of(windy_triangle().case())


@pytest.fixture(scope="module")
def busy_hour():
    """One whose active set changes from scenario to scenario."""
    return Hour.of(random_grid(1, buses=12, farms=3).case())


def test_labels_name_what_binds():
    grid = Grid([bus(1), bus(2, 100)], [gen(2, 30, 10), farm(1, 80)], [branch(2, 1, rating=50)])
    labels = labels_of(Engine(Hour.of(grid.case(), load_areas=[1])).clear([[80, 100], [40, 40]]))
    unit, farm_, _, shed, line = labels.of(np.arange(10))[0].reshape(-1, 2).tolist()
    assert (unit, farm_, shed, line) == ([False, True], [False, False], [False, False], [True, False])
    magnitude = dict(zip(labels.varying, labels.magnitude, strict=True))
    np.testing.assert_allclose([magnitude[label] for label in (1, 3, 6, 8)], [9990.01, 30, 20, 10025.01])


def test_folded_features_keep_the_geometry_of_all_net_loads_and_load_flows():
    hour = Hour.of(random_grid(3, farms=3).case())
    deviations = noisy(hour, 0.3, 10) - hour.expected
    full, folded = deviations @ feature_matrix(hour, True).T, deviations @ feature_map(hour, deviations, True).T
    assert full.shape[1] == len(hour.case.buses) + len(hour.case.branches)
    np.testing.assert_allclose(folded @ folded.T, full @ full.T / np.square(full).sum(axis=1).mean(), atol=1e-12)


def test_training_beats_no_training_and_repeats_by_seed(busy_hour):
    hour = busy_hour
    classifier, truth = train(hour, noise=0.5, samples=400), Engine(hour).clear(noisy(hour, 0.5, 500, seed=9))
    untrained = fit(truth, TrainingSettings(max_epochs=0)).classifier
    assert assess(classifier, truth).right_first_time > 0.8
    assert assess(untrained, truth).right_first_time < 0.5
    assert train(hour, noise=0.5, samples=400).to_bytes() == classifier.to_bytes()
    again = Classifier.from_bytes(classifier.to_bytes())
    np.testing.assert_array_equal(again.predict(truth.inputs), classifier.predict(truth.inputs))


def test_training_stops_when_held_out_samples_stop_improving(busy_hour):
    truth = Engine(busy_hour).clear(noisy(busy_hour, 0.5, 40))
    losses = fit(truth, TrainingSettings(max_epochs=5000, patience=5)).curves["held_out_loss"]
    assert np.argmin(losses) == len(losses) - 6


def test_an_hour_without_farms_or_noise_trains_a_constant(hour):
    still = Hour.of(hour.case, farms=[])
    for each, classifier in ((still, train(still, samples=5)), (hour, train(hour, noise=0, samples=5))):
        assert len(classifier.labels) == 0
        assert list(Engine(each, classifier).clear(each.expected).method) == ["predicted"]


def test_a_right_guess_gives_the_optimum_and_the_engine_calls_it_predicted():
    hour = new_york("A17H")
    classifier, wind = train(hour, samples=300), noisy(hour, 0.15, 150, seed=4)
    result, guess = Engine(hour, classifier).clear(wind), guess_and_solve(classifier, hour, wind)
    right = labels_of(result).equal_to(guess.labels)
    assert 0.4 < right.mean() < 1
    np.testing.assert_allclose(guess.lmp[right], result.lmp()[right], atol=1e-5)
    assert (result.method[right] == "predicted").mean() > 0.95


def test_mistakes_are_counted_by_group(hour):
    """A classifier that knows only the forecast misses the line in every scenario where it binds."""
    constant = train(hour, noise=0, samples=5)
    truth = Engine(hour).clear(noisy(hour, 0.8, 200))
    line = 2 * (len(hour.injections) + 2) + 1
    constant = replace(constant, always=np.setdiff1d(constant.always, line))
    lines = assess(constant, truth).mistakes["lines"]
    binding = np.count_nonzero(truth.binding.index == 2)
    assert binding > 0
    assert (list(lines.false_negatives), list(lines.false_positives)) == ([0, 0, binding], [0, 0, 0])
    assert lines.share == binding / 600


def test_a_classifier_learns_from_the_callers_own_scenarios_in_any_order(busy_hour):
    far = np.sort(2 * noisy(busy_hour, 0.5, 400), axis=0)
    truth = Engine(busy_hour).clear(far)
    own, usual = train(busy_hour, scenarios=far), train(busy_hour, noise=0.01, samples=50)
    assert assess(own, truth).right_first_time > 0.8 > assess(usual, truth).right_first_time


@pytest.mark.parametrize("seed", range(12))
def test_under_a_market_the_labels_of_an_optimum_give_it_back(seed):
    """A classifier that has seen one scenario only, through the published method and through the Engine."""
    hour, _ = random_hour(seed)
    truth = Engine(hour).clear(random_scenarios(hour, seed, 4))
    for scenario in truth.inputs[truth.feasible]:
        known = Engine(hour).clear([scenario] * 2)
        classifier = fit(known, replace(PAPER, max_epochs=0)).classifier
        guess = guess_and_solve(classifier, hour, known.inputs)
        np.testing.assert_allclose(guess.output[:, : hour.injections.shed.start], known.outputs(), atol=1e-4)
        assert assess(classifier, known).right_first_time == 1
        assert Engine(hour, classifier).clear(scenario).cost == pytest.approx(known.cost[:1], rel=1e-9)


def test_the_gradient_is_that_of_the_loss():
    import torch

    from pima_core.learning.network import loss_gradient, weighted_loss

    random = np.random.default_rng(0)
    logits = torch.tensor(random.normal(0, 20, (50, 7)), requires_grad=True)
    binds, weight = torch.tensor(random.random((50, 7)).round()), torch.tensor(random.random(7))
    weighted_loss(logits, binds, weight).backward()
    np.testing.assert_allclose(loss_gradient(logits, binds, weight), logits.grad, atol=1e-14)
