"""The few figures by which a model is judged at a glance, worded alike in the terminal and in MLflow."""

from collections.abc import Mapping

from pima_core.learning.accuracy import GROUPS

COLUMNS = (
    ("Right", "right_first_time", ".1%"),
    *((group.capitalize(), f"misclassified_{group}", ".3%") for group in GROUPS),
    ("LMP error", "lmp_error_max", ",.2f"),
)
HEADINGS = tuple(heading for heading, _, _ in COLUMNS)
LEGEND = (
    "On held-out scenarios, before repair: the share that is right first time, the share of each group that is\n"
    "misclassified, and the mean LMP error at the worst bus in $/MWh. Cleared prices are exact with any model."
)


def cells(metrics: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(format(metrics[name], form) if name in metrics else "" for _, name, form in COLUMNS)


def headline(metrics: Mapping[str, float]) -> str:
    right, generators, *_, lmp_error = cells(metrics)
    return f"{right} right first time, {generators} of generators misclassified, LMP error up to {lmp_error} $/MWh"
