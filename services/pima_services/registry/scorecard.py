"""The few figures by which a model is judged at a glance, worded alike in the terminal and in MLflow."""

from collections.abc import Mapping

from pima_core.learning.accuracy import GROUPS

COLUMNS = (
    ("Speed gain", "speed_gain", "{:.2f}×"),
    ("Right", "right_first_time", "{:.1%}"),
    *((group.capitalize(), f"misclassified_{group}", "{:.3%}") for group in GROUPS),
    ("LMP error", "lmp_error_max", "{:,.2f}"),
)
HEADINGS = tuple(heading for heading, _, _ in COLUMNS)
LEGEND = (
    "On held-out scenarios: how many times as fast clearing is as with no model. Then, before repair, the share that\n"
    "is right first time, the share of each group that is misclassified, and the mean LMP error at the worst bus in\n"
    "$/MWh. Cleared prices are exact with any model."
)


def cells(metrics: Mapping[str, float]) -> tuple[str, ...]:
    """Blank for a metric that was not logged when the model was trained."""
    return tuple(form.format(metrics[name]) if name in metrics else "" for _, name, form in COLUMNS)


def headline(metrics: Mapping[str, float]) -> str:
    gain, right, generators, *_, lmp_error = cells(metrics)
    accuracy = f"{right} right first time, {generators} of generators misclassified, LMP error up to {lmp_error} $/MWh"
    return f"{gain} the speed of no model, {accuracy}" if gain else accuracy
