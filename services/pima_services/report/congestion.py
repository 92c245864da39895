"""Each limit's congestion over all of a run's hours."""

from collections import defaultdict
from dataclasses import dataclass

from pima_services.report.links import on_map
from pima_services.report.outlook import Outlook, Row

LIKELY = 0.5  # a chance, in some hour


@dataclass(frozen=True)
class LimitDay:
    label: str
    line: str  # its branch or interface, as in an address
    rent: float  # $ expected over the hours
    chances: list[float]  # of congestion, in each hour
    address: str  # of the map, in the hour of its highest rent

    @property
    def is_likely(self) -> bool:
        return max(self.chances) >= LIKELY


def limits_over_the_day(outlooks: list[Outlook]) -> list[LimitDay]:
    """Those that ever bind, by falling rent."""
    rows: dict[str, dict[Outlook, Row]] = defaultdict(dict)
    for hour in outlooks:
        for row in hour.limits:
            rows[row["label"]][hour] = row
    return sorted((_limit_day(by_hour, outlooks) for by_hour in rows.values()), key=lambda limit: -limit.rent)


def leading_limits(limits: list[LimitDay]) -> list[LimitDay]:
    """Those that the findings name: the likely one with the highest rent, then any rarer one that tops it."""
    likely = [limit for limit in limits if limit.is_likely][:1]
    return likely + [limit for limit in limits[:1] if not limit.is_likely]


def _limit_day(rows: dict[Outlook, Row], outlooks: list[Outlook]) -> LimitDay:
    hour, dearest = max(rows.items(), key=lambda item: item[1]["rent_mean"])
    return LimitDay(
        label=dearest["label"],
        line=dearest["line"],
        rent=sum(row["rent_mean"] for row in rows.values()),
        chances=[rows[each]["binding_probability"] if each in rows else 0.0 for each in outlooks],
        address=on_map(hour=hour.label, line=dearest["line"]),
    )
