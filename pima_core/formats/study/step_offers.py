"""`[[offers]]`: step offers, each of which replaces a unit's costs from its time until the unit's next offer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pima_core.arrays import Floats, Ints
from pima_core.formats.cells import heading_of, known_columns, prices
from pima_core.formats.generator_names import generator_rows
from pima_core.formats.instants import ZONE_HEADINGS, read_both_ways, unclear_time, with_whole_times
from pima_core.formats.study.files import StudyFiles
from pima_core.formats.study.schema import OffersSection
from pima_core.formats.study.unit_table import unknown_generator
from pima_core.formats.tables import Table, name_key
from pima_core.formats.tables.table import listed
from pima_core.formats.timeseries.clock import DAY
from pima_core.formats.timeseries.labels.wording import span_named
from pima_core.grid.case import Costs
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.market.varying import OFFER

_COLUMNS = {  # each column, and its other headings
    "time": ("date", "day", "timestamp", "datetime", "start"),
    "generator": ("gen", "unit", "name"),
    "mw": ("quantity",),
    "price": ("price $/MWh", "offer"),
}


class _Offer(NamedTuple):
    row: int
    begins: int
    mw: Floats  # by step, as the table has them
    price: Floats
    table: Table
    lines: Ints


@dataclass(frozen=True, eq=False)
class StepOffers:
    """Every offer of a study."""

    rows: Ints  # the generators that have any
    current: np.ndarray  # (intervals, rows) position of the offer that holds; -1 before a unit's first
    costs: Costs  # of each offer
    most_mw: Floats  # (offers,) the end of its last step

    def at(self, number: int) -> tuple[Ints, Costs, Floats]:
        """The generators that have an offer in one interval, their costs, and the MW that they offer."""
        has_one = self.current[number] >= 0
        chosen, costs = self.current[number, has_one], self.costs
        counts = costs.first_line[chosen + 1] - costs.first_line[chosen]
        lines = np.arange(counts.sum()) + np.repeat(costs.first_line[chosen] - np.cumsum(counts) + counts, counts)
        return (
            self.rows[has_one],
            Costs.of_lines(counts, costs.slope[lines], costs.intercept[lines]),
            self.most_mw[chosen],
        )


def read_offers(files: StudyFiles, sections: Sequence[OffersSection], hour: Hour) -> StepOffers:
    offers: dict[tuple[int, int], _Offer] = {}
    for section in sections:
        key, name = files.chosen("offers", section.file, section.actual)
        tables = [files.table(key, name, _COLUMNS, day) for day in files.days_by_file(name)]
        stated = [offer for table in tables for offer in _offers_in(files, table, hour)]
        are_widths = _are_widths(files, stated, hour) if section.mw is None else section.mw == "step"
        for offer in stated:
            totals = _in_order(offer, are_widths)
            other = offers.setdefault(offer[:2], totals)  # a day's file may state again an offer that still holds
            if not (np.array_equal(other.mw, totals.mw) and np.array_equal(other.price, totals.price)):
                cause = f"gen_{offer.row + 1} already has an offer for this time, in {other.table.source}"
                raise offer.table.error(offer.lines[0], "", cause)
    ordered = [offers[key] for key in sorted(offers)]
    owner, begins = np.array([offer[:2] for offer in ordered], dtype=np.int64).reshape(-1, 2).T
    rows, firsts, counts = np.unique(owner, return_index=True, return_counts=True)
    starts = np.array([interval.begins for interval in files.intervals])
    current = np.empty((len(starts), len(rows)), dtype=np.int32)
    for place, (first, count) in enumerate(zip(firsts, counts, strict=True)):
        made = begins[first : first + count].searchsorted(starts, "right")
        current[:, place] = np.where(made > 0, first + made - 1, -1)
    if late := [f"gen_{row + 1}" for row in rows[current[0] < 0]]:
        files.note(ordered[0].table.source, f"these units keep their own costs until their first offer: {listed(late)}")
    if ordered:
        _note_unused(files, ordered, hour)
    return StepOffers(rows, current, _costs(ordered), np.array([offer.mw[-1] for offer in ordered]))


def _note_unused(files: StudyFiles, offers: Sequence[_Offer], hour: Hour) -> None:
    generators, source = hour.case.generators, offers[0].table.source
    idle = {offer.row for offer in offers if not generators.in_service[offer.row]}
    above = {offer.row for offer in offers if offer.mw[-1] > generators.max_mw[offer.row] + 1e-6}
    for rows, notice in (
        (idle, "an offer does not put into service a unit that the case has out of service"),
        (above, "what is offered above the case's Pmax is not used"),
    ):
        if rows:
            files.note(source, f"{notice}: {listed([f'gen_{row + 1}' for row in sorted(rows)])}")
    if (last := max(offer.begins for offer in offers)) < files.intervals[-1].begins - DAY:
        files.note(source, f"the last offer is of {Interval(last, zone=files.study.timezone)}, and holds from then on")


def _offers_in(files: StudyFiles, table: Table, hour: Hour) -> Iterator[_Offer]:
    column, known = known_columns(table, _COLUMNS, required=tuple(_COLUMNS)), generator_rows(hour.case)
    date, clock = table.find("date", "day"), heading_of(table, "time", "start time", "timestamp", "datetime", "start")
    column["time"] = clock if date and clock else column["time"]  # its heading may name the zone
    used = {*column.values(), *((date, clock) if date and clock else ()), table.find(*ZONE_HEADINGS)}
    table = with_whole_times(table, column["time"], date, clock)
    for heading in (each for each in table.columns if each not in used):
        if span_named(heading) in ("hour", "minute", "period"):
            cause = f"give the date and the time of day together in {column['time']}, as in 2018-08-28 17:00"
            raise table.error(0, heading, cause)
        files.note(table.source, f"the column {heading} is not used")
    names, name_of = table.distinct(column["generator"])
    for position, name in enumerate(names):
        row = known.get(name_key(name))
        if row is None or row in hour.farm_rows:
            cause = (
                unknown_generator(hour.case, name)
                if row is None
                else "a farm offers all its output at the curtailment penalty"
            )
            raise table.error(int(np.argmax(name_of == position)), column["generator"], cause)
    rows = np.array([known[name_key(name)] for name in names], dtype=np.int64)[name_of]
    mw, price = table.numbers(column["mw"], minimum=0), prices(table, column["price"])
    begins = _begins(files, table, column["time"], rows, mw)
    for line in np.flatnonzero(np.isnan(price)).tolist():
        raise table.not_a_number(line, column["price"])
    for line in np.flatnonzero(np.abs(price) >= OFFER.most).tolist():
        raise table.error(line, column["price"], f"give a price within ±{OFFER.most:,.0f} {OFFER.unit}")
    order = np.lexsort((begins, rows))
    for lines in (
        np.split(order, 1 + np.flatnonzero(np.diff(rows[order]) | np.diff(begins[order]))) if len(table) else ()
    ):
        yield _Offer(int(rows[lines[0]]), int(begins[lines[0]]), mw[lines], price[lines], table, lines)


def _begins(files: StudyFiles, table: Table, column: str, rows: Ints, mw: Floats) -> Ints:
    """A unit's rows for a time that comes twice are one offer or two, if they are shaped like its offer before."""
    zone = files.study.timezone
    first, second = read_both_ways(table, column, zone, files.study.date_order)
    unclear, begins = np.flatnonzero(first != second), first.copy()
    for row, time in dict.fromkeys(zip(rows[unclear].tolist(), first[unclear].tolist(), strict=True)):
        own = np.flatnonzero(rows == row)
        lines, earlier = own[(first[own] == time) & (second[own] != time)], first[own][first[own] < time]
        steps, again = np.count_nonzero(earlier == earlier.max(initial=0)), int(second[lines[0]])
        if again > time and len(lines) == 2 * steps and np.array_equal(mw[lines[:steps]], mw[lines[steps:]]):
            begins[lines[steps:]] = again
        elif again < time or len(lines) not in (1, steps):
            raise unclear_time(table, lines[0], column, zone, time, again)
    return begins


def _are_widths(files: StudyFiles, offers: Sequence[_Offer], hour: Hour) -> bool:
    """The MW are totals, as markets publish them, unless they cannot be, or add up to each unit's Pmax."""
    stepped, max_mw = [offer for offer in offers if len(offer.mw) > 1], hour.case.generators.max_mw
    if not stepped:
        return False
    can_be_totals = [(np.diff(offer.mw[np.lexsort((offer.mw, offer.price))]) > 0).all() for offer in stepped]
    fit_as_widths = [offer.mw.sum() <= max_mw[offer.row] * (1 + 1e-6) for offer in stepped]
    fill_as_widths = [np.isclose(offer.mw.sum(), max_mw[offer.row]) for offer in stepped]
    are_widths = all(fill_as_widths) or (all(fit_as_widths) and not all(can_be_totals))
    meaning, other = (
        ("the width of each step", "total") if are_widths else ("the output at which each step ends", "step")
    )
    files.note(stepped[0].table.source, f'mw is taken as {meaning}; if it is not, set offers.mw = "{other}"')
    return are_widths


def _in_order(offer: _Offer, are_widths: bool) -> _Offer:
    """With the MW as totals, by rising price."""
    order = np.lexsort((offer.mw, offer.price)) if are_widths else np.lexsort((offer.price, offer.mw))
    mw, price = offer.mw[order].cumsum() if are_widths else offer.mw[order], offer.price[order]
    for step in np.flatnonzero((np.diff(price) < 0) | ((np.diff(mw) == 0) & (not are_widths))):
        cause = (
            f"gen_{offer.row + 1}'s price falls as its output rises"
            if mw[step] < mw[step + 1]
            else (f"gen_{offer.row + 1} has two steps that end at {mw[step]:g} MW")
        )
        raise offer.table.error(offer.lines[order[step + 1]], "", f'{cause}; if mw is a width, set offers.mw = "step"')
    return offer._replace(mw=mw, price=price)


def _costs(offers: Sequence[_Offer]) -> Costs:
    """An offer costs nothing at 0 MW. Steps at one price, and those without width, need no line of their own."""
    slopes, intercepts = [], []
    for offer in offers:
        starts = np.concatenate([[0.0], offer.mw[:-1]])
        paid = np.concatenate([[0.0], np.cumsum(offer.price * (offer.mw - starts))[:-1]])
        wide = np.flatnonzero(offer.mw > starts) if offer.mw[-1] else np.arange(1)
        kept = wide[np.diff(offer.price[wide], prepend=-np.inf) > 0]
        slopes.append(offer.price[kept])
        intercepts.append((paid - offer.price * starts)[kept])
    counts = np.array([len(each) for each in slopes], dtype=np.int64)
    return Costs.of_lines(counts, np.concatenate([[], *slopes]), np.concatenate([[], *intercepts]))
