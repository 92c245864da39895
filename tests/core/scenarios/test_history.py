import numpy as np
import pytest
from scipy import stats

from pima_core.formats.timeseries import read_series
from pima_core.scenarios.correlation import correlate, mixing_matrix
from pima_core.scenarios.history import fit_errors, quantile_table, wind_at_scores
from tests.support.reference import shared


def test_a_known_skewed_law_is_recovered():
    rng = np.random.default_rng(0)
    forecast = rng.uniform(20, 100, (20_000, 2))
    normals = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], len(forecast))
    errors, copula = fit_errors(forecast, forecast * np.exp(0.4 * normals))
    scores = np.array([[-2.0], [0], [1], [2]])
    wind = wind_at_scores(quantile_table(errors, np.array([40.0, 80.0])), np.tile(scores, 2))
    np.testing.assert_allclose(wind, [40, 80] * np.exp(0.4 * scores), rtol=0.05)
    assert copula[0, 1] == pytest.approx(0.7, abs=0.03)


def test_a_farm_that_never_errs_keeps_its_forecast():
    forecast = np.column_stack([np.zeros(200), np.arange(200.0)])
    errors, copula = fit_errors(forecast, forecast + [0, 1] * np.sin(forecast))
    assert not wind_at_scores(quantile_table(errors, np.array([0.0, 50.0])), np.full((1, 2), -9.0))[0, 0]
    np.testing.assert_allclose(copula, np.eye(2), atol=1e-5)


def test_a_fit_to_odd_months_of_rts_gmlc_describes_the_even_ones():
    forecasts, actuals = (read_series(shared(f"rts-gmlc/{name}_wind.csv")) for name in ("DAY_AHEAD", "REAL_TIME"))
    hours = forecasts.hours()
    forecast, actual = (series.means(hours, forecasts.names) for series in (forecasts, actuals))
    odd = hours.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 2 == 0
    errors, copula = fit_errors(forecast[odd], actual[odd])
    normals = correlate(np.random.default_rng(0).standard_normal(((~odd).sum(), 5, 4)), mixing_matrix(copula))
    wind = [wind_at_scores(quantile_table(errors, mw), z) for mw, z in zip(forecast[~odd], normals, strict=True)]
    drawn = (np.clip(wind, 0, actual[odd].max(axis=0)) - forecast[~odd, None]).reshape(-1, 4)
    seen = (actual - forecast)[~odd]

    assert stats.ks_2samp(seen, drawn).statistic.max() < 0.08
    in_the_tails = (seen < np.quantile(drawn, 0.025, axis=0)) | (seen > np.quantile(drawn, 0.975, axis=0))
    np.testing.assert_allclose(in_the_tails.mean(axis=0), 0.05, atol=0.035)
    between_the_halves = np.abs(np.corrcoef((actual - forecast)[odd].T) - np.corrcoef(seen.T))
    assert (np.abs(np.corrcoef(drawn.T) - np.corrcoef(seen.T)) < between_the_halves + 0.04).all()
