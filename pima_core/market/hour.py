"""One hour's market: a case, its farms, its penalties and its rules."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Case
from pima_core.grid.network import Network, network_of
from pima_core.market import stored
from pima_core.market.assembly import injections_of
from pima_core.market.batteries import Batteries
from pima_core.market.injections import Injections
from pima_core.market.labels import generator_labels
from pima_core.market.limits import Limits, with_securable_outages
from pima_core.market.losses import Losses, losses_at
from pima_core.market.moving import MovingPiece, MovingUnit
from pima_core.market.ramps import Ramps
from pima_core.market.rules import Market, fast_start_rows, with_ratings, with_started
from pima_core.market.terms import MOST_MW as MOST_MW
from pima_core.market.terms import Terms, area_load

SHED_PENALTY = 10_000.0
CURTAIL_PENALTY = 25.0
_UNIT_FIELDS, _PIECE_FIELDS = list(MovingUnit._fields[:9]), list(MovingPiece._fields[:8])  # in the fingerprint


@dataclass(frozen=True, eq=False, repr=False)
class Hour(Terms):
    """The problem that all of an hour's scenarios share. Build one with `read_hour`."""

    @classmethod
    def of(
        cls,
        case: Case,
        *,
        farms: Sequence[str] | None = None,
        shed_penalty: float | None = SHED_PENALTY,
        curtail_penalty: float = CURTAIL_PENALTY,
        dc_lines: bool = False,
        load_areas: Iterable[int] = (),
        nameplate: ArrayLike | None = None,
    ) -> Self:
        """Validate the paper's market on `case`. Farms are the wind units in service, unless names or fuels say."""
        rows = _rows_of_fuel(case, "wind") if farms is None else _farm_rows(case, farms)
        for row in rows:
            if not 0 <= case.generators.max_mw[row] < np.inf:
                cause = f"a farm's Pmax is its forecast, and {case.generators.max_mw[row]:g} MW cannot be one"
                raise InputError(case.source, cause, f"gen_{row + 1}")
        for name, penalty in (("shed", shed_penalty), ("curtail", curtail_penalty)):
            if penalty is not None and not 0 <= penalty < math.inf:
                raise InputError("", f"{penalty:g} is not a penalty: give $/MWh, zero or more", f"{name} penalty")
        capacity = np.broadcast_to(np.asarray(np.inf if nameplate is None else nameplate, dtype=float), rows.shape)
        shed = None if shed_penalty is None else float(shed_penalty)
        areas = _checked_areas(case, load_areas)
        dc_lines = dc_lines or case.dc_lines.always_on
        return cls(case, rows, capacity.copy(), shed, float(curtail_penalty), dc_lines, areas).validated()

    def with_load_areas(self, areas: Iterable[int]) -> Self:
        """The same hour, with the load of `areas` as further inputs of each scenario."""
        checked = _checked_areas(self.case, areas)
        return self if checked == self.load_areas else replace(self, load_areas=checked)

    def with_units(self, units: Iterable[str]) -> Self:
        """The same hour, with the available MW of `units` (`gen_11`, or names) as further inputs."""
        rows = tuple(_named_rows(self.case, list(units), "unit").tolist())
        for row in rows:
            if row in self.farm_rows or not 0 <= self.case.generators.max_mw[row] < MOST_MW:
                cause = "it is a farm" if row in self.farm_rows else "it needs a finite Pmax, zero or more"
                raise InputError(self.case.source, f"it cannot be an uncertain unit: {cause}", f"gen_{row + 1}")
        return self if rows == self.uncertain_rows else replace(self, uncertain_rows=rows).validated()

    def with_market(self, market: Market) -> Self:
        """This hour of the paper's market under further rules. Losses count only once `loss_flows` are given."""
        if self.market is not None:
            raise InputError(market.source, f"the hour is under {self.market.source or 'a market'} already")
        return self.under(market).validated()

    def under(self, market: Market) -> Self:
        """`with_market` without its checks, for a market that has passed them on the same units."""
        case, started = with_ratings(self.case, market.ratings), fast_start_rows(self.case, market)
        started = np.setdiff1d(started, self.farm_rows) if len(started) else started
        case, market = with_started(case, started), with_securable_outages(market, case, self.network)
        return replace(self, case=case, market=market, fast_start_rows=tuple(started.tolist()))

    def with_ramps(self, ramps: Ramps | None) -> Self:
        """The same hour, with each limited unit's output in the hour before as a further input."""
        return replace(self, ramps=ramps if ramps and len(ramps.rows) else None).validated()

    def with_batteries(self, batteries: Batteries | None) -> Self:
        """The same hour, with batteries whose charge is a further input."""
        if batteries and (crossed := np.flatnonzero(~(batteries.bid < batteries.offer))).size:
            cause = "its offer must be above its bid, or it would charge and discharge at once"
            raise InputError("", cause, f'battery "{batteries.name[crossed[0]]}"')
        return replace(self, batteries=batteries or None).validated()

    @cached_property
    def network(self) -> Network:
        return network_of(self.case)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.case, self.network, self.rules)

    @cached_property
    def losses(self) -> Losses:
        return losses_at(self.case, self.network, self.rules.loss_flows if self.rules.losses else None)

    @cached_property
    def injections(self) -> Injections:
        return injections_of(self, self.losses.load)

    @cached_property
    def balance_weights(self) -> Floats:
        """(islands, buses): an island balances when these times the net injections are -2 · `losses.total`."""
        weights: Floats = (self.network.island == np.arange(len(self.network.reference))[:, None]) * (
            1 - self.losses.factor
        )
        return weights

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two hours that pose the same problem with the same forecast."""
        digest = hashlib.sha256()
        for part in (*self._grid_numbers(), *self._market_numbers(), *self._moving_numbers()):
            # Single precision, so that last-digit differences between machines leave the fingerprint alone.
            values = np.asarray(part, dtype="<f4") + np.float32(0)
            digest.update(values.size.to_bytes(8) + values.tobytes())
        return digest.hexdigest()

    def to_bytes(self) -> bytes:
        return stored.pack_terms(self)

    @classmethod
    def from_bytes(cls, data: bytes, source: str = "stored hour") -> Self:
        return stored.unpack_terms(cls, data, source)

    def __getstate__(self) -> dict[str, object]:
        """Other processes rebuild the cached factorisation, which cannot be sent."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return f"Hour({self.case.source!r}, {len(self.case.buses)} buses, {len(self.farm_rows)} farms)"

    def validated(self) -> Self:
        """Refuses what cannot be dispatched."""
        _ = self.network, self.injections
        return self

    def _grid_numbers(self) -> Iterator[ArrayLike]:
        """Stored models are found by the fingerprint, so these parts and their order must stay as they are."""
        branches, offers = self.case.branches, self.injections
        yield from (self.case.base_mva, self.expected, self.case.buses.number, self.network.reference)
        yield from (branches.from_bus, branches.to_bus, branches.in_service, branches.reactance, branches.tap)
        yield from (branches.shift, branches.rating, branches.min_angle, branches.max_angle)
        yield from (self.network.in_service, offers.placement.indices, offers.placement.data, offers.constant)
        yield from (offers.quadratic, offers.linear, offers.lower, offers.upper, offers.generator, offers.fixed_load)

    def _market_numbers(self) -> Iterator[ArrayLike]:
        if market := self.market:
            limits, offers = self.limits, self.injections
            yield from (limits.lower, limits.upper, limits.emergency, market.overload, offers.in_reserve)
            yield from ([len(each) for each in market.outages], [row for each in market.outages for row in each])
            yield from (offers.unit_headroom, market.loss_flows if market.loss_flows is not None else [])
            yield from (part for each in market.interfaces for part in (each.branches, each.weights))
            yield from (each.shortage for each in market.reserves)

    def _moving_numbers(self) -> Iterator[ArrayLike]:
        if self.uncertain_rows:
            yield self.uncertain_rows
        if moving := self.injections.moving:
            units, pieces = moving.table.units[_UNIT_FIELDS], moving.table.pieces[_PIECE_FIELDS]
            yield from (units.tolist(), pieces.tolist(), moving.table.reach, moving.table.ramp_price)
        if batteries := self.batteries:
            yield from (batteries.mw, batteries.mwh, batteries.charge_efficiency, batteries.discharge_efficiency)
            if batteries.plan or batteries.length != 1 or batteries.charge_mw is not None or batteries.inflow_mwh.any():
                yield from (batteries.most_taken, batteries.inflow_mwh, batteries.length)
                yield np.nan_to_num(batteries.plan.levels) if batteries.plan else []
        if self.quick_starts:
            yield self.quick_starts.rows


def _rows_of_fuel(case: Case, fuel: str) -> Ints:
    """Those in service."""
    generators = case.generators
    burns = np.array([each == fuel for each in generators.fuel], dtype=bool)
    return np.flatnonzero(burns & generators.in_service & case.buses.in_service[generators.bus])


def _farm_rows(case: Case, names: Sequence[str]) -> Ints:
    """A fuel stands for its generators in service, unless a generator has that name."""
    fuels = set(case.generators.fuel) - {"", *(name.strip().casefold() for name in case.generators.name)}
    keys = [str(name).strip().casefold() for name in names]
    named = iter(_named_rows(case, [name for name, key in zip(names, keys, strict=True) if key not in fuels], "farm"))
    rows: list[int] = []
    for key in keys:
        chosen = _rows_of_fuel(case, key).tolist() if key in fuels else [next(named)]
        if not chosen:
            raise InputError(case.source, "no generator of this fuel is in service: name the farms", f'farm "{key}"')
        rows += chosen
    return np.array(list(dict.fromkeys(rows)), dtype=np.int64)


def _named_rows(case: Case, names: Sequence[str], role: str) -> Ints:
    rows, named = generator_labels(case).rows([str(name) for name in names], role), Counter[int]()
    for name, row in zip(names, rows, strict=True):
        named[row] += 1
        if named[row] > 1 or not case.buses.in_service[case.generators.bus[row]]:
            cause = "it is named twice" if named[row] > 1 else "its bus is isolated (type 4)"
            raise InputError(case.source, cause, f'{role} "{name}"')
    return rows


def _checked_areas(case: Case, areas: Iterable[int]) -> tuple[int, ...]:
    checked = tuple(dict.fromkeys(int(area) for area in areas))
    for area in checked:
        if area_load(case, area) <= 0:
            raise InputError(case.source, "the case has no load in this area to scale", f"load_{area}")
    return checked
