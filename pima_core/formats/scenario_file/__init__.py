"""Scenario files: a column of MW for each farm, and optional `scenario`, `hour`, `time` and `load_<area>` columns."""

from pima_core.formats.scenario_file.columns import Clock, Scenarios
from pima_core.formats.scenario_file.reader import (
    ScenarioFile,
    check_scenarios,
    read_scenarios,
    scenarios_of,
    stream_scenarios,
)

__all__ = [
    "Clock",
    "ScenarioFile",
    "Scenarios",
    "check_scenarios",
    "read_scenarios",
    "scenarios_of",
    "stream_scenarios",
]
