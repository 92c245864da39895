"""Samplers of wind and load around an hour's forecast."""

from pima_core.scenarios.sampling import Sampling

__all__ = ["Sampling"]
