"""Frozen dataclasses to and from versioned bytes: arrays as safetensors, the rest as JSON in its header."""

import json
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError
from safetensors.numpy import load, save

from pima_core.errors import InputError

Value = TypeVar("Value")


def pack(value: object, kind: str, version: int) -> bytes:
    """Field names are the stored names: renaming or adding a field makes a new version of the format."""
    arrays: dict[str, NDArray[Any]] = {}
    plain: dict[str, Any] = {}
    _flatten(value, "", arrays, plain)
    return save(arrays, {"pima": json.dumps({"kind": kind, "version": version, "fields": plain})})


def unpack(shape: type[Value], data: bytes, kind: str, version: int, source: str) -> Value:
    try:
        header = json.loads(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"]["pima"])
        if header["kind"] != kind:
            raise InputError(source, f"it holds a pima {header['kind']}, not the expected {kind}")
        if header["version"] > version:
            raise InputError(source, f"its format version is {header['version']}, and this pima reads up to {version}")
        return _assemble(shape, "", header["fields"] | load(data))
    except (SafetensorError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(source, f"it is damaged, or not a pima {kind} ({error})") from None


def _flatten(value: Any, prefix: str, arrays: dict[str, NDArray[Any]], plain: dict[str, Any]) -> None:
    for field in fields(value):
        name, part = prefix + field.name, getattr(value, field.name)
        if is_dataclass(part):
            _flatten(part, name + ".", arrays, plain)
        elif isinstance(part, np.ndarray):
            arrays[name] = np.ascontiguousarray(part)
        else:
            plain[name] = part


def _assemble(shape: type[Value], prefix: str, stored: dict[str, Any]) -> Value:
    parts: dict[str, Any] = {}
    for name, hint in get_type_hints(shape).items():
        if isinstance(hint, type) and is_dataclass(hint):
            parts[name] = _assemble(hint, f"{prefix}{name}.", stored)
        else:
            part = stored[prefix + name]
            parts[name] = tuple(part) if isinstance(part, list) else part
    return shape(**parts)
