"""Each battery's expected course through a run's hours."""

from dataclasses import dataclass

import pyarrow.compute as pc

from pima_services.report.outlook import Outlook, Row

COLUMNS = {
    "taken": "charging_mw_mean",
    "given": "discharging_mw_mean",
    "held": "charge_mwh_mean",
    "revenue": "revenue_mean",
}


@dataclass(frozen=True)
class BatteryDay:
    name: str
    bus: int  # its number
    hours: list[Row]  # the hour's `label`, the `price` at the bus, and COLUMNS: None if no scenario has an answer

    def total(self, column: str) -> float:
        return float(sum(hour[column] or 0.0 for hour in self.hours))


def battery_days(outlooks: list[Outlook]) -> list[BatteryDay]:
    """In the order of the table of batteries, which is the same in every hour."""
    return [
        BatteryDay(rows[0]["name"], rows[0]["bus"], list(map(_in_hour, rows, outlooks)))
        for rows in zip(*(hour.batteries for hour in outlooks), strict=True)
    ]


def _in_hour(battery: Row, hour: Outlook) -> Row:
    price = hour.buses.filter(pc.field("bus") == battery["bus"])["lmp_mean"][0].as_py()
    return {"label": hour.label, "price": price} | {name: battery[column] for name, column in COLUMNS.items()}
