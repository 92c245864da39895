"""What some publishers' files mean without saying it. Anything that a file or a study does say goes first."""

import re
from dataclasses import dataclass

from pima_core.formats.tables import Table
from pima_core.formats.timeseries.labels.wording import words
from pima_core.formats.timeseries.layout import Edge
from pima_core.formats.timeseries.stamps import DateOrder

_COLUMNS_SEARCHED = 20


@dataclass(frozen=True)
class Publisher:
    name: str = ""
    headings: tuple[tuple[str, ...], ...] = ()  # its files have a heading of each group
    word: str = ""  # or this word in a heading
    date_order: DateOrder | None = None
    home: str = "UTC"  # the zone to read in where the caller gives none
    clock: str | None = None  # the zone of all its stamps, where that is not the local time
    market: str = ".*"  # the callers' zones for which `clock` holds. Elsewhere the file only lends its daily shape
    edge: Edge | None = None  # of steps under an hour, where the first and last stamps leave it open
    always_ending: bool = False  # whatever the first and last stamps
    mwh_means_mw: bool = False

    def clock_in(self, local: str) -> str | None:
        return self.clock if re.fullmatch(self.market, local) else None


_NORTH_AMERICA = "(America|Canada|US)/.*|EST5EDT|CST6CDT"
_EIA_AREAS = ("respondent", "subba", "fromba", "toba")
PUBLISHERS = (  # the first that fits
    Publisher(
        "NYISO",
        (("time stamp",), ("fuel category",)),
        date_order="mdy",
        home="America/New_York",
        edge="ending",
        mwh_means_mw=True,
    ),
    Publisher(
        "NYISO",
        (("time stamp",), ("ptid", "zone id", "nyiso", "capitl", "n.y.c.")),
        date_order="mdy",
        home="America/New_York",
        edge="beginning",
    ),
    Publisher("ERCOT", (("dst flag", "repeated hour flag"),), date_order="mdy", home="America/Chicago"),
    Publisher(
        "AEMO",
        (("settlement date", "interval datetime"), ("region", "region id", "duid")),
        date_order="dmy",
        home="Australia/Brisbane",
        clock="AEST",
        market="Australia/(?!Perth).*",
        edge="ending",
    ),
    Publisher(
        "EIA", (("period",), (*_EIA_AREAS, *(f"{each}-name" for each in _EIA_AREAS))), clock="UTC", always_ending=True
    ),
    Publisher(
        "IESO",
        (("hour",), ("ontario demand", "hoep", "essa")),  # the last is one of its zones
        home="America/Toronto",
        clock="EST",
        market=_NORTH_AMERICA,
    ),
    Publisher(
        "IESO",
        (("delivery date",), ("generator",), ("fuel type",), ("measurement",)),
        home="America/Toronto",
        clock="EST",
        market=_NORTH_AMERICA,
    ),
    Publisher(
        "MISO",
        (("market day",), ("load resource zone", "mtlf (mwh)", "miso mtlf (mwh)")),
        date_order="mdy",
        home="America/Chicago",
        clock="EST",
        market=_NORTH_AMERICA,
    ),
    Publisher("RTE", (("périmètre",), ("nature",), ("heures", "heure")), date_order="dmy", home="Europe/Paris"),
    Publisher("PJM", word="ept", date_order="mdy", home="America/New_York"),
    Publisher("ENTSO-E", word="mtu", date_order="dmy"),
)


def publisher_of(table: Table) -> Publisher:
    """One without a name, if the headings fit none."""
    used = {word for column in table.columns[:_COLUMNS_SEARCHED] for word in words(column)}
    for each in PUBLISHERS:
        if each.word in used if each.word else all(table.find(*group) for group in each.headings):
            return each
    return Publisher()
