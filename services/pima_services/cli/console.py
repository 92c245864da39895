"""What commands say while they work. All of it goes to stderr; stdout is for data."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from pima_services.cli.printing import aligned
from pima_services.progress import Progress

SECONDS_BETWEEN_LINES = 10.0


def notice(message: str) -> None:
    """Tells the user something that is not the command's result."""
    print(message, file=sys.stderr, flush=True)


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

    def show(stage: str, done: int, total: int | None) -> None:
        if stage not in tasks:
            for task in display.tasks:
                display.update(task.id, visible=task.total is not None)  # a stage with no total ends at the next
            tasks[stage] = display.add_task(stage, total=total, count="")
        display.update(tasks[stage], completed=done, total=total, count=_count(done, total))

    with display:
        yield show


def _progress_lines() -> Progress:
    written: dict[str, float] = {}

    def write(stage: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if stage not in written or now - written[stage] >= SECONDS_BETWEEN_LINES:
            written[stage] = now
            notice(f"{stage}: {_count(done, total)}" if done or total else stage)

    return write


def _count(done: int, total: int | None) -> str:
    if total is not None:
        return f"{done:,} of {total:,}"
    return f"{done:,}" if done else ""
