"""Days with clock changes, from the commitment to certified costs."""

from datetime import date

import numpy as np
import pytest

from pima_core.optimization.dcopf import solve_dcopf
from pima_services import open_run
from tests.support.runs import run_pima
from tests.support.studies import write_study


@pytest.mark.parametrize(("day", "hours"), [(date(2018, 3, 11), 23), (date(2018, 11, 4), 25)])
def test_train_and_clear(tmp_path, home, capfd, day, hours):
    study = write_study(tmp_path, day, extra="[training]\nsamples = 20\nmax_epochs = 1\n")
    modelled = [1, 2, hours - 1]  # around the change, and the last; a model for every hour would only take longer
    chosen = "--hours", ",".join(map(str, modelled)), "--workers", 0
    assert run_pima(capfd, "train", study, *chosen).status == 0
    assert run_pima(capfd, "clear", study, *chosen, "--sample", 5, "--out", tmp_path / "some").status == 0
    assert run_pima(capfd, "clear", study, "--no-model", "--sample", 5, "--out", tmp_path / "all").status == 0

    some, whole = open_run(tmp_path / "some"), open_run(tmp_path / "all")
    assert list(whole.hours) == list(range(hours))
    assert np.diff([hour.start.timestamp() for hour in whole.plan.hours]).tolist() == [3600] * (hours - 1)
    assert all(hour.model for hour in some.plan.hours)
    for key, _, result in some.results():
        assert result.hour.fingerprint == whole.hour(key).fingerprint
        assert result.cost[0] == pytest.approx(solve_dcopf(result.hour, result.inputs[0], "clarabel").cost, rel=1e-7)
