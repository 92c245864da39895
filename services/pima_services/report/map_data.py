"""What a report's map is drawn on, and what it tells of a line."""

from typing import Any, NamedTuple

import numpy as np

from pima_core.arrays import Floats
from pima_core.formats.coordinates import Coordinates
from pima_core.market.hour import Hour
from pima_services.report.drawing import projected, schematic
from pima_services.report.links import interface_key
from pima_services.report.names import Names


class MapLine(NamedTuple):
    """A branch or an interface of which there is something to say."""

    key: str  # as in an address
    summary: str
    facts: list[tuple[str, str]]  # names and values
    ring: float  # its size, up to 1; 0 for none


def grid_data(hour: Hour, coordinates: Coordinates | None, names: Names) -> dict[str, Any]:
    """For `assets/places.js`. Without coordinates for any bus, the drawing is a schematic."""
    buses, branches = hour.case.buses, hour.case.branches
    degrees = coordinates.of_buses(buses.number) if coordinates else np.full((1, 2), np.nan)
    unplaced = np.isnan(degrees[:, 0])
    points = schematic(hour) if unplaced.all() else projected(degrees)
    return {
        "schematic": bool(unplaced.all()),
        "unplaced": int(np.isnan(points[:, 0]).sum()),
        "numbers": buses.number.tolist(),
        "names": list(names.buses.values()),
        "x": with_nulls(points[:, 0].round(5)),
        "y": with_nulls(points[:, 1].round(5)),
        "branches": [names.branch(hour, row) for row in range(len(branches))],
        "from": branches.from_bus.tolist(),
        "to": branches.to_bus.tolist(),
        "in_service": np.flatnonzero(hour.network.in_service).tolist(),
        "interfaces": {interface_key(each.name): list(map(int, each.branches)) for each in hour.rules.interfaces},
    }


def with_nulls(values: Floats) -> list[object]:
    """JSON has null where NumPy has NaN."""
    listed = values.astype(object)
    listed[np.isnan(values)] = None
    return list(listed.tolist())
