"""An hour, straight from a case file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pima_core.errors import InputError
from pima_core.formats.cases import read_case
from pima_core.market.hour import CURTAIL_PENALTY, SHED_PENALTY, Hour


def read_hour(
    path: str | Path,
    *,
    market: str | Path | None = None,
    farms: Sequence[str] | None = None,
    shed_penalty: float | None = SHED_PENALTY,
    curtail_penalty: float = CURTAIL_PENALTY,
    dc_lines: bool = False,
    load_areas: Iterable[int] = (),
    units: Iterable[str] = (),
    costs: str | Path | None = None,
    snapshot: int | str | None = None,
) -> Hour:
    """Read a case as one hour's market. `costs` is a table for a PSS/E case, and `snapshot` chooses PyPSA's.

    `market` is a market file, which adds outages, interfaces, overloads, reserves and losses.
    `farms` names the wind farms, as `gen_17` or by name; by default they are the wind units in service.
    The penalties are in $/MWh, and `shed_penalty=None` forbids shedding. `dc_lines` dispatches the case's DC lines.
    The load of each area in `load_areas` becomes a further column of the scenarios, after the farms, and
    then the available MW of each of `units`.
    """
    if str(path).lower().endswith(".toml"):
        raise InputError(str(path), "this is a study or a market file, and no case: read a study with read_study")
    hour = Hour.of(
        read_case(path, costs=costs, snapshot=snapshot),
        farms=farms,
        shed_penalty=shed_penalty,
        curtail_penalty=curtail_penalty,
        dc_lines=dc_lines,
        load_areas=load_areas,
    ).with_units(units)
    if market is None:
        return hour
    from pima_core.formats.market_file import read_market  # Arrow and pydantic are slow to load
    from pima_core.optimization.markets import apply_market

    return apply_market(hour, read_market(market, hour.case))
