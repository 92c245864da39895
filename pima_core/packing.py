"""Frozen dataclasses to and from versioned bytes: arrays as safetensors, the rest as JSON in its header."""

import json
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from pima_core.errors import InputError

Value = TypeVar("Value")
Stored = dict[str, Any]  # by dotted field name


def pack(value: object, kind: str, version: int) -> bytes:
    """Field names are the stored names: renaming or adding a field makes a new version of the format."""
    stored = _flatten(value, "")
    arrays = {name: np.ascontiguousarray(part) for name, part in stored.items() if isinstance(part, np.ndarray)}
    plain = {name: part for name, part in stored.items() if name not in arrays}
    return save(arrays, {"pima": json.dumps({"kind": kind, "version": version, "fields": plain})})


def unpack(
    shape: type[Value],
    data: bytes,
    kind: str,
    version: int,
    source: str,
    added_since: Callable[[int, Stored], Stored] | None = None,
) -> Value:
    """`added_since` gives the fields that an older version lacks, from that version and the fields that it has."""
    try:
        header = json.loads(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"]["pima"])
        if header["kind"] != kind:
            raise InputError(source, f"it holds a pima {header['kind']}, not the expected {kind}")
        if header["version"] > version:
            raise InputError(source, f"its format version is {header['version']}, and this pima reads up to {version}")
        stored = header["fields"] | load(data)
        if added_since and header["version"] < version:
            stored |= added_since(header["version"], stored)
        return _assemble(shape, "", stored)
    except (SafetensorError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(source, f"it is damaged, or not a pima {kind} ({error})") from None


def _flatten(value: Any, prefix: str) -> Stored:
    stored: Stored = {}
    for field in fields(value):
        name, part = prefix + field.name, getattr(value, field.name)
        if is_dataclass(part):
            stored |= _flatten(part, name + ".")
        elif isinstance(part, tuple) and part and is_dataclass(part[0]):
            stored[name] = len(part)
            for position, item in enumerate(part):
                stored |= _flatten(item, f"{name}.{position}.")
        else:
            stored[name] = part
    return stored


def _assemble(shape: type[Value], prefix: str, stored: Stored) -> Value:
    parts: Stored = {}
    for field, hint in get_type_hints(shape).items():
        name = prefix + field
        inner: Any = next((each for each in (hint, *get_args(hint)) if is_dataclass(each)), None)
        if inner and get_origin(hint) is tuple:
            parts[field] = tuple(_assemble(inner, f"{name}.{place}.", stored) for place in range(stored[name] or 0))
        elif inner and name not in stored:
            parts[field] = _assemble(inner, name + ".", stored)
        else:
            parts[field] = _as_tuples(stored[name])
    return shape(**parts)


def _as_tuples(part: object) -> object:
    return tuple(map(_as_tuples, part)) if isinstance(part, list) else part
