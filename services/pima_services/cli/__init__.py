"""The `pima` command: the list of subcommands, and what every failure looks like."""

import atexit
import gc
import importlib
import io
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

# In the order of `pima --help`. Each is a module here, light at import, with a function of its name or a Typer `app`.
COMMANDS: tuple[str, ...] = (
    "demo",
    "inspect",
    "solve",
    "template",
    "init",
    "commit",
    "train",
    "clear",
    "sample",
    "export",
    "report",
    "positions",
    "compare",
    "shortage",
    "explain",
    "verify",
    "models",
    "ui",
    "evaluate",
    "serve",
    "worker",
    "jobs",
    "schedule",
    "stream",
)  # fmt: skip

FAILURE = 1
BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs one command and exits: 0 when done, 2 for bad input, 1 for any other failure, 130 after Ctrl-C."""
    started = time.monotonic()
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    chosen = arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names may not fit the locale
    # The libraries make millions of objects that live to the end. Sweeping them again and again takes seconds.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        _application(chosen)(arguments or ["--help"], prog_name="pima", obj=started)  # as `context.obj`
    except Exception as error:
        status = _explain(error)
        if status is None:
            raise
        sys.exit(status)
    finally:
        signal.signal(signal.SIGTERM, previous)
        _flush_output()
    sys.exit(0)


def _application(commands: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(_pima)
    for name in commands:
        module = importlib.import_module(f"{__name__}.{name}")
        if hasattr(module, "app"):
            application.add_typer(module.app, name=name)
        else:
            application.command(name)(getattr(module, name))
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pima {version('pima')}")
        raise typer.Exit


def _pima(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Clear a real-time electricity market for very many wind scenarios, each with a proof that it is optimal.

    Start with `pima demo`. Exit status: 0 done, 2 bad input, 1 any other failure.
    """


def _explain(error: Exception) -> int | None:
    """Prints a failure that is not a fault of pima's own and returns its exit status; None for any other."""
    from pydantic import ValidationError

    from pima_core.errors import InputError, PimaError

    if isinstance(error, ValidationError):
        for fault in error.errors():
            option = f"{fault['loc'][-1]}: " if fault["loc"] else ""
            print(f"error: {option}{fault['msg'].removeprefix('Value error, ')}", file=sys.stderr)
        return BAD_INPUT
    if isinstance(error, PimaError | OSError | MemoryError):
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILURE
    return None


def _terminate(number: int, _frame: object) -> NoReturn:
    """Unwinds on SIGTERM as on Ctrl-C, so that every `finally` stops what it started."""
    sys.exit(128 + number)


def _flush_output() -> None:
    """Stays quiet when the reader of stdout has left, as `head` does."""
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
