"""Exact DC-OPF clearing of many wind scenarios."""
