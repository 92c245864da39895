"""From a market file to a Market, checked against the case that it is used with."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pima_core.errors import InputError
from pima_core.formats.limits import MOST_INTERFACES, read_bytes
from pima_core.formats.market_file.branch_tables import read_flows, read_ratings
from pima_core.formats.market_file.files import Fetch, MarketFiles
from pima_core.formats.market_file.schema import (
    FORMAT_VERSION,
    MOST_OVERLOAD_STEPS,
    MOST_RESERVES,
    MOST_SHORTAGE_STEPS,
    FastStartSection,
    InterfaceSection,
    MarketFile,
    ReserveSection,
)
from pima_core.formats.market_file.security import with_security
from pima_core.formats.study.spelling import suggestion
from pima_core.formats.study.unit_table import generator_groups, unknown_generator
from pima_core.formats.tables.table import listed
from pima_core.formats.toml_file import parse_toml, read_document
from pima_core.grid.case import Case
from pima_core.market.rules import Interface, Market, Reserve
from pima_core.names import name_key

# MATPOWER's names. A market file that several cases share may name one that this case lacks.
_USUAL_FUELS = {"biomass", "coal", "dfo", "geothermal", "hydro", "hydrops", "jetfuel", "lng", "ng", "nuclear", "oil"}
_USUAL_FUELS |= {"other", "refuse", "rfo", "solar", "syncgen", "wasteheat", "wind", "wood"}


def read_market(path: str | os.PathLike[str], case: Case) -> Market:
    """Read a market file, and the files that it names from beside it."""

    def beside(name: str) -> tuple[bytes, str]:
        file = Path(path).parent / name
        return read_bytes(file), str(file)

    return parse_market(read_bytes(path), os.fspath(path), case, beside)


def parse_market(data: bytes, source: str, case: Case, fetch: Fetch) -> Market:
    """Like `read_market`, from a file's bytes. `fetch` turns a name in it into that file's bytes and location."""
    stated, files = parse_market_file(data, source), MarketFiles(source, case, fetch)
    if stated.model_fields_set <= {"version"}:
        files.note(source, "it states no rules, so the market is the paper's")
    market = Market(
        source,
        ratings=read_ratings(files, stated.ratings) if stated.ratings else None,
        overload=stated.overload.steps if stated.overload else (),
        interfaces=tuple(_interface(files, each) for each in stated.interface),
        reserves=tuple(_reserve(files, each) for each in stated.reserve),
    )
    if stated.security:
        market = with_security(market, files, stated.security)
        _check_names(source, "interface", [each.name for each in market.interfaces], MOST_INTERFACES)  # .mon adds some
    if stated.fast_start:
        largest = stated.fast_start.max_mw or math.inf
        market = replace(market, fast_start_fuels=_fuels(files, stated.fast_start), fast_start_max_mw=largest)
    if stated.losses:
        flows = read_flows(files, stated.losses.flows) if stated.losses.flows else None
        market = replace(market, losses=True, loss_flows=flows)
        if not case.branches.resistance.any():
            files.note(source, f"there are no losses, since no branch of {case.source} has a resistance")
    return replace(market, notices=tuple(files.notices))


def parse_market_file(data: bytes, source: str) -> MarketFile:
    """The keys alone, with every check that needs no case."""
    if not is_market_file(data, source):
        raise InputError(source, "this is a study, not a market file, which has no case, day or timezone")
    stated = parse_toml(data, source, MarketFile, FORMAT_VERSION)
    _check_names(source, "interface", [each.name for each in stated.interface], MOST_INTERFACES)
    _check_names(source, "reserve", [each.name for each in stated.reserve], MOST_RESERVES)
    _check_count(source, "overload.steps", len(stated.overload.steps) if stated.overload else 0, MOST_OVERLOAD_STEPS)
    _check_count(source, "reserve.shortage", sum(len(each.shortage) for each in stated.reserve), MOST_SHORTAGE_STEPS)
    return stated


def is_market_file(data: bytes, source: str) -> bool:
    """Whether a TOML file is a market file, where a study could also stand."""
    return not read_document(data, source).keys() & {"case", "day", "timezone"}


def _interface(files: MarketFiles, stated: InterfaceSection) -> Interface:
    place = f'interface "{stated.name}", branches'
    weights: dict[int, float] = {}
    for branch in stated.branches:
        row, weight = files.branches.signed_row(branch, files.source, place)
        if row in weights:
            raise files.error(place, f"branch_{row + 1} is listed twice")
        weights[row] = weight
    if not files.case.branches.in_service[list(weights)].any():
        files.note(files.source, f'no branch of interface "{stated.name}" is in service')
    lower, upper = -math.inf if stated.min is None else stated.min, math.inf if stated.max is None else stated.max
    return Interface(stated.name, tuple(weights), tuple(weights.values()), lower, upper)


def _reserve(files: MarketFiles, stated: ReserveSection) -> Reserve:
    known = sorted(set(files.case.buses.area.tolist()))
    for area in stated.areas:
        if area not in known:
            cause = f"{files.case.source} has no area {area}; its areas are {listed(list(map(str, known)))}"
            raise files.error(f'reserve "{stated.name}", areas', cause)
    areas, down = tuple(dict.fromkeys(stated.areas)), stated.direction == "down"
    return Reserve(
        stated.name, stated.mw, stated.minutes, areas, stated.shortage, down, _eligible(files, stated), stated.real_time
    )


def _eligible(files: MarketFiles, stated: ReserveSection) -> tuple[int, ...] | None:
    if stated.units is None:
        return None
    groups = generator_groups(files.case)
    for name in stated.units:
        if name_key(name) not in groups:
            raise files.error(f'reserve "{stated.name}", units', unknown_generator(files.case, name))
    return tuple(sorted({row for name in stated.units for row in groups[name_key(name)].tolist()}))


def _fuels(files: MarketFiles, stated: FastStartSection) -> tuple[str, ...]:
    fuels = tuple(dict.fromkeys(fuel.strip().lower() for fuel in stated.fuels))
    known = sorted(set(files.case.generators.fuel) - {""})
    absent = [fuel for fuel in fuels if fuel not in known]
    for fuel in absent:
        cause = f'no unit of {files.case.source} has the fuel "{fuel}"'
        if fuel not in _USUAL_FUELS or len(absent) == len(fuels):
            others = f"; its fuels are {listed(known, 20)}" if known else "; it states no fuels"
            raise files.error("fast_start.fuels", cause + (suggestion(fuel, known) or others))
        files.note(files.source, cause)
    return fuels


def _check_count(source: str, key: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(source, f"there are {count:,} in all, which is more than the limit of {most:,}", key)


def _check_names(source: str, kind: str, names: Sequence[str], most: int) -> None:
    """Names become the headings of tables, whose readers may ignore letter case."""
    _check_count(source, kind, len(names), most)
    seen = set()
    for name in names:
        if name.casefold() in seen:
            raise InputError(source, f"another {kind} has this name", f'{kind} "{name}"')
        seen.add(name.casefold())
