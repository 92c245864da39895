"""The numbers that the page's charts are drawn from, rounded to what a chart can show."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.hour import Hour
from pima_services.report.figures import amount, percent
from pima_services.report.names import Names
from pima_services.report.outlook import Outlook, Row

MEASURES = ("mean", "std", "p01", "p05", "p25", "p50", "p75", "p95", "p99")
COST_BARS = 48


def chart_data(outlooks: list[Outlook], first: Outlook, hour: Hour, points: Floats, names: Names) -> dict[str, object]:
    """`first` is the hour on show when the page opens."""
    buses = hour.case.buses
    prices, profile = _distinct_prices(outlooks)
    return {
        "first_hour": first.index,
        "first_bus": first.spikes[0]["position"] if first.spikes else 0,
        "hours": [{"label": one.label, "lines": _lines(one), "cost": _cost(one)} for one in outlooks],
        "zones": _zones(outlooks),
        "buses": {"number": buses.number.tolist(), "name": list(names.buses.values()), "profile": profile},
        "prices": prices,
        "grid": grid_data(hour, points),
    }


def grid_data(hour: Hour, points: Floats) -> dict[str, list[object]]:
    """What a map is drawn on."""
    return {
        "x": _listed(points[:, 0].round(5)),
        "y": _listed(points[:, 1].round(5)),
        "from": hour.case.branches.from_bus.tolist(),
        "to": hour.case.branches.to_bus.tolist(),
        "in_service": np.flatnonzero(hour.network.in_service).tolist(),
    }


def _distinct_prices(outlooks: list[Outlook]) -> tuple[dict[str, object], list[int]]:
    """Prices by measure, hour and profile, and each bus's profile. Buses that agree to the cent all day share one."""
    prices = np.array([[one.buses[f"lmp_{measure}"].to_numpy() for one in outlooks] for measure in MEASURES]).round(2)
    _, first, profile = np.unique(np.nan_to_num(prices, nan=np.inf), axis=2, return_index=True, return_inverse=True)
    return dict(zip(MEASURES, _listed(prices[:, :, first]), strict=True)), profile.ravel().tolist()


def _zones(outlooks: list[Outlook]) -> list[dict[str, object]]:
    """The whole system, then its zones if it has several."""
    places = {"Whole system": [one.summary for one in outlooks]}
    by_label = [{zone["label"]: zone for zone in one.zones} for one in outlooks]
    labels = dict.fromkeys(label for zones in by_label for label in zones)
    if len(labels) > 1:
        places |= {label: [zones.get(label, {}) for zones in by_label] for label in labels}
    return [{"name": name, "prices": [_measures(row) for row in rows]} for name, rows in places.items()]


def _measures(row: Row) -> dict[str, float | None]:
    return {measure: row.get(f"lmp_{measure}") for measure in MEASURES}


def _lines(outlook: Outlook) -> list[dict[str, object]]:
    return [
        {
            "branch": line["branch"] - 1,
            "probability": round(line["binding_probability"], 4),
            "description": f"Congested in {percent(line['binding_probability'])} of scenarios: {line['label']}",
        }
        for line in outlook.lines
    ]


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


def _listed(values: Floats) -> list[object]:
    """JSON has null where NumPy has NaN."""
    listed = values.astype(object)
    listed[np.isnan(values)] = None
    return list(listed.tolist())
