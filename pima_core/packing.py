"""Frozen dataclasses to and from versioned bytes: arrays as safetensors, the rest as JSON in its header."""

import json
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from pima_core.errors import InputError

Value = TypeVar("Value")
Stored = dict[str, Any]  # by dotted name


class _Field(NamedTuple):
    stored: str
    attribute: str
    inner: type | None  # the dataclass that it holds
    many: bool  # whether it holds a tuple of those
    optional: bool  # it has a default, which serves for a file from before the field was added


class Schema:
    """A stored format. For each dataclass it lists the stored names, as `name` or `name=attribute`."""

    def __init__(self, kind: str, version: int, names: Mapping[type, str]) -> None:
        self.kind, self.version, self.names = kind, version, names
        self._fields: Callable[[type], list[_Field]] = cache(self._fields_of)

    def pack(self, value: object) -> bytes:
        stored = self.flattened(value)
        arrays = {name: np.ascontiguousarray(part) for name, part in stored.items() if isinstance(part, np.ndarray)}
        plain = {name: part for name, part in stored.items() if name not in arrays}
        return save(arrays, {"pima": json.dumps({"kind": self.kind, "version": self.version, "fields": plain})})

    def unpack(
        self, shape: type[Value], data: bytes, source: str, added_since: Callable[[int, Stored], Stored] | None = None
    ) -> Value:
        """`added_since` gives what an older version lacks and has no default, from that version and its fields."""
        try:
            header = json.loads(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"]["pima"])
            if header["kind"] != self.kind:
                raise InputError(source, f"it holds a pima {header['kind']}, not the expected {self.kind}")
            if header["version"] > self.version:
                cause = f"its format version is {header['version']}, and this pima reads up to {self.version}"
                raise InputError(source, cause)
            stored = header["fields"] | load(data)
            if added_since and header["version"] < self.version:
                stored |= added_since(header["version"], stored)
            return self._assembled(shape, None, "", stored, _children(tuple(stored)))  # type: ignore[no-any-return]
        except (SafetensorError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
            raise InputError(source, f"it is damaged, or not a pima {self.kind} ({error})") from None

    def flattened(self, value: object, base: object = None, prefix: str = "") -> Stored:
        """The parts of `value` by their stored names. With a `base`, only those that differ from the base's."""
        stored: Stored = {}
        for key, attribute, inner, many, _ in self._fields(type(value)):
            part, old = getattr(value, attribute), getattr(base, attribute, None)
            if base is not None and part is old:
                continue
            name = prefix + key
            if inner and many and part:
                if old is None or len(old) != len(part):
                    stored[name], old = len(part), (None,) * len(part)
                for position, (item, old_item) in enumerate(zip(part, old, strict=True)):
                    stored |= self.flattened(item, old_item, f"{name}.{position}.") if item is not old_item else {}
            elif inner and part is not None and not many:
                stored |= self.flattened(part, old, name + ".")
            elif base is None or not _same(part, old):
                stored[name] = part
        return stored

    def changed(self, base: Value, differences: Stored) -> Value:
        """The inverse of `flattened` with a base. What does not differ is shared with the base."""
        return self._assembled(type(base), base, "", differences, _children(tuple(differences)))  # type: ignore[no-any-return]

    def _assembled(self, shape: type, base: Any, prefix: str, stored: Stored, touched: dict[str, set[str]]) -> Any:
        """`touched` has the stored fields under each prefix. The others are the base's, or else the defaults."""
        own = touched.get(prefix, ())
        if base is not None and not own:
            return base
        parts: Stored = {}
        for key, attribute, inner, many, optional in self._fields(shape):
            if base is not None and key not in own:
                parts[attribute] = getattr(base, attribute)
                continue
            name, old = prefix + key, getattr(base, attribute, None)
            if base is None and optional and key not in own:
                continue
            if inner and many:
                olds: Any = (None,) * (stored[name] or 0) if name in stored else old
                parts[attribute] = tuple(
                    self._assembled(inner, item, f"{name}.{place}.", stored, touched) for place, item in enumerate(olds)
                )
            elif inner and name not in stored:
                parts[attribute] = self._assembled(inner, old, name + ".", stored, touched)
            else:
                parts[attribute] = _as_tuples(stored[name])
        return shape(**parts)

    def _fields_of(self, shape: type) -> list[_Field]:
        hints, listed = get_type_hints(shape), []
        required = {each.name for each in fields(shape) if each.default is MISSING} if is_dataclass(shape) else hints
        for entry in next(self.names[each] for each in shape.__mro__ if each in self.names).split():
            stored, _, attribute = entry.partition("=")
            hint = hints[attribute or stored]
            inner: Any = next((each for each in (hint, *get_args(hint)) if is_dataclass(each)), None)
            name = attribute or stored
            listed.append(_Field(stored, name, inner, get_origin(hint) is tuple, name not in required))
        return listed


@lru_cache(maxsize=256)
def _children(names: tuple[str, ...]) -> dict[str, set[str]]:
    """For `a.b.c`: `a` under "", `b` under `a.`, and `c` under `a.b.`."""
    children: dict[str, set[str]] = {}
    for words in (name.split(".") for name in names):
        for depth, word in enumerate(words):
            children.setdefault("".join(f"{each}." for each in words[:depth]), set()).add(word)
    return children


def _same(one: object, other: object) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one.dtype == other.dtype and one.tobytes() == other.tobytes()
    return type(one) is type(other) and one == other


def _as_tuples(part: object) -> object:
    return tuple(map(_as_tuples, part)) if isinstance(part, list) else part
