"""Benchmarks. `python -m benchmarks` gives the figures of docs/performance.md."""
