"""Each battery's expected course through a day."""

from dataclasses import dataclass

import pyarrow.compute as pc

from pima_services.report.outlook import Row, Stretch

SUMMED = {"taken": "charging_mw_mean", "given": "discharging_mw_mean", "revenue": "revenue_mean"}


@dataclass(frozen=True)
class BatteryDay:
    """Each of `hours` is a stretch: its `label`, the MWh or $ of SUMMED, and the MWh `held` at its end.

    One of a single interval has the `price` at the bus. A figure is None if no scenario has an answer.
    """

    name: str
    bus: int  # its number
    hours: list[Row]

    def total(self, column: str) -> float:
        return float(sum(hour[column] or 0.0 for hour in self.hours))


def battery_days(stretches: list[Stretch]) -> list[BatteryDay]:
    """In the order of the table of batteries, which is the same in every interval."""
    return [
        BatteryDay(row["name"], row["bus"], [_in_stretch(place, each) for each in stretches])
        for place, row in enumerate(stretches[0].shown.batteries)
    ]


def _in_stretch(place: int, stretch: Stretch) -> Row:
    rows, shown = [one.batteries[place] for one in stretch.outlooks if one.feasible], stretch.shown
    sums = {name: shown.length * sum(row[column] for row in rows) if rows else None for name, column in SUMMED.items()}
    at_bus = shown.buses.filter(pc.field("bus") == shown.batteries[place]["bus"])
    price = at_bus["lmp_mean"][0].as_py() if len(stretch.outlooks) == 1 else None
    return sums | {"label": stretch.label, "price": price, "held": rows[-1]["charge_mwh_mean"] if rows else None}
