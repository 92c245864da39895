"""What the map of a long run shows: each bus's mean price over the whole span, and the lines that bind."""

from collections import defaultdict

import numpy as np

from pima_core.formats.coordinates import Coordinates
from pima_core.results.period_tables import PEAKS
from pima_services.report.figures import amount, money
from pima_services.report.map_data import MapLine, grid_data, with_nulls
from pima_services.report.outlook import Row
from pima_services.report.span.tables import Span

MOST_RINGS = 30  # more would hide the prices
LIMITS_OF_A_LINE = 4  # listed beside the map


def map_data(span: Span, coordinates: Coordinates | None) -> dict[str, object]:
    hour = span.run.first_hour
    by_peak = (span.table("buses_by_span", peak)["lmp_mean"].to_numpy() for peak in PEAKS)
    prices = [each.round(2) if len(each) else np.full(len(hour.case.buses), np.nan) for each in by_peak]
    return {
        "grid": grid_data(hour, coordinates, span.names),
        "bus_prices": list(map(with_nulls, prices)),
        "first_bus": int(np.nan_to_num(prices[0], nan=-np.inf).argmax()),
        "lines": [line._asdict() for line in _lines(span.limits)],
    }


def _lines(limits: list[Row]) -> list[MapLine]:
    """The branches with the highest rent have rings, whose sizes follow it."""
    by_line: dict[str, list[Row]] = defaultdict(list)
    for limit in limits:
        if limit["line"]:
            by_line[limit["line"]].append(limit)
    rents = {key: sum(limit["rent_mean"] for limit in own) for key, own in by_line.items()}
    keys = sorted(rents, key=lambda key: -rents[key])
    ringed = [key for key in keys if key.isdigit()][:MOST_RINGS]
    rings = {key: max(round(rents[key] / (rents[ringed[0]] or 1), 3), 0.001) for key in ringed}
    return [
        MapLine(
            key,
            f"{money(rents[key])} of congestion rent",
            list(map(_fact, by_line[key][:LIMITS_OF_A_LINE])),
            rings.get(key, 0),
        )
        for key in keys
    ]


def _fact(limit: Row) -> tuple[str, str]:
    outage = "".join(limit["title"].partition(" for the loss of ")[1:])
    return f"Hours binding{outage}", amount(limit["binding_hours_mean"])
