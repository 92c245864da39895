import numpy as np
import pytest
from scipy import signal, stats

from pima_core.formats.timeseries import read_series
from pima_core.scenarios.correlation import correlate, mixing_matrix
from pima_core.scenarios.history import fit_errors, fit_persistence, quantile_table, wind_at_scores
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


def test_a_known_persistence_is_recovered_across_gaps():
    rng = np.random.default_rng(0)
    normals = signal.lfilter([0.6], [1, -0.8], rng.standard_normal((10_000, 2)), axis=0)
    forecast, hours = rng.uniform(20, 100, normals.shape), np.flatnonzero(rng.random(len(normals)) < 0.7)
    actual = forecast * np.exp(0.4 * normals)
    assert fit_persistence(hours, forecast[hours], actual[hours]) == pytest.approx(0.8, abs=0.02)
    assert fit_persistence(2 * hours, forecast[hours], actual[hours]) is None


def test_a_fit_to_odd_months_of_rts_gmlc_describes_them_and_the_even_ones():
    forecasts, actuals = (read_series(shared(f"rts-gmlc/{name}_wind.csv")) for name in ("DAY_AHEAD", "REAL_TIME"))
    hours = forecasts.hours()
    forecast, actual = (series.means(hours, forecasts.names) for series in (forecasts, actuals))
    odd = hours.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 2 == 0
    errors, copula = fit_errors(forecast[odd], actual[odd])
    rng = np.random.default_rng(0)
    normals = correlate(rng.standard_normal((len(hours), 5, 4)), mixing_matrix(copula))
    wind = [wind_at_scores(quantile_table(errors, mw), z) for mw, z in zip(forecast, normals, strict=True)]
    drawn, seen = np.clip(wind, 0, actual[odd].max(axis=0)) - forecast[:, None], actual - forecast
    fitted, left_out = drawn[odd].reshape(-1, 4), drawn[~odd].reshape(-1, 4)

    def correlations(errors):
        return np.corrcoef(errors.T)[np.triu_indices(4, 1)]

    def in_the_tails(errors, drawn):
        low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
        return ((errors < low) | (errors > high)).mean(axis=0)

    # In the fitted months, within three standard errors: of a correlation of the draws, and of a share of the hours.
    np.testing.assert_allclose(correlations(fitted), correlations(seen[odd]), atol=3 / np.sqrt(len(fitted)))
    np.testing.assert_allclose(in_the_tails(seen[odd], fitted), 0.05, atol=3 * np.sqrt(0.05 * 0.95 / odd.sum()))

    # The other months may differ by three standard errors between two half-years. Errors persist, so days are drawn.
    days = seen.reshape(-1, 24, 4)
    halves = [correlations(rng.choice(days, len(days) // 2).reshape(-1, 4)) for _ in range(200)]
    assert (np.abs(correlations(left_out) - correlations(seen[~odd])) < 3 * np.sqrt(2) * np.std(halves, axis=0)).all()
    assert stats.ks_2samp(seen[~odd], left_out).statistic.max() < 0.08

    # The limit that docs/scenarios.md states: the fit knows nothing of seasons, and their tails are heavier than its.
    assert set(np.round(100 * in_the_tails(seen[~odd], left_out))) <= {7, 8}
