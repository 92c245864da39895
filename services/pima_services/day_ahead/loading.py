"""A case or a study from a folder or S3, with the commitments that this machine or cluster keeps."""

from pima_core.results.answers import Answers
from pima_core.simulation import loading
from pima_core.simulation.options import SpanOptions
from pima_core.simulation.rolling import Commit
from pima_core.simulation.span import Span
from pima_services.case_files import Confine, StoredFiles
from pima_services.day_ahead.commitment import commit_day
from pima_services.progress import Progress, silent


def load_span(
    source: str,
    options: SpanOptions | None = None,
    progress: Progress | None = None,
    confine: Confine | None = None,
    like: Answers | None = None,
    actuals: bool = False,
    commit: Commit = commit_day,
) -> Span:
    """`confine` sees each location before it is read, and may raise."""
    storage = StoredFiles(confine or str)
    return loading.load_span(source, options or SpanOptions(), storage, progress or silent, commit, like, actuals)


def load_hours(
    source: str, options: SpanOptions, progress: Progress | None = None, confine: Confine | None = None
) -> Span:
    """By the hour, whatever the study's step in real time."""
    hourly = options.model_copy(update={"step": 60}) if loading.is_study(source) else options
    return load_span(source, hourly, progress, confine)
