"""What commands say while they work. All of it goes to stderr; stdout is for data."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from pima_core.wording import folded
from pima_services.cli.printing import aligned
from pima_services.progress import Progress

SECONDS_BETWEEN_LINES = 10.0


def notice(message: str) -> None:
    """Tells the user something that is not the command's result."""
    print(message, file=sys.stderr, flush=True)


def print_notices(notices: Iterable[str], warnings: Sequence[str] = ()) -> None:
    """Each once. The routine notes come first, so that the warnings are the last thing on the screen."""
    for line in folded(each for each in notices if each not in warnings):
        notice(f"note: {line}")
    for line in dict.fromkeys(warnings):
        notice(f"warning: {line}")


def print_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Prints labelled values to stdout in two columns. A value may have several lines."""
    fields = list(fields)
    width = max(len(label) for label, _ in fields) + 2
    for label, value in fields:
        print(label.ljust(width) + value.replace("\n", "\n" + " " * width))


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints a table to stdout in aligned columns, a line for each row."""
    print(aligned([headings, *rows], text_columns=len(headings)))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A Progress that draws a bar for each stage on a terminal, and writes an occasional line anywhere else."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return

    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TextColumn("{task.fields[count]}"),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=4,
        redirect_stdout=False,
        transient=True,
    )
    tasks: dict[str, bars.TaskID] = {}
    counter = _Counter()

    def show(stage: str, done: int, total: int | None) -> None:
        if stage not in tasks:
            for task in display.tasks:
                display.update(task.id, visible=task.total is not None)  # a stage with no total ends at the next
            tasks[stage] = display.add_task(stage, total=total, count="")
        display.update(tasks[stage], completed=done, total=total, count=counter.count(stage, done, total))

    with display:
        yield show


def _progress_lines() -> Progress:
    written, counter = dict[str, float](), _Counter()

    def write(stage: str, done: int, total: int | None) -> None:
        now, count = time.monotonic(), counter.count(stage, done, total)
        if stage not in written or now - written[stage] >= SECONDS_BETWEEN_LINES:
            written[stage] = now
            notice(f"{stage}: {count}" if done or total else stage)

    return write


class _Counter:
    """Says how far each stage is, and how long the rest will take at its pace so far."""

    def __init__(self) -> None:
        self._began: dict[str, tuple[float, int]] = {}

    def count(self, stage: str, done: int, total: int | None) -> str:
        if total is None:
            return f"{done:,}" if done else ""
        now = time.monotonic()
        began, done_before = self._began.setdefault(stage, (now, done))
        if not done_before < done < total or now - began < 1:
            return f"{done:,} of {total:,}"
        return f"{done:,} of {total:,}, about {_duration((now - began) * (total - done) / (done - done_before))} left"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
