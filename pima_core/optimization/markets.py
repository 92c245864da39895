"""Putting an hour under a market, which takes a solve where its losses are linearised at the forecast."""

from dataclasses import replace

from pima_core.market.hour import Hour
from pima_core.market.rules import Market
from pima_core.optimization.optimum import solve_forecast


def apply_market(hour: Hour, market: Market | None) -> Hour:
    return hour if market is None else with_loss_flows(hour.with_market(market))


def with_loss_flows(hour: Hour) -> Hour:
    """Without flows of its own, a market with losses takes those of the lossless optimum at the forecast."""
    if not hour.rules.losses or hour.rules.loss_flows is not None:
        return hour
    flows = solve_forecast(hour).flows()[0].round(4)  # so that the last digits do not reach the fingerprint
    return replace(hour, market=replace(hour.rules, loss_flows=flows))
