"""The flags that say how scenarios are drawn, which `sample`, `clear` and `train` share."""

import inspect
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pima_core.scenarios.options import SamplingOptions

# A field of SamplingOptions, its type, what stands for its value, and its help.
FLAGS: tuple[tuple[str, type, str | None, str], ...] = (
    ("noise", float, "SHARE", "Standard deviation of a farm's error, as a share of its forecast.  [default: 0.15]"),
    ("seed", int, "N", "The same seed draws the same scenarios.  [default: 0]"),
    ("sobol", bool, None, "Draw scrambled Sobol points, whose averages settle sooner."),
    ("bounded", bool, None, "Keep wind within the nameplates: a study's, or those of --nameplate."),
    ("nameplate", str, "FILE", "Bound wind by a table of farm and nameplate, or by another case's Pmax."),
    ("correlation", str, "FILE", "Correlate the farms' errors by this matrix."),
    ("correlation_km", float, "KM", "Correlate the farms' errors by exp(-distance / KM)."),
    ("coordinates", str, "FILE", "A table of bus, lat and lon.  [default: the study's]"),
    ("forecast_history", str, "FILE", "Fit the errors to past forecasts by farm, in place of --noise."),
    ("actual_history", str, "FILE", "What the farms could deliver over the same hours."),
    ("history_time_zone", str, "ZONE", "The clock of the history's stamps, if they state none.  [default: UTC]"),
    ("load_noise", float, "SHARE", "Standard deviation of each area's load, as a share of it.  [default: 0]"),
    ("load_correlation", float, "0..1", "Correlation between any two areas' load errors.  [default: 0]"),
    (
        "hour_correlation",
        str,
        "0..1|fit",
        "Correlation of errors from one hour to the next.  [default: 0; 0.8 at short steps]",
    ),
    ("solar_noise", float, "SHARE", "The noise of solar farms, as of --farms wind,solar.  [default: --noise]"),
    ("failure_rate", float, "SHARE", "Each unit fails in this share of scenarios each day.  [default: 0]"),
    ("failures", str, "FILE", "A table of failure and derate rates, by generator or fuel."),
    ("repair_hours", float, "HOURS", "How long a failure lasts, though at least until midnight.  [default: 24]"),
    ("growth_hours", float, "HOURS", "How long errors take to grow, from --start or at short steps.  [default: 4]"),
)


def sampling_flags(**given: object) -> "SamplingOptions":
    """Has a parameter for each of FLAGS. See `with_flags_of`."""
    from pima_core.scenarios.options import SamplingOptions

    return SamplingOptions.model_validate({name: value for name, value in given.items() if value is not None})


def _parameter(name: str, kind: type, metavar: str | None, description: str) -> inspect.Parameter:
    flag = name.replace("_", "-")
    option = typer.Option(f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}", metavar=metavar, help=description)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


sampling_flags.__signature__ = inspect.Signature([_parameter(*flag) for flag in FLAGS])  # type: ignore[attr-defined]
