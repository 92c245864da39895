"""A market file in a screenful, for `pima inspect`: what it states, and with a case what that comes to."""

from collections.abc import Iterator, Sequence

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.market_file import is_market_file, parse_market_file
from pima_core.formats.market_file.schema import ALL, MarketFile, ReserveSection, SecuritySection
from pima_core.grid.case import Case
from pima_core.grid.outages import reasons_to_leave_out
from pima_core.market.hour import Hour
from pima_core.market.rules import Market, Steps
from pima_core.wording import counted
from pima_services.case_files import fetch, fetch_market
from pima_services.cli.printing import aligned, figure
from pima_services.storage import locate

_ROWS_SHOWN = 20


def describe_market(
    file: str, case: Case | None, farms: Sequence[str] | None, left_out: bool
) -> Iterator[tuple[str, str]]:
    """Labelled lines. With `left_out`, they end in every outage that the case cannot be secured against."""
    data, source = fetch(locate(file))
    if not is_market_file(data, source):
        raise InputError(file, "this is a study: inspect the case, the market file and the tables that it names")
    stated = parse_market_file(data, source)
    yield "Market", f"{source}, version {stated.version}" + (f", on {case.source}" if case else "")
    if case is None:
        yield from _rules(stated, {})
        yield "Not checked", "branches, areas, fuels and the files that it names: give --case"
        return
    market = fetch_market(file, case)
    hour = Hour.of(case, farms=farms).with_market(market)
    yield from _rules(stated, _on_case(hour))
    if hour.rules.notices:
        yield "Notices", "\n".join(hour.rules.notices)
    if left_out:
        yield "Left out", _left_out(hour, market)


def _rules(stated: MarketFile, on_case: dict[str, str]) -> Iterator[tuple[str, str]]:
    lines = {"Ratings": f"from {stated.ratings}" if stated.ratings else "the case's"}
    lines |= _security(stated.security) if stated.security else {"Outages": "none"}
    lines["Overloads"] = _steps(stated.overload.steps if stated.overload else ())
    if fast := stated.fast_start:
        lines["Fast start"] = ", ".join(fast.fuels) + (f" up to {fast.max_mw:g} MW" if fast.max_mw else "")
    lines["Losses"] = f"linearised at {stated.losses.flows or 'the forecast'}" if stated.losses else "none"
    for label, text in lines.items():
        yield label, text + (f": {on_case[label]}" if label in on_case else "")
    interfaces = [(each.name, len(each.branches), each.min, each.max) for each in stated.interface]
    if interfaces or "Interfaces" in on_case:
        yield "Interfaces", on_case.get("Interfaces") or _interfaces(interfaces)
    if stated.reserve:
        rows = [
            (each.name, _requirement(each), _areas(each.areas) + _units(each.units), _steps(each.shortage))
            for each in stated.reserve
        ]
        yield (
            "Reserves",
            aligned([("name", "requirement", "areas", "shortage"), *rows], text_columns=4, most=_ROWS_SHOWN),
        )


def _security(stated: SecuritySection) -> dict[str, str]:
    def chosen(value: str | Sequence[object], least_kv: float) -> str:
        listed = f"from {value}" if isinstance(value, str) else f"a list of {len(value):,}"
        return ("every branch" if value == ALL else listed) + (f", at {least_kv:g} kV or more" if least_kv else "")

    factor = f", to {stated.rating_factor:g} times its emergency rating" if stated.rating_factor != 1 else ""
    outages, watched = chosen(stated.outages, stated.outage_kv), chosen(stated.monitor, stated.monitor_kv)
    return {"Outages": outages, "Watched": watched + factor}


def _on_case(hour: Hour) -> dict[str, str]:
    market, started = hour.rules, list(hour.fast_start_rows)
    outages, watched = len(market.outages), int(np.isfinite(hour.limits.emergency).sum())
    several = sum(len(outage) > 1 for outage in market.outages)
    found = {
        "Watched": f"{watched:,} with a rating, which makes {counted(outages * watched, 'limit')}",
        "Fast start": f"{counted(len(started), 'unit')} with {figure(hour.case.generators.max_mw[started].sum())} MW",
    }
    if outages or len(market.watched):
        found["Outages"] = f"{outages:,} kept" + (f", {several:,} of them of several branches" if several else "")
    if market.ratings:
        found["Ratings"] = f"{len(market.ratings.branch):,} of {len(hour.case.branches):,} branches"
    if market.loss_flows is not None:
        found["Losses"] = f"{figure(hour.losses.total.sum())} MW there"
    if market.interfaces:
        found["Interfaces"] = _interfaces([(i.name, len(i.branches), i.min_mw, i.max_mw) for i in market.interfaces])
    return found


def _interfaces(interfaces: Sequence[tuple[str, int, float | None, float | None]]) -> str:
    rows = [
        (name, f"{count:,}", *("none" if mw is None or np.isinf(mw) else figure(mw) for mw in bounds))
        for name, count, *bounds in interfaces
    ]
    return aligned([("name", "branches", "min MW", "max MW"), *rows], most=_ROWS_SHOWN)


def _steps(steps: Steps) -> str:
    return ", ".join(f"{mw:,g} MW at {price:,g}" for mw, price in steps) + " $/MWh" if steps else "not allowed"


def _requirement(reserve: ReserveSection) -> str:
    amount = f"{reserve.mw:,g} MW{' down' * (reserve.direction == 'down')} in {reserve.minutes:g} min"
    return amount if reserve.real_time else f"{amount}, day ahead only"


def _units(eligible: Sequence[str] | None) -> str:
    if eligible is None:
        return ""
    return f"; only {', '.join(eligible) if 0 < len(eligible) <= 3 else f'a list of {len(eligible)}'}"


def _areas(areas: Sequence[int]) -> str:
    return ", ".join(map(str, areas)) or "all"


def _left_out(hour: Hour, market: Market) -> str:
    reasons, names = (
        reasons_to_leave_out(hour.network, market.outages),
        market.outage_names or [""] * len(market.outages),
    )
    rows = [
        (name or " and ".join(map(hour.limits.name, outage)), reason)
        for outage, name, reason in zip(market.outages, names, reasons, strict=True)
        if reason
    ]
    return aligned([("outage", "reason"), *rows], text_columns=2) if rows else "none"
