"""Load and wind over time, as their publishers lay them out, turned into hourly means."""

from pima_core.formats.timeseries.clock import day_hours
from pima_core.formats.timeseries.layout import Layout
from pima_core.formats.timeseries.reader import is_series, read_series
from pima_core.formats.timeseries.series import Series

__all__ = ["Layout", "Series", "day_hours", "is_series", "read_series"]
