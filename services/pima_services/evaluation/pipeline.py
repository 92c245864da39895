"""Runs the trials, and writes the page, the figures and every number."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from pima_core.errors import InputError
from pima_core.formats.coordinates import Coordinates, read_coordinates
from pima_core.formats.tables.writer import write_csv
from pima_core.market.hour import Hour
from pima_core.simulation.span import Span
from pima_services.cluster import Pool
from pima_services.evaluation import tables
from pima_services.evaluation.trials import PUBLISHED, Design, Finding, Trial, run_trial, trials_of
from pima_services.progress import Progress
from pima_services.settings import Settings
from pima_services.storage import Location, locate

PAGE, NUMBERS, ERRORS_BY_NOISE = "evaluation.md", "trials.csv", "figure3.png"


def named_hours(days: Sequence[Span]) -> dict[str, Hour]:
    """A case's hour has the name of its file."""
    hours: dict[str, Hour] = {}
    for day in days:
        for key, hour in day.hours.items():
            when = f" {key.day}" * (len(day.days) > 1) + ("" if key.hour is None else f" h{key.hour:02d}")
            name = day.name + when
            if name in hours:
                raise InputError(day.source, f'two of the hours would be called "{name}": rename one')
            if not hour.farms:
                raise InputError(day.source, "there is nothing to learn without wind farms: name them with --farms")
            hours[name] = hour
    return hours


def find_coordinates(address: str | None, day: Span) -> Coordinates | None:
    """Those in the given file, or else the study's, or else those of a `buses.csv` beside the case."""
    if address is not None:
        return _read_coordinates(locate(address))
    if day.coordinates is None:
        with suppress(InputError):  # nobody asked for this file, which may be missing or about something else
            return _read_coordinates(locate(day.source).parent / "buses.csv")
    return day.coordinates


def evaluate(
    hours: Mapping[str, Hour], design: Design, settings: Settings, progress: Progress, *, in_process: bool
) -> list[Finding]:
    """In the order of the hours, then of noise."""
    trials = list(trials_of(hours, design))
    found: dict[Trial, Finding] = {}

    def report() -> None:
        progress("Trials", len(found), len(trials))

    with Pool(lambda: run_trial, settings, in_process=in_process, background=True) as pool:
        for trial, outcome in pool.map(trials, heartbeat=report):
            found[trial] = Finding(trial, *outcome)
    return [found[trial] for trial in trials]


def write_findings(findings: Sequence[Finding], coordinates: Coordinates | None, out: Location) -> list[str]:
    """Returns the names of the files. An hour gets a map if any of its buses has coordinates."""
    from pima_services.evaluation import figures

    published = [finding for finding in findings if finding.trial.variant == PUBLISHED]
    images = {ERRORS_BY_NOISE: figures.errors_by_noise(published)}
    for name, hour in {finding.trial.name: finding.trial.hour for finding in published}.items():
        places = coordinates.of_buses(hour.case.buses.number)[:, ::-1] if coordinates else None
        if places is not None and np.isfinite(places).any():
            own = [finding for finding in published if finding.trial.name == name]
            images[f"figure4-{re.sub(r'[^0-9A-Za-z_.]+', '-', name)}.png"] = figures.error_maps(own, places)
    files = images | {NUMBERS: _numbers(findings), PAGE: tables.page(findings, images).encode()}
    for name, data in files.items():
        (out / name).write(data)
    return list(files)


def _read_coordinates(file: Location) -> Coordinates:
    with file.open() as opened:
        return read_coordinates(opened, str(file))


def _numbers(findings: Sequence[Finding]) -> bytes:
    rows = [
        {"hour": finding.trial.name, "noise": finding.trial.noise, "training": finding.trial.variant}
        | finding.figures()
        for finding in findings
    ]
    sink = io.BytesIO()
    write_csv([pa.Table.from_pylist(rows)], sink)
    return sink.getvalue()
