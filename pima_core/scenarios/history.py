"""Wind errors as a history shows them: each farm's own distribution, joined by a Gaussian copula.

A farm's error depends on its forecast: near zero it can only be upward, and near capacity only downward. So the
history is cut into bands of forecast, and each band keeps its own quantiles of actual less forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.scenarios.correlation import correlate, mixing_matrix

LEAST_HOURS = 100
_MOST_BANDS = 12
_HOURS_A_BAND = 300
_MATCHING_DRAWS = 30_000
_MATCHING_ROUNDS = 6
_SCORE_STEP = 0.2
SCORES = _SCORE_STEP * np.arange(-18, 19)  # the standard normal values at which quantiles are kept


@dataclass(frozen=True)
class FarmErrors:
    """One farm's errors in MW."""

    forecasts: tuple[float, ...]  # the mean forecast of each band, rising
    quantiles: tuple[tuple[float, ...], ...]  # (bands, scores)

    def at(self, forecast: float) -> Floats:
        """(scores,) the quantiles for a forecast, between those of the bands on either side."""
        bands = len(self.forecasts)
        weights = np.maximum(0, 1 - np.abs(np.arange(bands) - np.interp(forecast, self.forecasts, range(bands))))
        quantiles: Floats = (weights[:, None] * self.quantiles).sum(axis=0)
        return quantiles


def fit_errors(forecast: Floats, actual: Floats) -> tuple[tuple[FarmErrors, ...], Floats]:
    """Each farm's errors and the copula's (farms, farms) correlation, from (hours, farms) MW."""
    farms, bands = zip(*(_fit_farm(*history) for history in zip(forecast.T, actual.T, strict=True)), strict=True)
    first_band = np.cumsum([0] + [len(farm.forecasts) for farm in farms[:-1]])
    quantiles = np.concatenate([farm.quantiles for farm in farms])
    return farms, _matching_copula(_correlation(actual - forecast), quantiles, first_band + np.column_stack(bands))


def fit_persistence(hours: Ints, forecast: Floats, actual: Floats) -> float | None:
    """The correlation between a farm's errors in one hour and the next, or None if too few `hours` are consecutive.

    It is that of the errors' normal scores within their bands, as they are drawn, and farms count by their variance.
    """
    from scipy.special import ndtri
    from scipy.stats import rankdata

    earlier, errors = np.flatnonzero(np.diff(hours) == 1), actual - forecast
    if len(earlier) < LEAST_HOURS // 2:
        return None
    scores = np.zeros_like(errors)
    for farm in range(errors.shape[1]):
        band_of = _bands(forecast[:, farm])
        for inside in band_of == np.arange(band_of.max() + 1)[:, None]:
            scores[inside, farm] = ndtri((rankdata(errors[inside, farm]) - 0.5) / inside.sum())
    scores *= errors.std(axis=0)
    pairs = np.column_stack([scores[earlier].ravel(), scores[earlier + 1].ravel()])
    return round(float(np.clip(_correlation(pairs)[0, 1], 0, 1)), 3)


def quantile_table(farms: Sequence[FarmErrors], forecast: Floats) -> Floats:
    """(farms, scores) the quantiles of available MW in an hour with this forecast."""
    return np.array([mw + errors.at(mw) for errors, mw in zip(farms, forecast, strict=True)])


def wind_at_scores(table: Floats, normals: Floats) -> Floats:
    """(scenarios, farms) MW at these standard normal values, from a `quantile_table`."""
    return _interpolate(table, np.arange(len(table)), normals)


def scores_of(available: Floats, quantiles: Floats) -> Floats:
    """The standard normal values behind these MW, given the farm's (scores,) quantiles.

    A value at zero or at capacity could have come from a whole tail of them, and gets the mean of that tail.
    """
    from scipy.stats import norm

    low, high = np.flatnonzero(quantiles == quantiles[0])[-1], np.flatnonzero(quantiles == quantiles[-1])[0]
    scores: Floats = np.interp(available, quantiles[low : high + 1], SCORES[low : high + 1])
    scores[available <= quantiles[0]] = -norm.pdf(SCORES[low]) / norm.cdf(SCORES[low])
    scores[available >= quantiles[-1]] = norm.pdf(SCORES[high]) / norm.sf(SCORES[high])
    return scores


def _interpolate(quantiles: Floats, rows: Ints, normals: Floats) -> Floats:
    """Each value's quantile in its row. Nothing goes beyond the extremes of the history."""
    position = np.clip((normals - SCORES[0]) / _SCORE_STEP, 0, len(SCORES) - 1)
    below = position.astype(np.intp)
    position -= below
    below += len(SCORES) * rows
    values: Floats = quantiles.take(below) + position * np.diff(quantiles, append=0).take(below)
    return values


def _fit_farm(forecast: Floats, actual: Floats) -> tuple[FarmErrors, Ints]:
    """The farm's errors, and the band of each hour."""
    from scipy.special import ndtr

    band_of = _bands(forecast)
    bands = [band_of == band for band in range(band_of.max() + 1)]
    means = np.round([forecast[hours].mean() for hours in bands], 3)
    quantiles = np.round([np.quantile((actual - forecast)[hours], ndtr(SCORES), method="hazen") for hours in bands], 3)
    return FarmErrors(tuple(means.tolist()), tuple(map(tuple, quantiles.tolist()))), band_of


def _bands(forecast: Floats) -> Ints:
    """The band of each hour. Equal forecasts stay together."""
    count = int(np.clip(len(forecast) // _HOURS_A_BAND, 2, _MOST_BANDS))
    edges = np.quantile(forecast, np.arange(1, count) / count)
    return np.unique(edges.searchsorted(forecast), return_inverse=True)[1]


def _matching_copula(target: Floats, quantiles: Floats, rows: Ints) -> Floats:
    """The correlation of normals under which errors, drawn for the history's own forecasts, have the `target` one.

    Skewed errors are less correlated than the normals behind them, so the history's own figure would understate
    the risk that farms fall short together. Each round draws errors and adds what is still missing.
    """
    rows = np.tile(rows, (-(-_MATCHING_DRAWS // len(rows)), 1))
    normals = np.random.default_rng(0).standard_normal(rows.shape)
    mixing = mixing_matrix(target)
    for _ in range(_MATCHING_ROUNDS):
        drawn = _interpolate(quantiles, rows, correlate(normals, mixing))
        mixing = mixing_matrix(mixing.T @ mixing + target - _correlation(drawn))
    return mixing.T @ mixing


def _correlation(errors: Floats) -> Floats:
    """Pearson's, in which a farm whose error never varies is independent of the others."""
    centred = errors - errors.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-6)
    correlation: Floats = centred.T @ centred
    np.fill_diagonal(correlation, 1)
    return correlation
