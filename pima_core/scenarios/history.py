"""Wind errors as a history shows them: each farm's own distribution, joined by a Gaussian copula.

A farm's error depends on its forecast: near zero it can only be upward, and near capacity only downward. So the
history is cut into bands of forecast, and each band keeps its own quantiles of actual less forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats

LEAST_HOURS = 100
_MOST_BANDS = 12
_HOURS_A_BAND = 300
_SCORE_STEP = 0.2
_SCORES = _SCORE_STEP * np.arange(-18, 19)  # the standard normal values at which quantiles are kept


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
    """Each farm's errors and the (farms, farms) correlation of their normal scores, from (hours, farms) MW."""
    fits = [_fit_farm(*history) for history in zip(forecast.T, actual.T, strict=True)]
    scores = np.column_stack([scores - scores.mean() for _, scores in fits])
    scores /= np.maximum(np.linalg.norm(scores, axis=0), 1e-9)  # a farm whose error never varies is independent
    correlation = scores.T @ scores
    np.fill_diagonal(correlation, 1)
    return tuple(errors for errors, _ in fits), correlation


def quantile_table(farms: Sequence[FarmErrors], forecast: Floats) -> Floats:
    """(farms, scores) the quantiles of available MW in an hour with this forecast."""
    return np.array([mw + errors.at(mw) for errors, mw in zip(farms, forecast, strict=True)])


def wind_at_scores(table: Floats, normals: Floats) -> Floats:
    """(scenarios, farms) MW at these standard normal values. Nothing goes beyond the extremes of the history."""
    position = np.clip((normals - _SCORES[0]) / _SCORE_STEP, 0, len(_SCORES) - 1)
    below = position.astype(np.intp)
    position -= below
    below += len(_SCORES) * np.arange(len(table))
    wind: Floats = table.take(below) + position * np.diff(table, append=0).take(below)
    return wind


def _fit_farm(forecast: Floats, actual: Floats) -> tuple[FarmErrors, Floats]:
    from scipy.special import ndtr, ndtri
    from scipy.stats import rankdata

    count = int(np.clip(len(forecast) // _HOURS_A_BAND, 2, _MOST_BANDS))
    band_of = np.quantile(forecast, np.arange(1, count) / count).searchsorted(forecast)
    error, scores = actual - forecast, np.empty(len(forecast))
    means, quantiles = [], []
    for band in np.unique(band_of):
        hours = band_of == band
        means.append(round(float(forecast[hours].mean()), 3))
        quantiles.append(tuple(np.quantile(error[hours], ndtr(_SCORES), method="hazen").round(3).tolist()))
        scores[hours] = ndtri((rankdata(error[hours]) - 0.5) / hours.sum())
    return FarmErrors(tuple(means), tuple(quantiles)), scores
