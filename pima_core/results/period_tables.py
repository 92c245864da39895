"""The statistics by day, by month and for the whole span. Their names and columns are described in docs/risk.md."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow as pa

from pima_core.arrays import Floats
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.results.codec import interval_columns
from pima_core.results.period_sums import OF_GENERATORS, PERCENTILES, TOTALS, DaySums, PeriodSums, percentiles_of
from pima_core.risk.columns import Columns, arrow_table
from pima_core.risk.estimates import student_factor

PERIODS = ("day", "month", "span")
PEAKS = ("all", "on-peak", "off-peak")
KINDS = ("summary", "zones", "buses", "generators", "limits")
NAMES = (*(f"{kind}_by_{period}" for kind in KINDS for period in PERIODS), "prices")
NEGLIGIBLE_MWH = 1e-5


def period_tables(days: Iterable[DaySums], first: Interval, hour: Hour) -> Iterator[tuple[str, pa.Table]]:
    """Pieces of the tables NAMES, each table's in order. `days` come in order, and one day's scenarios together.

    `first` is any interval of the run, and `hour` any of its markets.
    """

    def interval_at(begins: int) -> Interval:
        return replace(first, begins=int(begins))

    span: PeriodSums | None = None
    whole_days = (_together(list(same)) for _, same in groupby(days, lambda each: interval_at(each.begins[0]).day))
    for month, same in groupby(whole_days, lambda each: f"{interval_at(each.begins[0]).day:%Y-%m}"):
        of_month: PeriodSums | None = None
        for some in _batched(same):
            yield from _tables(
                "day", [interval_at(each.begins[0]).day for each in some], [each.sums for each in some], hour
            )
            yield "prices", _prices(some, [interval_at(begins) for each in some for begins in each.begins], hour)
            for each in some:
                of_month = of_month.then(each.sums) if of_month else each.sums
        assert of_month is not None
        yield from _tables("month", [month], [of_month], hour)
        span = span.then(of_month) if span else of_month
    if span:
        yield from _tables("span", [None], [span], hour)


def _together(parts: list[DaySums]) -> DaySums:
    """In pairs, so that many parts are not copied again and again."""
    if len(parts) == 1:
        return parts[0]
    return _together(parts[: len(parts) // 2]).beside(_together(parts[len(parts) // 2 :]))


def _batched(days: Iterable[DaySums], most_cells: int = 1 << 22) -> Iterator[list[DaySums]]:
    """As many days at once as fit in a bounded memory."""
    batch: list[DaySums] = []
    for day in days:
        batch.append(day)
        if len(batch) * (day.sums.by_scenario.size + day.sums.lmp.size) >= most_cells:
            yield batch
            batch = []
    if batch:
        yield batch


class _Rows:
    """Periods, each for all its hours, its on-peak and its off-peak hours. Those that have no hours are left out."""

    def __init__(self, period: str, labels: Sequence[object], sums: Sequence[PeriodSums]) -> None:
        self._sums, self._kept = sums, np.ones(len(PEAKS) * len(sums), dtype=bool)
        self._kept = self.of("hours") > 0
        self.hours = self.of("hours")
        self.answered = np.where((answered := self.of("answered")) > 0, answered, np.nan)
        self.period = np.repeat(np.arange(len(sums)), len(PEAKS))[self._kept]
        self.peak = np.tile(np.arange(len(PEAKS)), len(sums))[self._kept]
        self._labels = {} if period == "span" else {period: pa.array(labels).take(self.period)}
        self._labels |= {"peak": pa.array(PEAKS).take(self.peak), "hours": pa.array(self.hours)}

    def of(self, name: str) -> Floats:
        """(rows, ...) a field of the sums."""
        return np.concatenate([_with_all(getattr(each, name)) for each in self._sums])[self._kept]

    def table(self, rows: np.ndarray, columns: Columns) -> pa.Table:
        """`columns`, led by the labels of these rows."""
        labels, values = {name: each.take(rows) for name, each in self._labels.items()}, arrow_table(columns)
        return pa.table(labels | dict(zip(values.column_names, values.columns, strict=True)))

    def by_element(self, elements: Columns, columns: Columns) -> pa.Table:
        """From (elements,) labels and (rows, elements) figures."""
        count, rows = len(next(iter(elements.values()))), len(self.hours)
        tiled = {name: np.tile(each, rows) for name, each in elements.items()}
        return self.table(
            np.repeat(np.arange(rows), count), tiled | {name: each.ravel() for name, each in columns.items()}
        )


def _with_all(by_peak: Floats) -> Floats:
    return np.concatenate([by_peak.sum(axis=0, keepdims=True), by_peak])


def _tables(
    period: str, labels: Sequence[object], sums: Sequence[PeriodSums], hour: Hour
) -> Iterator[tuple[str, pa.Table]]:
    rows, buses = _Rows(period, labels, sums), hour.case.buses
    values = rows.of("by_scenario").transpose(0, 2, 1)  # (rows, figures, scenarios)
    totals, prices = values[:, : len(TOTALS)], values[:, len(TOTALS) :] / rows.hours[:, None, None]
    loaded = ~np.isnan(prices[:, 1:]).all(axis=(0, 2))
    mean_price = np.where(buses.in_service, rows.of("lmp") / rows.answered[:, None], np.nan)
    tables = {
        "summary": rows.table(np.arange(len(rows.hours)), _summary(totals, prices[:, 0], hour)),
        "zones": rows.by_element(
            {"area": np.unique(buses.area)[loaded]}, _distribution("lmp", prices[:, 1:][:, loaded])
        ),
        "buses": rows.by_element({"bus": buses.number, "area": buses.area}, {"lmp_mean": mean_price}),
        "generators": _generators(rows, hour),
        "limits": _limits(rows, sums),
    }
    yield from ((f"{kind}_by_{period}", tables[kind]) for kind in KINDS)


def _summary(totals: Floats, price: Floats, hour: Hour) -> Columns:
    count = np.isfinite(price).sum(axis=-1)
    columns: Columns = {"scenarios": count} | _distribution("lmp", price)
    for name, values in zip(TOTALS.values(), totals.transpose(1, 0, 2), strict=True):
        columns |= _distribution(name, values) if name != "emissions" or hour.emissions else {}
        if name.endswith("_mwh"):
            share = (values > NEGLIGIBLE_MWH).sum(axis=-1) / np.where(count > 0, count, np.nan)
            columns[name.replace("_mwh", "_probability").replace("curtailed", "curtailment")] = share
    return columns


def _distribution(name: str, values: Floats) -> Columns:
    """Over the last axis, without its NaNs: the mean with its 95% interval, the deviation and percentiles."""
    count = np.isfinite(values).sum(axis=-1)
    mean = np.nansum(values, axis=-1) / np.where(count > 0, count, np.nan)
    std = np.sqrt(np.nansum((values - mean[..., None]) ** 2, axis=-1) / np.where(count > 1, count - 1, np.nan))
    half_width = std * student_factor(count)
    columns = {"mean": mean, "mean_low": mean - half_width, "mean_high": mean + half_width, "std": std}
    columns |= {f"p{percent:02}": each for percent, each in zip(PERCENTILES, percentiles_of(values), strict=True)}
    return {f"{name}_{figure}": each for figure, each in columns.items()}


def _generators(rows: _Rows, hour: Hour) -> pa.Table:
    table = hour.case.generators
    means = rows.of("generators") * (rows.hours / rows.answered)[:, None, None]
    columns = {
        f"{name}_mean": means[:, at] for at, name in enumerate(OF_GENERATORS) if name != "emissions" or hour.emissions
    }
    labels = {"generator": np.arange(len(table)) + 1, "name": np.array(table.name, dtype=object)}
    return rows.by_element(
        labels | {"bus": hour.case.buses.number[table.bus], "fuel": np.array(table.fuel, dtype=object)}, columns
    )


def _limits(rows: _Rows, sums: Sequence[PeriodSums]) -> pa.Table:
    """Those that bind, with the highest rent first."""
    places, labels, names, figures = list[int](), list[str](), list[str](), [np.zeros((3, 0))]
    for row, (period, peak) in enumerate(zip(rows.period, rows.peak, strict=True)):
        own = sums[period]
        hours, _, rent = of_row = _with_all(own.limits)[peak]
        binding = [at for at in np.argsort(-rent, kind="stable").tolist() if hours[at]]
        places += [row] * len(binding)
        labels += [own.limit_labels[at] for at in binding]
        names += [own.limit_names[at] for at in binding]
        figures.append(of_row[:, binding])
    at, (hours, shadow_price, rent) = np.array(places, dtype=np.int64), np.hstack(figures)
    scale = (rows.hours / rows.answered)[at]
    columns = {"label": np.array(labels, dtype=str), "name": np.array(names, dtype=str)}
    columns |= {
        "binding_hours_mean": hours * scale,
        "shadow_price_when_binding": shadow_price / hours,
        "rent_mean": rent * scale,
    }
    return rows.table(at, columns)


def _prices(days: Sequence[DaySums], intervals: Sequence[Interval], hour: Hour) -> pa.Table:
    """A row for each interval and zone. The whole system has no `area`."""
    count = np.concatenate([each.count for each in days])
    means = np.concatenate([each.price_sums for each in days]) / np.where(count > 0, count, np.nan)[:, None]
    percentiles = np.concatenate([each.percentiles for each in days], axis=1)
    kept = np.flatnonzero(np.append(True, ~np.isnan(means[:, 1:]).all(axis=0)))
    areas = np.tile(np.append(0, np.unique(hour.case.buses.area))[kept], len(intervals))
    columns: Columns = {
        "area": np.ma.masked_array(areas, np.tile(kept == 0, len(intervals))),
        "lmp_mean": means[:, kept].ravel(),
    }
    columns |= {
        f"lmp_p{percent:02}": each[:, kept].ravel() for percent, each in zip(PERCENTILES, percentiles, strict=True)
    }
    columns["sampled"] = np.repeat([each.sampled for each in days], [len(each.begins) * len(kept) for each in days])
    values = arrow_table(columns)
    return pa.table(
        interval_columns(intervals, len(kept)) | dict(zip(values.column_names, values.columns, strict=True))
    )
