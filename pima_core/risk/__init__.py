"""Risk statistics that merge across shards."""

from pima_core.risk.statistics import Statistics

__all__ = ["Statistics"]
