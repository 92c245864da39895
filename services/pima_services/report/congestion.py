"""Each limit's congestion over all of a day's intervals."""

from collections import defaultdict
from dataclasses import dataclass

from pima_services.report.links import on_map
from pima_services.report.outlook import Outlook, Row, Stretch

LIKELY = 0.5  # a chance, in some interval


@dataclass(frozen=True)
class LimitDay:
    label: str
    line: str  # its branch or interface, as in an address
    rent: float  # $ expected over the hours
    chances: list[float]  # of congestion, the highest in each stretch
    address: str  # of the map, in that of the shown intervals in which its rent is highest

    @property
    def is_likely(self) -> bool:
        return max(self.chances) >= LIKELY


def limits_over_the_day(stretches: list[Stretch]) -> list[LimitDay]:
    """Those that ever bind, by falling rent."""
    rows: dict[str, dict[Outlook, Row]] = defaultdict(dict)
    for hour in (one for each in stretches for one in each.outlooks):
        for row in hour.limits:
            rows[row["label"]][hour] = row
    return sorted((_limit_day(by_hour, stretches) for by_hour in rows.values()), key=lambda limit: -limit.rent)


def leading_limits(limits: list[LimitDay]) -> list[LimitDay]:
    """Those that the findings name: the likely one with the highest rent, then any rarer one that tops it."""
    likely = [limit for limit in limits if limit.is_likely][:1]
    return likely + [limit for limit in limits[:1] if not limit.is_likely]


def _limit_day(rows: dict[Outlook, Row], stretches: list[Stretch]) -> LimitDay:
    shown = {each.shown for each in stretches}
    hour, dearest = max(rows.items(), key=lambda item: (item[0] in shown, item[1]["rent_mean"]))
    chances = {one: row["binding_probability"] for one, row in rows.items()}
    return LimitDay(
        label=dearest["label"],
        line=dearest["line"],
        rent=hour.length * sum(row["rent_mean"] for row in rows.values()),
        chances=[max(chances.get(one, 0.0) for one in each.outlooks) for each in stretches],
        address=on_map(hour=hour.label if hour in shown else "", line=dearest["line"]),
    )
