"""One hour's market: a case, its farms and its penalties."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pima_core.arrays import Floats, Ints
from pima_core.errors import InputError
from pima_core.grid.case import Case
from pima_core.grid.network import Network
from pima_core.market.injections import Injections, injections_of
from pima_core.packing import pack, unpack

SHED_PENALTY = 10_000.0
CURTAIL_PENALTY = 25.0
MOST_MW = 1e6  # no input or output reaches this
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Hour:
    """The problem that all of an hour's scenarios share. Build one with `read_hour`."""

    case: Case
    farm_rows: Ints  # 0-based rows of the gen table
    nameplate: Floats  # (farms,) MW; inf where unknown
    shed_penalty: float | None  # $/MWh at the first bus; None forbids shedding
    curtail_penalty: float  # $/MWh at the first farm
    dc_lines: bool
    load_areas: tuple[int, ...]  # areas whose load is an input of each scenario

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
        """Validate a market on `case`. Farms are the wind units in service, unless named (`gen_17` or by name)."""
        rows = _wind_rows(case) if farms is None else _named_rows(case, farms)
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
        hour = cls(case, rows, capacity.copy(), shed, float(curtail_penalty), dc_lines, areas)
        _ = hour.network, hour.injections  # building them refuses what cannot be dispatched
        return hour

    def with_load_areas(self, areas: Iterable[int]) -> Self:
        """The same hour, with the load of `areas` as further inputs of each scenario."""
        checked = _checked_areas(self.case, areas)
        return self if checked == self.load_areas else replace(self, load_areas=checked)

    @property
    def farms(self) -> list[str]:
        return [f"gen_{row + 1}" for row in self.farm_rows]

    @property
    def forecast(self) -> Floats:
        """(farms,) available MW."""
        return self.case.generators.max_mw[self.farm_rows]

    @property
    def inputs(self) -> list[str]:
        """The columns of a scenario: the farms, then the uncertain loads."""
        return self.farms + [f"load_{area}" for area in self.load_areas]

    @cached_property
    def expected(self) -> Floats:
        """(inputs,) the forecast of every input, in MW."""
        return np.concatenate([self.forecast, [_area_load(self.case, area) for area in self.load_areas]])

    @property
    def unit_rows(self) -> Ints:
        """Rows of the generators in service that are not farms."""
        generators = self.case.generators
        running = generators.in_service & self.case.buses.in_service[generators.bus]
        return np.setdiff1d(np.flatnonzero(running), self.farm_rows)

    @property
    def dc_line_rows(self) -> Ints:
        lines, live = self.case.dc_lines, self.case.buses.in_service
        return np.flatnonzero(lines.in_service & live[lines.from_bus] & live[lines.to_bus] & self.dc_lines)

    @cached_property
    def network(self) -> Network:
        return Network(self.case)

    @cached_property
    def injections(self) -> Injections:
        return injections_of(self)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two hours that pose the same problem with the same forecast."""
        buses, branches, offers = self.case.buses, self.case.branches, self.injections
        parts: list[ArrayLike] = [self.case.base_mva, self.expected, buses.number, self.network.reference]
        parts += [getattr(branches, field.name) for field in fields(branches)]
        parts += [self.network.in_service, offers.placement.indices, offers.placement.data, offers.constant]
        parts += [offers.quadratic, offers.linear, offers.lower, offers.upper, offers.generator, offers.fixed_load]
        digest = hashlib.sha256()
        for part in parts:
            # Single precision, so that last-digit differences between machines leave the fingerprint alone.
            values = np.asarray(part, dtype="<f4") + np.float32(0)
            digest.update(values.size.to_bytes(8) + values.tobytes())
        return digest.hexdigest()

    def to_bytes(self) -> bytes:
        return pack(self, "hour", FORMAT_VERSION)

    @classmethod
    def from_bytes(cls, data: bytes, source: str = "stored hour") -> Self:
        return unpack(cls, data, "hour", FORMAT_VERSION, source)

    def __getstate__(self) -> dict[str, Any]:
        """Other processes rebuild the cached factorisation, which cannot be sent."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return f"Hour({self.case.source!r}, {len(self.case.buses)} buses, {len(self.farm_rows)} farms)"


def _wind_rows(case: Case) -> Ints:
    generators = case.generators
    wind = np.array([fuel == "wind" for fuel in generators.fuel], dtype=bool)
    return np.flatnonzero(wind & generators.in_service & case.buses.in_service[generators.bus])


def _named_rows(case: Case, farms: Sequence[str]) -> Ints:
    known: dict[str, set[int]] = {}
    for row, name in enumerate(case.generators.name):
        known.setdefault(name.strip().casefold(), set()).add(row)
    known |= {f"gen_{row + 1}": {row} for row in range(len(case.generators))} | {"": set()}
    rows: list[int] = []
    for farm in farms:
        matches = sorted(known.get(str(farm).strip().casefold(), ()))
        if not matches:
            cause = f"no such generator: give its name, or gen_1 to gen_{len(case.generators)}"
        elif len(matches) > 1:
            cause = f"several generators have this name: choose among {', '.join(f'gen_{m + 1}' for m in matches)}"
        elif matches[0] in rows:
            cause = "it is named twice"
        elif not case.buses.in_service[case.generators.bus[matches[0]]]:
            cause = "its bus is isolated (type 4)"
        else:
            rows.append(matches[0])
            continue
        raise InputError(case.source, cause, f'farm "{farm}"')
    return np.array(rows, dtype=np.int64)


def _area_load(case: Case, area: int) -> float:
    return math.fsum(case.buses.load[case.buses.area == area])


def _checked_areas(case: Case, areas: Iterable[int]) -> tuple[int, ...]:
    checked = tuple(dict.fromkeys(int(area) for area in areas))
    for area in checked:
        if _area_load(case, area) <= 0:
            raise InputError(case.source, "the case has no load in this area to scale", f"load_{area}")
    return checked
