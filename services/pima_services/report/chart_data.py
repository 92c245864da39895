"""The numbers that the page's charts are drawn from, rounded to what a chart can show."""

from dataclasses import asdict

import numpy as np

from pima_services.report.batteries import BatteryDay
from pima_services.report.figures import amount, percent
from pima_services.report.map_data import MapLine, with_nulls
from pima_services.report.outlook import Outlook, Row, Stretch, noun_of

MEASURES = ("mean", "std", "p01", "p05", "p25", "p50", "p75", "p95", "p99")
COST_BARS = 48
OUTAGES_LISTED = 3  # for one line on the map


def chart_data(stretches: list[Stretch], first: Outlook, batteries: list[BatteryDay]) -> dict[str, object]:
    """`first` is on show when the page opens. The zones have prices in all intervals, and the buses in those shown."""
    outlooks, every = [each.shown for each in stretches], [one for each in stretches for one in each.outlooks]
    prices, profile = _distinct_prices(outlooks)
    return {
        "first_hour": outlooks.index(first),
        "step": noun_of(first.interval),
        "intervals": [one.label for one in every],
        "first_bus": first.spikes[0]["position"] if first.spikes else 0,
        "hours": [{"label": one.label, "lines": _lines(one), "cost": _cost(one)} for one in outlooks],
        "zones": _zones(every),
        "prices": prices,
        "profile": profile,
        "batteries": [asdict(battery) for battery in batteries],
    }


def _distinct_prices(outlooks: list[Outlook]) -> tuple[dict[str, object], list[int]]:
    """Prices by measure, hour and profile, and each bus's profile. Buses that agree to the cent all day share one."""
    by_measure = {measure: [one.buses[f"lmp_{measure}"].to_numpy() for one in outlooks] for measure in MEASURES}
    if ahead := [one.ahead.buses for one in outlooks if one.ahead]:
        by_measure["ahead"] = ahead
    prices = np.array(list(by_measure.values())).round(2)
    _, first, profile = np.unique(np.nan_to_num(prices, nan=np.inf), axis=2, return_index=True, return_inverse=True)
    return dict(zip(by_measure, with_nulls(prices[:, :, first]), strict=True)), profile.ravel().tolist()


def _zones(outlooks: list[Outlook]) -> list[dict[str, object]]:
    """The whole system, then its zones if it has several."""
    places = {"Whole system": [one.summary for one in outlooks]}
    by_label = [{zone["label"]: zone for zone in one.zones} for one in outlooks]
    labels = dict.fromkeys(label for zones in by_label for label in zones)
    if len(labels) > 1:
        places |= {label: [zones.get(label, {}) for zones in by_label] for label in labels}
    return [{"name": name, "prices": [_measures(row) for row in rows]} for name, rows in places.items()]


def _measures(row: Row) -> dict[str, float | None]:
    prices = {measure: row.get(f"lmp_{measure}") for measure in (*MEASURES, "ahead")}
    return {measure: None if price is None else round(price, 4) for measure, price in prices.items()}


def _lines(outlook: Outlook) -> list[dict[str, object]]:
    """The branches that bind, with rings, and the interfaces that do."""
    rings = [(row, round(row["binding_probability"], 4) or 1e-4) for row in outlook.lines]
    others = [(row, 0.0) for row in outlook.interfaces if row["binding_probability"]]
    return [_line(row, outlook, ring)._asdict() for row, ring in rings + others]


def _line(row: Row, outlook: Outlook, ring: float) -> MapLine:
    chance = row["binding_probability"]
    facts = [("Rating", f"{amount(row['rating_mw'])} MW")] if row.get("rating_mw") else []
    facts += [
        ("Shadow price when congested", f"{amount(row['shadow_price_mean'] / chance)} $/MWh"),
        ("Expected rent", f"{amount(row['rent_mean'])} $/h"),
    ]
    after_outages = [
        limit for limit in outlook.limits if limit["line"] == row["line"] and limit["label"] != row["label"]
    ]
    facts += [
        (f"Chance{limit['label'].removeprefix(row['label'])}", percent(limit["binding_probability"]))
        for limit in after_outages[:OUTAGES_LISTED]
    ]
    return MapLine(row["line"], f"Congested in {percent(chance)} of scenarios{outlook.at}", facts, ring)


def _cost(outlook: Outlook) -> dict[str, object] | None:
    """Bars of equal width. A far tail, such as shedding makes, is cut off where it would squeeze all else into one."""
    if not outlook.feasible:
        return None
    bins, summary = outlook.cost_distribution, outlook.summary
    low = summary["cost_min"]
    high = min(summary["cost_max"], low + 2 * (summary["cost_p95"] - low) or np.inf)
    if high - low < 1:
        low, high = low - 1, high + 1
    middle = (bins["low"].to_numpy() + bins["high"].to_numpy()) / 2
    counts, _ = np.histogram(middle, COST_BARS, (low, high), weights=bins["scenarios"].to_numpy())
    beyond, greatest = 1 - counts.sum() / outlook.feasible, f"at up to {amount(summary['cost_max'])} $/h"
    marks = {"CVaR 95%": "cost_cvar95", "VaR 95%": "cost_var95", "Expected": "cost_mean"}
    return {
        "low": low,
        "high": high,
        "shares": (counts / outlook.feasible).tolist(),
        "note": f"{percent(beyond)} of scenarios lie to the right of the chart, {greatest}." if beyond else "",
        "marks": {name: summary[column] for name, column in marks.items()},
    }
