"""The main findings of a long run, in words and numbers. A figure is a mean over the scenarios."""

from datetime import date

from pima_core.analysis.over_days import are_whole_days, hours_in
from pima_core.wording import counted
from pima_services.report.figures import amount, money, number, percent
from pima_services.report.findings import Finding
from pima_services.report.links import Link, line_title, on_day, on_map
from pima_services.report.names import day_name
from pima_services.report.span.tables import Span

NAMED = 3  # days or limits in one finding
FAILINGS = {  # that get a finding only if they happen
    "overload_mwh": ("Overloads", "of overloads"),
    "shortage_mwh": ("Reserves", "of reserves are short"),
    "ramp_excess_mwh": ("Ramps", "beyond ramp limits"),
}


def findings_of(span: Span) -> list[Finding]:
    """Without a scenario that has an answer in every hour, there are only those that need no total."""
    by_day = [_dearest_days(span)] if span.ranked_days("lmp") else []
    if not span.summary()["scenarios"]:
        return [*by_day, _congestion(span)] if by_day else []
    failings = [_failing(span, column, *words) for column, words in FAILINGS.items() if span.days_with(column)]
    emissions = [_emissions(span)] if "emissions_mean" in span.summary() else []
    usual = [_cost(span), _prices(span), *by_day, _congestion(span), _shedding(span), _curtailment(span)]
    return usual + emissions + failings


def _cost(span: Span) -> Finding:
    row, days, intervals = span.summary(), len(span.run.days), span.run.intervals
    period, text = f"{days} days", f"That is {money(row['cost_mean'] / days)} a day."
    if not are_whole_days(intervals):
        hours = hours_in(intervals)
        period, text = (
            f"{round(hours, 2):,g} hour{'s' * (hours != 1)}",
            f"That is {money(row['cost_mean'] / hours)} an hour.",
        )
    if row.get("startup_cost_mean"):
        text += f" Start-ups are {money(row['startup_cost_mean'])} of the whole."
    if row["scenarios"] > 1:
        text = f"In 9 of 10 scenarios it is {money(row['cost_p05'])} to {money(row['cost_p95'])}. {text}"
    return Finding(f"Cost over {period}", money(row["cost_mean"]) + _expected(span), text)


def _prices(span: Span) -> Finding:
    peaks = [(peak, span.price(None, peak=peak)) for peak in ("on-peak", "off-peak")]
    text = f"It is {' and '.join(f'{number(price, 2)} {peak}' for peak, price in peaks if price is not None)}."
    zones = [(price, name) for area, name in span.zones.items() if area is not None and (price := span.price(area))]
    if zones and number(max(zones)[0], 2) != number(min(zones)[0], 2):
        (low, cheapest), (high, dearest) = min(zones), max(zones)
        text += (
            f" The dearest zone is {dearest}, at {number(high, 2)}, and the cheapest {cheapest}, at {number(low, 2)}."
        )
    return Finding("Mean price", f"{number(span.price(None), 2)} $/MWh{_expected(span)}", text)


def _dearest_days(span: Span) -> Finding:
    *days, (cheapest, least) = span.ranked_days("lmp")
    (first, most), *others = days[:NAMED] or [(cheapest, least)]
    text = f"The cheapest day is {day_name(cheapest)}, at {number(least, 2)}."
    if others:
        listed = " and ".join(f"{day_name(day)} at {number(price, 2)}" for day, price in others)
        text = f"Next {'is' if len(others) == 1 else 'are'} {listed}. {text}"
    links = tuple(map(_opening, [first, *(day for day, _ in others)]))
    return Finding("Dearest days", f"{number(most, 2)} $/MWh on {day_name(first)}", text, links=links)


def _congestion(span: Span) -> Finding:
    limits = [limit for limit in span.limits if not limit["label"].startswith("reserve_")]
    if not limits:
        return Finding("Congestion", "No limit binds", "No line or interface affects prices in any hour.")
    first, *others = limits[:NAMED]
    hours = span.summary()["hours"]
    text = (
        f"The costliest limit is {first['title']}, with {money(first['rent_mean'])}: it binds in "
        f"{percent(min(first['binding_hours_mean'] / hours, 1))} of the hours."
    )
    if others:
        listed = " and ".join(f"{limit['title']} with {money(limit['rent_mean'])}" for limit in others)
        text += f" Next {'is' if len(others) == 1 else 'are'} {listed}."
    links = [Link("All limits", "#limits")]
    if first["line"]:
        links.append(Link(f"{line_title(first['line'])} on the map", on_map(line=first["line"])))
    rent = span.summary()["congestion_rent_mean"]
    headline = counted(len(limits), "limit binds", "limits bind") if rent is None else f"{money(rent)} of rent"
    return Finding("Congestion", headline, text, links=tuple(links))


def _shedding(span: Span) -> Finding:
    if span.days_with("shed_mwh"):
        return _failing(span, "shed_mwh", "Load shedding", "of load is shed")
    every = "every hour of every scenario" if span.has_spread else "every hour"
    return Finding("Load shedding", "No load is shed", f"All load is served in {every}.")


def _curtailment(span: Span) -> Finding:
    farms = span.run.first_hour.farm_rows
    if not len(farms):
        return Finding("Curtailment", "No wind or solar farms", "No generator is marked or named as a farm.")
    delivered = span.table("generators_by_span")["output_mwh_mean"].to_numpy()[farms].sum()
    if not (days := span.days_with("curtailed_mwh")):
        return Finding(
            "Curtailment", "Nothing is curtailed", f"The grid takes all {amount(delivered)} MWh from the farms."
        )
    curtailed = span.summary()["curtailed_mwh_mean"]
    text = f"That is {percent(curtailed / (curtailed + delivered))} of what the farms could give. {_when(span, days)}"
    return Finding("Curtailment", f"{amount(curtailed)} MWh{_expected(span)}", text, links=(_opening(days[0][0]),))


def _emissions(span: Span) -> Finding:
    row, (day, most) = span.summary(), span.ranked_days("emissions")[0]
    text = f"The most in a day is {amount(most)} t, on {day_name(day)}."
    if row["scenarios"] > 1:
        text = (
            f"In 9 of 10 scenarios they are {amount(row['emissions_p05'])} to {amount(row['emissions_p95'])} t. {text}"
        )
    return Finding("Emissions", f"{amount(row['emissions_mean'])} t of CO₂{_expected(span)}", text)


def _failing(span: Span, column: str, topic: str, what: str) -> Finding:
    row, days = span.summary(), span.days_with(column)
    text = _when(span, days)
    if span.has_spread:
        share = row[column.replace("_mwh", "_probability")]
        text += f" It happens at least once in {percent(share)} of scenarios."
    headline = f"{amount(row[f'{column}_mean'])} MWh {what}{' on average' if span.has_spread else ''}"
    return Finding(topic, headline, text, alarming=True, links=(_opening(days[0][0]),))


def _when(span: Span, days: list[tuple[date, float]]) -> str:
    worst, most = days[0]
    return f"It happens on {len(days)} of the {len(span.run.days)} days, most on {day_name(worst)}: {amount(most)} MWh."


def _opening(day: date) -> Link:
    return Link(f"Open {day.day} {day:%b}", on_day(day))


def _expected(span: Span) -> str:
    return " expected" if span.has_spread else ""
