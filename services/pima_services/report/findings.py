"""The main findings, in words and numbers."""

from dataclasses import dataclass

from pima_core.market.hour import Hour
from pima_core.wording import counted
from pima_services.report.congestion import LimitDay, leading_limits, limits_over_the_day
from pima_services.report.days import DailyTotals
from pima_services.report.figures import amount, money, percent
from pima_services.report.links import Link, line_title, on_map
from pima_services.report.outlook import Outlook, Row, Stretch, farm_kinds, noun_of, over_the_day, period_of
from pima_services.report.starts import Starts

SPIKE = 0.25  # a price that is less than this share above the system's median is not called one


@dataclass(frozen=True)
class Finding:
    topic: str
    headline: str
    text: str
    alarming: bool = False
    links: tuple[Link, ...] = ()


def findings_of(stretches: list[Stretch], market: Hour, days: DailyTotals | None, starts: Starts) -> list[Finding]:
    """`market` is any interval's."""
    hours = [hour for each in stretches for hour in each.outlooks if hour.feasible]
    if not hours:
        return []
    shown = [each.shown for each in stretches if each.shown.feasible]
    rules = market.rules
    further = {
        _overloads: rules.overload,
        _reserves: rules.reserves,
        _ramps: market.ramps,
        _batteries: market.batteries,
    }
    return [
        _prices(hours),
        _spikes(shown),
        _congestion(hours, limits_over_the_day(stretches)),
        _curtailment(hours),
        _shedding(hours),
        _cost(hours, days, starts),
        *(find(hours) for find, applies in further.items() if applies),
        *([_quick_starts(starts)] if market.quick_starts else []),
    ]


def _prices(hours: list[Outlook]) -> Finding:
    low, peak = (pick(hours, key=lambda hour: hour.summary["lmp_mean"]) for pick in (min, max))
    price = peak.summary
    text = (
        f"Load pays this on average{f' in the dearest {_noun(hours)}' if len(hours) > 1 else ''}, and "
        f"{amount(price['lmp_p05'])} to {amount(price['lmp_p95'])} $/MWh in 9 of 10 scenarios."
    )
    if low is not peak:
        text += f" The cheapest {_noun(hours)} is {low.label}, at {amount(low.summary['lmp_mean'])} $/MWh."
    if price["lmp_ahead"] is not None:
        text += f" The day-ahead price{peak.at} is {amount(price['lmp_ahead'])} $/MWh."
    return Finding("Prices", f"{amount(price['lmp_mean'])} $/MWh expected{peak.at}", text)


def _spikes(hours: list[Outlook]) -> Finding:
    hour = max(hours, key=lambda hour: hour.spikes[0]["lmp_p99"])
    bus = hour.spikes[0]
    usual = hour.summary["lmp_p50"]
    spiking = bus["lmp_p99"] > usual + SPIKE * abs(usual)
    headline = f"{'Spikes to' if spiking else 'Little rise: up to'} {amount(bus['lmp_p99'])} $/MWh"
    text = f"One scenario in 100 reaches this at {bus['label']}{hour.at}; the median is {amount(bus['lmp_p50'])}."
    links = [Link(f"Bus {bus['bus']} on the map", on_map(hour=hour.label, bus=bus["bus"]))]
    hour = max(hours, key=lambda hour: hour.least_certain["lmp_p95"] - hour.least_certain["lmp_p05"])
    low, high = (amount(hour.least_certain[column]) for column in ("lmp_p05", "lmp_p95"))
    if low != high:
        text += f" Least certain is {hour.least_certain['label']}{hour.at}: 9 in 10 lie from {low} to {high} $/MWh."
        if (number := hour.least_certain["bus"]) != bus["bus"]:
            links.append(Link(f"Bus {number} on the map", on_map(hour=hour.label, bus=number)))
    return Finding("Price spikes", headline, text, links=tuple(links))


def _congestion(hours: list[Outlook], limits: list[LimitDay]) -> Finding:
    """The text names a limit that the headline counts, and says so where a rarer one collects more."""
    noun = "limit" if any(hour.limits[0].get("limit") for hour in hours if hour.limits) else "line"
    if not limits:
        return Finding("Congestion", "No line congests", "No line's limit affects prices in any scenario.")
    likely, leading = sum(limit.is_likely for limit in limits), leading_limits(limits)
    headline = f"{counted(likely, noun)} likely to congest" if likely else f"No {noun} is likely to congest"
    text = f"Expected congestion rent is {money(_total(hours, 'congestion_rent_mean'))} {_period(hours)}."
    worst = f" in its worst {_noun(hours)}" if len(hours) > 1 else ""
    for limit in leading:
        if limit.is_likely:
            which = f"The likely {noun} is" if likely == 1 else f"First among the likely {noun}s is"
            text += f" {which} {limit.label}, with {money(limit.rent)}."
        else:
            text += (
                f" The most, {money(limit.rent)}, comes from a {noun} that congests in only "
                f"{percent(max(limit.chances))} of scenarios{worst}: "
                f"{limit.label}."
            )
    links = tuple(Link(f"{line_title(limit.line)} on the map", limit.address) for limit in leading)
    return Finding("Congestion", headline, text, links=links)


def _curtailment(hours: list[Outlook]) -> Finding:
    if not any(hour.farms for hour in hours):
        return Finding("Wind", "No wind farms", "No generator is marked or named as a wind farm.")
    kinds = farm_kinds(hours)
    available = sum(farm["available_mw_mean"] * hour.length for hour in hours for farm in hour.farms)
    if not _total(hours, "curtailment_probability"):
        text = f"The grid takes all the {kinds} in every scenario: {amount(available)} MWh on average {_period(hours)}."
        return Finding(kinds.capitalize(), f"No {kinds.replace('and', 'or')} is curtailed", text)
    curtailed = _total(hours, "curtailed_mw_mean")
    farm, most = over_the_day((hour.farms for hour in hours), "curtailed_mw_mean")[0]
    text = (
        f"On average {amount(curtailed)} of {amount(available)} MWh go unused {_period(hours)}. "
        f"The farm that loses most is {farm}: {amount(most * hours[0].length)} MWh."
    )
    return Finding(kinds.capitalize(), f"{percent(curtailed / available)} of the {kinds} is curtailed", text)


def _overloads(hours: list[Outlook]) -> Finding:
    worst = _worst_hour(hours, "overload")
    if not worst.overloaded:
        return Finding(
            "Overloads", "Nothing is overloaded", "Every line and interface keeps its limits in every scenario."
        )
    first = worst.overloaded[0]
    text = (
        f"Limits then give way by {_when_it_happens(worst, 'overload')} MW in all, at the market's overload prices. "
        f"The worst is {first['label']}, which is overloaded in {percent(first['overload_probability'])} of scenarios."
    )
    link = Link(f"{line_title(first['line'])} on the map", on_map(hour=worst.label, line=first["line"]))
    return Finding("Overloads", _chance_of("an overload", worst, "overload"), text, alarming=True, links=(link,))


def _reserves(hours: list[Outlook]) -> Finding:
    paid = f"Expected payments for reserves are {money(_total(hours, 'reserve_payment_mean'))} {_period(hours)}."
    worst = _worst_hour(hours, "shortage")
    if worst.summary["shortage_probability"]:
        most = max(worst.reserves, key=lambda row: row["shortage_mw_mean"])
        text = f"Reserves then lack {_when_it_happens(worst, 'shortage')} MW in all, {most['label']} the most. {paid}"
        return Finding("Reserves", _chance_of("a shortage", worst, "shortage"), text, alarming=True)
    hour, dearest = max(
        ((hour, row) for hour in hours for row in hour.reserves), key=lambda each: each[1]["price_mean"]
    )
    price = f"The dearest is {dearest['label']}{hour.at}: {amount(dearest['price_mean'])} $/MWh expected. {paid}"
    return Finding(
        "Reserves", "No reserve is short", price if dearest["binding_probability"] else "All come at no cost."
    )


def _ramps(hours: list[Outlook]) -> Finding:
    worst = _worst_hour(hours, "ramp_excess")
    if not worst.summary["ramp_excess_probability"]:
        return Finding("Ramps", "No ramp is exceeded", "Every unit keeps its ramp limits in every scenario.")
    most = max(worst.units, key=lambda unit: unit["ramp_excess_mw_mean"])
    text = f"Units then exceed their ramps by {_when_it_happens(worst, 'ramp_excess')} MW in all, {most['label']} most."
    return Finding("Ramps", _chance_of("exceeding a ramp", worst, "ramp_excess"), text, alarming=True)


def _batteries(hours: list[Outlook]) -> Finding:
    revenue, taken, given = (
        sum(row[f"{column}_mean"] * hour.length for hour in hours for row in hour.batteries)
        for column in ("revenue", "charging_mw", "discharging_mw")
    )
    text = f"On average they take {amount(taken)} MWh and give {amount(given)} MWh {_period(hours)}."
    return Finding(
        "Batteries", f"{money(revenue)} of net revenue expected", text, links=(Link("Each battery", "#batteries"),)
    )


def _quick_starts(starts: Starts) -> Finding:
    if not starts.quick:
        return Finding("Quick starts", "No unit is called on", "In every scenario, only the scheduled units run.")
    first = starts.quick[0]
    text = f"The likeliest is {first['label']}, in {percent(first['chance'])} of scenarios."
    headline = f"{counted(len(starts.quick), 'unit')} may run beyond the schedule"
    return Finding("Quick starts", headline, text, links=(Link("Each unit", "#generators"),))


def _worst_hour(hours: list[Outlook], event: str) -> Outlook:
    return max(hours, key=lambda hour: (hour.summary[f"{event}_probability"], hour.summary[f"{event}_mw_mean"]))


def _chance_of(what: str, hour: Outlook, event: str) -> str:
    return f"{percent(hour.summary[f'{event}_probability'])} chance of {what}{hour.at}"


def _when_it_happens(hour: Outlook, event: str) -> str:
    return amount(hour.summary[f"{event}_mw_mean"] / hour.summary[f"{event}_probability"])


def _shedding(hours: list[Outlook]) -> Finding:
    worst = max(
        hours, key=lambda hour: [hour.summary[f"shed_{end}"] for end in ("probability", "mw_mean", "probability_high")]
    )
    chance = worst.summary["shed_probability"]
    if not chance:
        text = (
            "All load is served in every scenario. With 95% confidence, "
            f"the chance of shedding in an {_noun(hours)} is at most {_bound(worst.summary['shed_probability_high'])}."
        )
        return Finding("Load shedding", "No load is shed", text)
    text = f"When it happens, {_when_it_happens(worst, 'shed')} MW go unserved on average."
    if len(hours) > 1:
        at_risk = sum(hour.summary["shed_probability"] > 0 for hour in hours)
        text += f" Some scenario sheds load in {at_risk} of the {len(hours)} {_noun(hours)}s."
    return Finding("Load shedding", _chance_of("shedding", worst, "shed"), text, alarming=True)


def _cost(hours: list[Outlook], days: DailyTotals | None, starts: Starts) -> Finding:
    """The risk is that of the period in the headline: of whole days, if there are any."""
    if days and days.count:
        text = _at_risk(days.cost, "total", "day")
        if days.independent:
            text += " Real days vary more, since these hours were drawn independently."
    else:
        riskiest = max(hours, key=lambda hour: hour.summary["cost_cvar95"] - hour.summary["cost_mean"])
        dollars = {
            name: riskiest.length * riskiest.summary[name] + (0.0 if days else starts.cost)
            for name in ("cost_mean", "cost_var95", "cost_cvar95")
        }
        text = _at_risk(dollars, "cost", "scenario", riskiest.at if days else "")
    if starts.cost:
        text += f" Start-ups are {money(starts.cost)} of the cost."
    make_whole = days.make_whole if days and days.count else _total(hours, "make_whole_mean")
    text += f" Make-whole payments to units come to {money(make_whole)}."
    return Finding(f"Cost {_period(hours)}", f"{money(_total(hours, 'cost_mean') + starts.cost)} expected", text)


def _at_risk(row: Row, name: str, noun: str, at: str = "") -> str:
    mean, var, cvar = (row[f"{name}_{column}"] for column in ("mean", "var95", "cvar95"))
    return (
        f"The cost at risk{at} is {money(var)}: one {noun} in 20 costs more (VaR 95%). "
        f"Those {noun}s average {money(cvar - mean)} more than expected."
    )


def _total(hours: list[Outlook], column: str) -> float:
    """$ from $/h, and MWh from MW."""
    return float(sum(hour.summary[column] * hour.length for hour in hours))


def _period(hours: list[Outlook]) -> str:
    return f"in the {_noun(hours)}" if len(hours) == 1 else f"over {period_of(hours)}"


def _noun(hours: list[Outlook]) -> str:
    return noun_of(hours[0].interval)


def _bound(share: float) -> str:
    return percent(share) if share > 0.05 else f"1 in {int(1 / share):,}"
