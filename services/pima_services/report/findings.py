"""The main findings, in words and numbers."""

from dataclasses import dataclass

from pima_services.report.figures import amount, money, percent
from pima_services.report.outlook import Outlook, over_the_day
from pima_services.wording import counted

SPIKE = 0.25  # a price that is less than this share above the system's median is not called one


@dataclass(frozen=True)
class Finding:
    topic: str
    headline: str
    text: str
    alarming: bool = False


def findings_of(outlooks: list[Outlook]) -> list[Finding]:
    hours = [hour for hour in outlooks if hour.feasible]
    return [find(hours) for find in (_prices, _spikes, _congestion, _curtailment, _shedding, _cost)] if hours else []


def _prices(hours: list[Outlook]) -> Finding:
    low, peak = (pick(hours, key=lambda hour: hour.summary["lmp_mean"]) for pick in (min, max))
    price = peak.summary
    text = (
        f"Load pays this on average{' in the dearest hour' if len(hours) > 1 else ''}, and "
        f"{amount(price['lmp_p05'])} to {amount(price['lmp_p95'])} $/MWh in 9 of 10 scenarios."
    )
    if low is not peak:
        text += f" The cheapest hour is {low.label}, at {amount(low.summary['lmp_mean'])} $/MWh."
    return Finding("Prices", f"{amount(price['lmp_mean'])} $/MWh expected{peak.at}", text)


def _spikes(hours: list[Outlook]) -> Finding:
    hour = max(hours, key=lambda hour: hour.spikes[0]["lmp_p99"])
    bus = hour.spikes[0]
    usual = hour.summary["lmp_p50"]
    spiking = bus["lmp_p99"] > usual + SPIKE * abs(usual)
    headline = f"{'Spikes to' if spiking else 'Little rise: up to'} {amount(bus['lmp_p99'])} $/MWh"
    text = f"One scenario in 100 reaches this at {bus['label']}{hour.at}; the median is {amount(bus['lmp_p50'])}."
    hour = max(hours, key=lambda hour: hour.least_certain["lmp_p95"] - hour.least_certain["lmp_p05"])
    low, high = (amount(hour.least_certain[column]) for column in ("lmp_p05", "lmp_p95"))
    if low != high:
        text += f" Least certain is {hour.least_certain['label']}{hour.at}: 9 in 10 lie from {low} to {high} $/MWh."
    return Finding("Price spikes", headline, text)


def _congestion(hours: list[Outlook]) -> Finding:
    rents = over_the_day((hour.lines for hour in hours), "rent_mean")
    if not rents:
        return Finding("Congestion", "No line congests", "No line's limit affects prices in any scenario.")
    likely = {line["branch"] for hour in hours for line in hour.lines if line["binding_probability"] >= 0.5}
    headline = f"{counted(len(likely), 'line')} likely to congest" if likely else "No line is likely to congest"
    text = (
        f"Expected congestion rent is {money(_total(hours, 'congestion_rent_mean'))} {_period(hours)}. "
        f"The largest part, {money(rents[0][1])}, arises on one line: {rents[0][0]}."
    )
    return Finding("Congestion", headline, text)


def _curtailment(hours: list[Outlook]) -> Finding:
    if not any(hour.farms for hour in hours):
        return Finding("Wind", "No wind farms", "No generator is marked or named as a wind farm.")
    available = sum(farm["available_mw_mean"] for hour in hours for farm in hour.farms)
    if not _total(hours, "curtailment_probability"):
        text = f"The grid takes all the wind in every scenario: {amount(available)} MWh on average {_period(hours)}."
        return Finding("Wind", "No wind is curtailed", text)
    curtailed = _total(hours, "curtailed_mw_mean")
    farm, most = over_the_day((hour.farms for hour in hours), "curtailed_mw_mean")[0]
    text = (
        f"On average {amount(curtailed)} of {amount(available)} MWh go unused {_period(hours)}. "
        f"The farm that loses most is {farm}: {amount(most)} MWh."
    )
    return Finding("Wind", f"{percent(curtailed / available)} of the wind is curtailed", text)


def _shedding(hours: list[Outlook]) -> Finding:
    worst = max(hours, key=lambda hour: (hour.summary["shed_probability"], hour.summary["shed_probability_high"]))
    chance = worst.summary["shed_probability"]
    if not chance:
        text = (
            f"All load is served in {counted(sum(hour.feasible for hour in hours), 'scenario')}. With 95% confidence, "
            f"the chance of shedding in an hour is at most {_bound(worst.summary['shed_probability_high'])}."
        )
        return Finding("Load shedding", "No load is shed", text)
    text = f"When it happens, {amount(worst.summary['shed_mw_mean'] / chance)} MW go unserved on average."
    if len(hours) > 1:
        at_risk = sum(hour.summary["shed_probability"] > 0 for hour in hours)
        text += f" Some scenario sheds load in {at_risk} of the {len(hours)} hours."
    return Finding("Load shedding", f"{percent(chance)} chance of shedding{worst.at}", text, alarming=True)


def _cost(hours: list[Outlook]) -> Finding:
    riskiest = max(hours, key=lambda hour: hour.summary["cost_cvar95"] - hour.summary["cost_mean"])
    cost = riskiest.summary
    text = (
        f"The worst 5% of scenarios average {money(cost['cost_cvar95'] - cost['cost_mean'])} more than expected"
        f"{f' in the riskiest hour, {riskiest.label}' if len(hours) > 1 else ''}. "
        f"Make-whole payments to units come to {money(_total(hours, 'make_whole_mean'))}."
    )
    return Finding(f"Cost {_period(hours)}", f"{money(_total(hours, 'cost_mean'))} expected", text)


def _total(hours: list[Outlook], column: str) -> float:
    return float(sum(hour.summary[column] for hour in hours))


def _period(hours: list[Outlook]) -> str:
    return "in the hour" if len(hours) == 1 else f"over {len(hours)} hours"


def _bound(share: float) -> str:
    return percent(share) if share > 0.05 else f"1 in {int(1 / share):,}"
