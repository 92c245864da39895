"""The families of columns that the statistics' tables are made of. NaN stands for "not known"."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pima_core.arrays import Floats
from pima_core.risk.estimates import estimate_mean, estimate_quantile, estimate_share
from pima_core.risk.histogram import Histogram
from pima_core.risk.moments import Moments

Columns = dict[str, NDArray[Any]]

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
RISK_LEVELS = (95, 99)  # per cent


def mean_columns(name: str, mean: Floats, squares: Floats, count: int, floor: float = -math.inf) -> Columns:
    """The mean with its interval, and the standard deviation."""
    std = np.sqrt(squares / (count - 1 if count > 1 else math.nan))
    estimate = estimate_mean(mean + (0.0 if count else math.nan), std, count, floor)
    return estimate.columns(f"{name}_mean") | {f"{name}_std": std}


def moment_columns(name: str, moments: Moments, floor: float = -math.inf) -> Columns:
    return mean_columns(name, moments.mean, moments.squares, moments.count, floor)


def probability_columns(event: str, moments: Moments) -> Columns:
    """The share of scenarios in which a quantity is positive."""
    return estimate_share(moments.positive, moments.count).columns(f"{event}_probability")


def sample_columns(name: str, ordered: Floats) -> Columns:
    """Percentiles of each row of sorted values."""
    columns: Columns = {}
    for percent in PERCENTILES:
        columns |= estimate_quantile(ordered, percent / 100).columns(f"{name}_p{percent:02}")
    return columns


def histogram_columns(name: str, histogram: Histogram) -> Columns:
    """One row: extremes and percentiles, and the most that binning can have moved each percentile."""
    columns: Columns = {f"{name}_min": histogram.least, f"{name}_max": histogram.greatest}
    for percent in PERCENTILES:
        estimate, error = histogram.quantile(percent / 100)
        columns |= estimate.columns(f"{name}_p{percent:02}") | {f"{name}_p{percent:02}_error": error}
    return columns


def risk_columns(name: str, histogram: Histogram) -> Columns:
    """One row: value at risk and conditional value at risk."""
    columns: Columns = {}
    for percent in RISK_LEVELS:
        for measure, read in (("var", histogram.quantile), ("cvar", histogram.tail_mean)):
            estimate, error = read(percent / 100)
            columns |= estimate.columns(f"{name}_{measure}{percent}") | {f"{name}_{measure}{percent}_error": error}
    return columns


def stacked(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def chosen(columns: Columns, rows: slice) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def arrow_table(columns: Columns) -> pa.Table:
    """NaN becomes null, which Parquet, CSV and JSON all understand."""
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
