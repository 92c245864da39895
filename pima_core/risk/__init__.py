"""Risk statistics that merge across shards, and the explanation and verification of single answers."""

from pima_core.risk.statistics import Statistics

__all__ = ["Statistics"]
