"""Lets commands that make the same request, such as `clear` and `jobs submit clear`, declare its flags once."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def with_flags_of(make_request: Callable[..., object]) -> Callable[[Command], Command]:
    """Give a command the parameters of `make_request`, whose result it gets as its own first parameter."""
    flags = inspect.signature(make_request).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def composed(**given: Any) -> None:
            command(make_request(**{name: given.pop(name) for name in flags}), **given)

        _, *own = inspect.signature(command).parameters.values()
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*flags.values(), *own)]
        composed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        composed.__annotations__ = {each.name: each.annotation for each in parameters}
        return composed

    return decorate
