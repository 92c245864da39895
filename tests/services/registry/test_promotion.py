from datetime import datetime

import pytest

from pima_services.registry import versions
from pima_services.registry.promotion import Contest, Score, judge
from pima_services.registry.versions import Model, Version
from tests.support.models import GOOD, UNTRAINED, champion_of, trained

RIVAL = Score(right_first_time=0.8, misclassified=0.5)


@pytest.mark.parametrize(
    ("score", "promoted"),
    [(Score(0.9, 2.0), True), (RIVAL, True), (Score(0.8, 0.4), True), (Score(0.8, 0.6), False), (Score(0.7, 0), False)],
)
def test_a_version_that_does_no_worse_takes_the_alias(score, promoted):
    assert judge(Contest(score, 1, RIVAL), "new", Model("m", 1, pinned=False), []).promoted == promoted


@pytest.mark.parametrize(
    ("score", "reason"),
    [
        (Score(0.7, 0.9, 4.0, 5.0), "promoted: 4.00× the speed of no model, against 2.00× for version 1"),
        (Score(0.9, 0.1, 1.0, 20.0), "not promoted: 1.00× the speed of no model, against 2.00× for version 1"),
        (Score(0.9, 0.1, 1.7, 11.8), "promoted: 90.0% right first time, against 80.0% for version 1"),
        (Score(0.7, 0.9, 2.4, 8.3), "not promoted: 70.0% right first time, against 80.0% for version 1"),
        (Score(0.7, 0.9), "not promoted: 70.0% right first time, against 80.0% for version 1"),
    ],
)
def test_a_clear_difference_in_speed_outweighs_accuracy(score, reason):
    rival = RIVAL._replace(speed_gain=2.0, microseconds=10.0)
    assert judge(Contest(score, 1, rival), "new", Model("m", 1, pinned=False), []).reason == reason


def test_a_fraction_of_a_microsecond_does_not_outweigh_accuracy():
    assert not Score(0.7, 0.9, 2.0, 0.2).no_worse_than(Score(0.8, 0.5, 1.0, 0.4))


def test_an_alias_that_moved_during_training_stays():
    assert not judge(Contest(Score(1, 0), 1, RIVAL), "new", Model("m", 2, pinned=False), []).promoted


def test_the_twin_of_an_interrupted_version_can_be_promoted():
    interrupted = Version("m", 1, "run", datetime.now(), "recipe", weights="same", verdict="")
    assert judge(Contest(RIVAL), "same", Model("m", None, pinned=False), [interrupted]).promoted


def test_a_worse_model_is_registered_but_not_promoted(case, home):
    bad, good, worse = (trained(case, **how).hours[0] for how in (UNTRAINED, GOOD, UNTRAINED | {"samples": 50}))
    assert [(hour.version, hour.champion) for hour in (bad, good, worse)] == [(1, 1), (2, 2), (3, 2)]
    ours, theirs = (f"{hour.metrics['right_first_time']:.1%}" for hour in (worse, good))
    assert worse.verdict == f"not promoted: {ours} right first time, against {theirs} for version 2"


def test_workers_follow_a_reviewer_and_a_rerun_does_not_undo_the_choice(case, client):
    name = trained(case, **UNTRAINED).hours[0].model
    first = champion_of(case)
    trained(case, **GOOD)
    assert champion_of(case).weights != first.weights

    client.set_registered_model_alias(name, "champion", "1")
    assert champion_of(case) == first
    assert trained(case, **GOOD).hours[0].champion == 1
    assert "passed over" in trained(case, **GOOD, force=True).hours[0].verdict
    assert champion_of(case) == first


def test_a_pin_holds_against_a_better_model_until_it_is_lifted(case, client):
    name = trained(case, **UNTRAINED).hours[0].model
    versions.promote(client, versions.named_model(client, name), 1, pin=True)
    assert trained(case, **GOOD).hours[0].champion == 1
    versions.promote(client, versions.named_model(client, name), 1, pin=False)
    assert trained(case, **GOOD, sampling={"seed": 1}).hours[0].champion == 3
