"""Lets commands declare once the flags that they share, as the parameters of a function that gathers them."""

import functools
import inspect
from collections.abc import Callable
from typing import TypeVar

Outcome = TypeVar("Outcome")


def with_flags_of(
    gather: Callable[..., object], name: str | None = None
) -> Callable[[Callable[..., Outcome]], Callable[..., Outcome]]:
    """Replace a command's parameter `name`, or its first, by those of `gather`, whose result it receives there."""
    flags = inspect.signature(gather).parameters

    def decorate(command: Callable[..., Outcome]) -> Callable[..., Outcome]:
        own = inspect.signature(command).parameters
        replaced = name or next(iter(own))

        @functools.wraps(command)
        def composed(**given: object) -> Outcome:
            gathered = gather(**{flag: given.pop(flag) for flag in flags})
            return command(**given | {replaced: gathered})

        groups = (flags.values() if each.name == replaced else [each] for each in own.values())
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for group in groups for each in group]
        composed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        composed.__annotations__ = {each.name: each.annotation for each in parameters}
        return composed

    return decorate
