"""The reference hours under `secure.toml` and `full.toml`, against answers that another solver found."""

import numpy as np
import pandas as pd
import pytest

from pima_core import Engine, read_hour
from tests.support.reference import shared


@pytest.mark.parametrize("name", ["A7H-secure", "A17B-secure", "A7H-full", "A17H-full", "F0H-full"])
def test_every_reference_answer_is_matched_without_the_solver(name):
    case, market = name.split("-")
    scenarios, answers = (pd.read_csv(shared(f"markets/{folder}/{name}.csv")) for folder in ("scenarios", "answers"))
    hour = read_hour(shared(f"new-york/{case}.m"), market=shared(f"markets/{market}.toml"), load_areas=[7, 8])
    hour = hour.with_units(column for column in scenarios.filter(like="gen_") if column not in hour.farms)
    result = Engine(hour).clear(scenarios[hour.inputs].to_numpy())

    assert set(result.method) <= {"predicted", "repaired"}
    np.testing.assert_allclose(result.cost, answers.cost, rtol=1e-6)
    np.testing.assert_allclose(result.shed_mw, answers.shed_mw, rtol=0, atol=1e-2)
    lmp, reserves = answers.filter(like="bus_"), answers[[f"reserve_{each.name}" for each in hour.market.reserves]]
    ours, listed = np.hstack([result.lmp(list(lmp)), result.reserve_prices()]), np.hstack([lmp, reserves]).astype(float)
    unique = ~np.isnan(listed)
    np.testing.assert_allclose(ours[unique], listed[unique], rtol=0, atol=0.05)
