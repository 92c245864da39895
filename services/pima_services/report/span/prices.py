"""A long run's zone prices hour by hour: their duration curves, and as many of them as a page has room for."""

import json
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pima_core.arrays import Floats
from pima_core.formats.instants import seconds_of
from pima_core.intervals import by_day
from pima_core.results.period_sums import PERCENTILES
from pima_core.results.period_tables import PEAKS
from pima_services.report.day_ahead import Ahead
from pima_services.report.map_data import with_nulls
from pima_services.report.span.tables import Span

BANDS = tuple(f"p{percent:02}" for percent in PERCENTILES)
SHARES = np.arange(101)  # % of the hours, at which a duration curve has its points
MOST_DAYS_AHEAD = 62

Cents = list[int | None]


@dataclass(frozen=True, eq=False)
class HourlyPrices:
    mean: Floats  # (zones, intervals) $/MWh, NaN for no price; the zones are those of `Span.zones`
    bands: dict[str, Floats]  # the same for each of BANDS; empty for one scenario
    on_peak: np.ndarray  # (intervals,)
    sampled: int  # the fewest scenarios that a day's percentiles come from

    @classmethod
    def of(cls, span: Span) -> Self:
        table, intervals = span.run.table("prices"), span.run.intervals
        column = np.searchsorted([each.begins for each in intervals], seconds_of(table["time"]))
        row = pc.index_in(table["area"], pa.array(list(span.zones), table["area"].type)).fill_null(-1).to_numpy()

        def by_zone(name: str) -> Floats:
            prices = np.full((len(span.zones), len(intervals)), np.nan)
            prices[row[row >= 0], column[row >= 0]] = table[f"lmp_{name}"].to_numpy()[row >= 0]
            return prices

        bands = {name: by_zone(name) for name in BANDS if span.has_spread}
        on_peak = np.array([span.run.about.peak.includes(each) for each in intervals])
        return cls(by_zone("mean"), bands, on_peak, pc.min(table["sampled"]).as_py())

    def duration_curves(self, zone: int) -> list[list[object] | None]:
        """For each of PEAKS: the mean price that is reached in each of SHARES of the hours. None without hours."""
        hours = dict(zip(PEAKS, (True, self.on_peak, ~self.on_peak), strict=True))
        chosen = (self.mean[zone, hours[peak] & ~np.isnan(self.mean[zone])] for peak in PEAKS)
        return [with_nulls(np.percentile(each, 100 - SHARES).round(2)) if len(each) else None for each in chosen]

    def within(self, room: int) -> list[dict[str, Cents]]:
        """Each zone's series in cents, with its bands as distances from the mean, in about `room` bytes of JSON.

        All means go before any bands, and the whole system keeps both in any case.
        """
        means = np.round(100 * self.mean)
        zones = range(len(means))
        series: list[dict[str, Cents]] = [{} for _ in zones]
        for zone, are_bands in [(0, False), (0, True), *((zone, kind) for kind in (False, True) for zone in zones[1:])]:
            bands = {name: np.round(100 * each[zone]) - means[zone] for name, each in self.bands.items()}
            more = {name: _whole(each) for name, each in (bands if are_bands else {"mean": means[zone]}).items()}
            room -= len(json.dumps(more, separators=(",", ":")))
            if room < 0 and zone:
                break
            series[zone] |= more
        return series


def day_ahead_prices(span: Span) -> list[list[dict[int | None, float]]] | None:
    """For each zone and day, $/MWh by the hour. None if the run does not store them, or has too many days."""
    run = span.run
    if not 0 < len(run.plan.day_ahead) <= MOST_DAYS_AHEAD:
        return None
    days = [{hour.hour: Ahead.of(run, hour).zones for hour in own} for own in by_day(run.day_ahead.intervals).values()]
    days = [own for own, day in zip(days, run.day_ahead.days, strict=True) if day in run.days]
    return [
        [{hour: round(zones[area], 2) for hour, zones in day.items() if area in zones} for day in days]
        for area in span.zones
    ]


def _whole(values: Floats) -> Cents:
    return [None if math.isnan(value) else int(value) for value in values.tolist()]
