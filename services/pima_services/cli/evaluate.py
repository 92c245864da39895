"""`pima evaluate`: the paper's case study, on any hours."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_fields, progress_bars
from pima_services.cli.request_flags import with_flags_of

if TYPE_CHECKING:
    from pima_core.simulation.options import SpanOptions


@with_flags_of(options.hour_flags, "day_options")
def evaluate(
    sources: Annotated[
        list[str], typer.Argument(metavar="CASE...|STUDY.toml", help="Cases of one hour each, or a study.")
    ],
    *,
    out: Annotated[str, typer.Option(metavar="FOLDER", help="Where the tables and figures go.")] = "evaluation",
    noise: Annotated[str, typer.Option(metavar="LIST", help="Noise levels, as shares.")] = "0.01,0.05,0.1,0.15",
    samples: Annotated[int, typer.Option(metavar="N", min=10, max=100_000, help="Training samples.")] = 500,
    test_samples: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Test samples.")] = 500,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the samples and of the training.")] = 0,
    solver: Annotated[str, typer.Option(metavar="NAME", help="What finds the ground truth, such as ecos.")] = "ese",
    coordinates: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A table of bus, lat and lon, for the maps.  [default: the study's, or buses.csv beside the case]",
        ),
    ] = None,
    day_options: "SpanOptions",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier evaluation.")] = False,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
) -> None:
    """Measure the method as published beside certified clearing.

    It trains a classifier for each hour and noise, and writes the paper's Table III, Figures 3 and 4, its market
    checks, and what load-flow inputs and loss weights add. Nothing is registered in MLflow.

    \b
    Example:
      pima evaluate A7B.m A7H.m A17B.m A17H.m F0B.m F0H.m --out evaluation
    """
    from pima_core.errors import InputError
    from pima_core.optimization.optimum import check_solver
    from pima_services.day_ahead.loading import load_hours
    from pima_services.evaluation import pipeline, tables
    from pima_services.evaluation.trials import PUBLISHED, Design
    from pima_services.settings import Settings
    from pima_services.storage import locate

    design = Design(_noises(noise), samples, test_samples, seed, solver)
    check_solver(solver)
    settings, folder = Settings.load(ray_address=ray_address, workers=workers or None), locate(out)
    if (folder / pipeline.PAGE).exists() and not overwrite:
        raise InputError(out, "an evaluation is already there: choose another folder, or give --overwrite")
    with progress_bars() as progress:
        days = [load_hours(source, day_options, progress) for source in sources]
        named, places = pipeline.named_hours(days), pipeline.find_coordinates(coordinates, days[0])
        in_process = workers == 0 or (workers is None and ray_address is None and len(named) == 1 and solver == "ese")
        findings = pipeline.evaluate(named, design, settings, progress, in_process=in_process)
        progress("Drawing", 0, None)
        files = pipeline.write_findings(findings, places, folder)
    for line in dict.fromkeys(line for day in days for line in (*day.notices, *day.warnings)):
        notice(f"note: {line}")
    if not any(name.startswith("figure4") for name in files):
        notice("note: Figure 4 needs the places of the buses: give --coordinates")
    print(tables.misclassification([finding for finding in findings if finding.trial.variant == PUBLISHED]), end="\n\n")
    print_fields([("Written", "\n".join(str(folder / name) for name in reversed(files)))])


def _noises(text: str) -> tuple[float, ...]:
    try:
        noises = sorted({float(item) for item in text.split(",")})
    except ValueError:
        noises = []
    if not noises or not all(0 <= noise < math.inf for noise in noises):
        raise typer.BadParameter(f'"{text}" is not a list of shares, such as 0.05,0.15', param_hint="--noise")
    return tuple(noises)
