"""Hours kept ready for the synchronous route, each with a warm Engine on its champion."""

import logging
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, replace

from pima_core.arrays import Floats
from pima_core.errors import InputError
from pima_core.ese.engine import Engine
from pima_core.formats.scenario_file import Clock
from pima_core.intervals import Interval
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.simulation.options import SpanOptions
from pima_core.simulation.simulator import with_state
from pima_core.simulation.sources import clock_of, part_of
from pima_core.simulation.span import Span
from pima_services.case_files import version_of
from pima_services.day_ahead.champions import find_champions
from pima_services.day_ahead.loading import load_hours, load_span
from pima_services.jobs.pipelines import Roots, within
from pima_services.registry.champion import Champion

log = logging.getLogger(__name__)

HOURS_KEPT = 48  # today's hours and tomorrow's


@dataclass(frozen=True)
class HourKey:
    source: str  # absolute
    options: SpanOptions
    minute: int | None = None  # of an interval at the study's step; None for the whole hour
    load_areas: tuple[int, ...] = ()
    units: tuple[str, ...] = ()


class WarmHour:
    """One hour, as its files were when it was read.

    A model decides only how fast an answer comes, so a new champion is fetched while the old one goes on working.
    """

    def __init__(self, span: Span, versions: dict[str, str], refresh_seconds: float) -> None:
        self.versions = versions  # location -> its version, for every file that was read
        self.clock: Clock | None = clock_of(span)
        self._span = span
        self._refresh_seconds = refresh_seconds
        self._clearing = threading.Lock()  # so that an answer names the model that gave it
        self._champion = self._find_champion()
        self._engine = self._engine_for(self._champion)
        self._next_refresh = time.monotonic() + refresh_seconds

    @property
    def key(self) -> Interval:
        return next(iter(self._span.hours))

    @property
    def hour(self) -> Hour:
        return self._span.hours[self.key]

    def clear(self, inputs: Floats) -> tuple[Result, Champion | None]:
        with self._clearing:
            if time.monotonic() >= self._next_refresh:
                self._next_refresh = float("inf")
                threading.Thread(target=self._follow_champion, name="champion", daemon=True).start()
            return self._engine.clear(with_state(self.hour, inputs)), self._champion

    def _follow_champion(self) -> None:
        try:
            if (champion := self._find_champion()) != self._champion:
                engine = self._engine_for(champion)
                with self._clearing:
                    self._champion, self._engine = champion, engine
                log.info("%s now clears with model %s", self._span.source, champion)
        except Exception:
            log.exception("%s keeps model %s", self._span.source, self._champion)
        finally:
            self._next_refresh = time.monotonic() + self._refresh_seconds

    def _find_champion(self) -> Champion | None:
        return find_champions(self._span, train=False).by_hour[self.key]

    def _engine_for(self, champion: Champion | None) -> Engine:
        return Engine(self.hour, Classifier.from_bytes(champion.weights) if champion else None)


@dataclass
class _Slot:
    loading: threading.Lock
    hour: WarmHour | None = None


class WarmHours:
    """The hours most recently asked for. One whose files have changed is read again before it answers."""

    def __init__(self, roots: Roots, refresh_seconds: float) -> None:
        self._roots = roots
        self._refresh_seconds = refresh_seconds
        self._slots: OrderedDict[HourKey, _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: HourKey) -> WarmHour:
        with self._lock:
            slot = self._slots.setdefault(key, _Slot(threading.Lock()))
            self._slots.move_to_end(key)
        if (known := slot.hour) and all(self._version(file) == version for file, version in known.versions.items()):
            return known
        try:
            with slot.loading:
                if slot.hour is None or slot.hour is known:  # else another request has just loaded it
                    slot.hour = self._load(key)
                return slot.hour
        finally:
            self._evict(key, slot)

    def _evict(self, key: HourKey, slot: _Slot) -> None:
        with self._lock:
            if slot.hour is None:  # a mistyped source must not push out a warm hour
                self._slots.pop(key, None)
            while len(self._slots) > HOURS_KEPT:
                self._slots.popitem(last=False)

    def _version(self, address: str) -> str:
        return version_of(within(self._roots, address))

    def _load(self, key: HourKey) -> WarmHour:
        versions: dict[str, str] = {}

        def confine(address: str) -> None:
            versions[address] = self._version(address)

        span = (load_hours if key.minute is None else load_span)(key.source, key.options, None, confine)
        if len({each.whole_hour for each in span.hours}) != 1:
            which = "the day and the hour" if len(span.days) > 1 else "the hour"
            raise InputError(key.source, f"give {which} of this study that is to be cleared")
        if not (chosen := [each for each in span.hours if each.minute == (key.minute or 0)]):
            minutes = ", ".join(str(each.minute) for each in span.hours)
            raise InputError(key.source, f"no interval begins at minute {key.minute}; this hour has {minutes}")
        span = part_of(span, chosen)
        hours = {each: hour.with_load_areas(key.load_areas).with_units(key.units) for each, hour in span.hours.items()}
        return WarmHour(replace(span, hours=hours).linked(), versions, self._refresh_seconds)
