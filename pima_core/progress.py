"""How long work says where it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with (stage, done, total or None) at least once a second by long work.

The caller cancels the work by raising from it, so work releases what it holds in `finally` or `with`.
"""


def silent(stage: str, done: int, total: int | None) -> None:
    """The `Progress` of a caller who does not watch."""
