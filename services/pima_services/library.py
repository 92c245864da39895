"""`pima clear` for Python."""

import inspect
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import typer

from pima_core.errors import InputError
from pima_core.formats.frames import frame_bytes, is_frame
from pima_core.formats.study.spelling import suggestion
from pima_core.results.answers import Answers
from pima_core.simulation.options import as_input_error
from pima_services.cli.clear import clear_request
from pima_services.progress import Progress, silent
from pima_services.realtime.pipeline import clear_run
from pima_services.runs.run import Run, open_run
from pima_services.settings import Settings


def clear(
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str],
    ray_address: str | None = None,
    progress: Progress = silent,
    **flags: Any,
) -> Run:
    """Clear a case or a study into a run, and open it. Every flag of `pima clear` is a keyword, with `_` for `-`.

    Lists serve for `days`, `hours` and `farms`, a data frame wherever a table's file is named, and a Run for `like`.
    `progress` is called with a stage, how much of it is done, and its total or None.
    """
    defaults = {name: each.default for name, each in inspect.signature(clear_request).parameters.items()}
    flags.pop("json", None)  # the same summary is the run's `manifest.summary`
    for name in sorted(flags.keys() - defaults.keys()):
        raise InputError("", f"pima clear has no such flag{suggestion(name, defaults)}", name)
    if isinstance(flags.get("like"), Answers) and not isinstance(flags["like"], Run):
        raise InputError("", "only a stored run serves here; for results in memory, call Study.clear(like=...)", "like")
    with tempfile.TemporaryDirectory() as folder, as_input_error():
        given = {
            name: _as_flag(value, Path(folder, f"{name}.csv"))
            for name, value in (flags | {"source": source, "out": out}).items()
        }
        try:
            request = clear_request(**defaults | given)
        except typer.BadParameter as error:
            raise InputError("", error.message, str(error.param_hint or "").removeprefix("--")) from None
        summary = clear_run(request, progress, ray_address=Settings.load(ray_address=ray_address).ray_address)
    for warning in summary.warnings:
        warnings.warn(warning, stacklevel=2)
    return open_run(summary.run)


def _as_flag(value: Any, file: Path) -> Any:
    """A data frame is written to `file`."""
    if is_frame(value):
        file.write_bytes(frame_bytes(value))
        return str(file)
    return (
        str(value.location) if isinstance(value, Run) else os.fspath(value) if isinstance(value, os.PathLike) else value
    )
