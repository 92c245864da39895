"""Fit wind errors to the odd months of RTS-GMLC's year, and compare draws with the even months, which it never saw.

python benchmarks/fitted_errors.py FOLDER [--figure docs/images/fitted_errors.png]

FOLDER holds RTS-GMLC's DAY_AHEAD_wind.csv and REAL_TIME_wind.csv.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import ks_2samp

from pima_core.arrays import Floats, Ints
from pima_core.formats.timeseries import read_series
from pima_core.scenarios.correlation import correlate, mixing_matrix
from pima_core.scenarios.history import fit_errors, quantile_table, wind_at_scores
from pima_core.scenarios.normals import random_block

DRAWS = 200  # for each hour
SEEN = "left-out months"


def read_history(folder: Path) -> tuple[tuple[str, ...], Ints, Floats, Floats]:
    forecasts, actuals = (read_series(folder / f"{name}_wind.csv") for name in ("DAY_AHEAD", "REAL_TIME"))
    hours, names = forecasts.hours(), forecasts.names
    month = hours.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    return names, month, forecasts.means(hours, names), actuals.means(hours, names)


def draw_errors(forecast: Floats, actual: Floats, new_forecast: Floats) -> dict[str, Floats]:
    """(hours, DRAWS, farms) MW of error around each new forecast, by the fit and by equation (12)."""
    errors, correlation = fit_errors(forecast, actual)
    mixing, capacity = mixing_matrix(correlation), np.maximum(forecast, actual).max(axis=0)
    fitted, independent = [], []
    for hour, mw in enumerate(new_forecast):
        normals = random_block(0, (), hour, len(mw))[:DRAWS]
        fitted.append(wind_at_scores(quantile_table(errors, mw), correlate(normals, mixing)).clip(0, capacity) - mw)
        independent.append((mw * (1 + 0.15 * normals)).clip(0) - mw)
    return {"fitted": np.array(fitted), "15% noise": np.array(independent)}


def with_total(errors: Floats) -> Floats:
    return np.concatenate([errors, errors.sum(axis=-1, keepdims=True)], axis=-1)


def print_marginals(names: tuple[str, ...], seen: Floats, drawn: dict[str, Floats]) -> None:
    print("| farm | errors | mean | s.d. | 1% | 99% | KS distance | hours in the 90% band |\n" + "|---" * 8 + "|")
    for farm, name in enumerate((*names, "total")):
        real = with_total(seen)[:, farm]
        for label, errors in {SEEN: seen[:, None], **drawn}.items():
            mw = with_total(errors)[..., farm]
            cells = [f"{value:.0f}" for value in (mw.mean(), mw.std(), *np.quantile(mw, [0.01, 0.99]))]
            low, high = np.quantile(mw, [0.05, 0.95], axis=1)
            fit = [f"{ks_2samp(real, mw.ravel()).statistic:.3f}", f"{((low <= real) & (real <= high)).mean():.0%}"]
            print("|", " | ".join([name, label, *cells, *(["", ""] if label == SEEN else fit)]), "|")


def print_dependence(names: tuple[str, ...], seen: Floats, drawn: dict[str, Floats]) -> None:
    pairs = list(zip(*np.triu_indices(len(names), 1), strict=True))
    headings = [f"{names[i][:3]}–{names[j][:3]}" for i, j in pairs]
    print("\n| errors |", " | ".join(headings), "| all in their lowest 10% |\n" + "|---" * (len(pairs) + 2) + "|")
    for label, errors in {SEEN: seen, **drawn}.items():
        mw = errors.reshape(-1, len(names))
        correlation, together = np.corrcoef(mw.T), (mw <= np.quantile(mw, 0.1, axis=0)).all(axis=1).mean()
        print(f"| {label} |", " | ".join(f"{correlation[pair]:.2f}" for pair in pairs), f"| {together:.1%} |")


def plot(names: tuple[str, ...], seen: Floats, drawn: dict[str, Floats], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.1), layout="constrained")
    levels = np.concatenate([[0.002, 0.005], np.linspace(0.01, 0.99, 50), [0.995, 0.998]])
    for farm, (name, axes) in enumerate(zip((*names, "total"), figure.subplots(1, len(names) + 1), strict=True)):
        real = np.quantile(with_total(seen)[:, farm], levels)
        axes.plot(real, real, color="0.6", linewidth=1)
        for (label, errors), colour, marker in zip(drawn.items(), ("#0072b2", "#d55e00"), "ox", strict=True):
            axes.plot(real, np.quantile(with_total(errors)[..., farm], levels), marker, c=colour, ms=3, label=label)
        axes.set(title=name, xlabel="left-out error (MW)", ylabel="" if farm else "drawn error (MW)")
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figure", type=Path)
    arguments = parser.parse_args()
    names, month, forecast, actual = read_history(arguments.folder)
    odd = month % 2 == 1
    drawn, seen = draw_errors(forecast[odd], actual[odd], forecast[~odd]), (actual - forecast)[~odd]
    print(f"Fitted to {odd.sum():,} hours and compared with {len(seen):,}. Errors are actual less forecast, in MW.\n")
    print_marginals(names, seen, drawn)
    print_dependence(names, seen, drawn)
    if arguments.figure:
        plot(names, seen, drawn, arguments.figure)


if __name__ == "__main__":
    main()
