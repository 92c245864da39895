"""What some publishers' files mean without saying it. Anything that a file or a study does say goes first."""

from dataclasses import dataclass

from pima_core.formats.tables import Table
from pima_core.formats.timeseries.labels.wording import words
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.stamps import DateOrder

_NYISO_HEADINGS = ("ptid", "fuel category", "zone id", "nyiso", "capitl", "n.y.c.")


@dataclass(frozen=True)
class Customs:
    date_order: DateOrder | None = None
    home: str = "UTC"  # the zone to read in where the caller gives none
    clock: str | None = None  # the zone of all its stamps, whatever the local time
    edge: Edge | None = None  # where the first and last stamps leave it open
    mwh_means_mw: bool = False


def customs_of(table: Table, local: str | None) -> Customs:
    """`local` is the zone that the caller gives."""
    if table.find("time stamp") and table.find(*_NYISO_HEADINGS):
        fuel_mix = bool(table.find("fuel category"))
        return Customs("mdy", "America/New_York", None, "ending" if fuel_mix else "beginning", fuel_mix)
    if table.find("dst flag", "repeated hour flag"):  # ERCOT
        return Customs("mdy", "America/Chicago")
    if table.find("settlement date", "interval datetime") and table.find("region", "region id", "duid"):  # AEMO
        in_its_market = local is None or (local.startswith("Australia/") and local != "Australia/Perth")
        return Customs("dmy", "Australia/Brisbane", "AEST" if in_its_market else None, "ending")
    used = {word for column in table.columns[:20] for word in words(column)}
    if "ept" in used:  # PJM
        return Customs("mdy", "America/New_York")
    return Customs("dmy") if "mtu" in used else Customs()  # ENTSO-E
