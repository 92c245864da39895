"""From the bytes of a TOML file to its validated schema, or to a message that names the key."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from pima_core.errors import InputError
from pima_core.formats.limits import MB, check_size, decode_text
from pima_core.formats.study.spelling import suggestion

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

MAX_TOML_BYTES = MB
MAX_DEPTH = 16  # of a dotted key, and of lists and sections within one another

Schema = TypeVar("Schema", bound=BaseModel)

_TEXT_OR_COMMENT = re.compile(
    r"""#.*|"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|'{3}(?:[^']|'(?!''))*+'{0,5}|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}")
_TOO_DEEP = f"keys or lists lie within one another more than the limit of {MAX_DEPTH} deep"
_SYNTAX_ADVICE = (
    (r"[“”‘’]", "use straight quotes"),
    (r"[\u00a0\u200b]", "it has an invisible character; type its spaces again"),
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*\d+/\d+/\d+", "write a day as 2018-08-28"),
    (r"=\s*[\d.]+\s*%", "write a share as a fraction, such as 0.15"),
    (r"=\s*\d+,\d", "write a number with a decimal point and no separators"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "write true or false"),
    (r"=\s*\[?\s*[A-Za-z]", "text needs quotes"),
)
_EXPECTED = {
    "model_type": "must be a [section]",
    "dict_type": "must be a [section]",
    "string_type": "must be text in quotes",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "tuple_type": "must be a list in [brackets]",
    "int_parsing": "must be the number of one of the case's areas",
    "bool_type": "must be true or false",
    **dict.fromkeys(("date_type", "date_parsing", "date_from_datetime_parsing"), "must be a day such as 2018-08-28"),
}


def parse_toml(data: bytes, source: str, schema: type[Schema], newest_version: int) -> Schema:
    document = read_document(data, source)
    version = document.get("version")
    if isinstance(version, int) and version > newest_version:
        raise InputError(
            source, f"it is {version}, and this pima reads up to {newest_version}: upgrade pima", "version"
        )
    try:
        # By way of JSON, where strict validation takes lists and days but never `true` or "1" for a number.
        return schema.model_validate_json(json.dumps(document, default=str), strict=True)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the better clue.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = ".".join(part for part in fault["loc"] if isinstance(part, str) and part != "[key]")
        raise InputError(source, _cause(schema, fault, key), _place(document, fault["loc"]) or key) from None


def read_document(data: bytes, source: str) -> dict[str, object]:
    check_size(len(data), MAX_TOML_BYTES, source)
    text = decode_text(data, source)
    _refuse_long_keys(text, source)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, position = str(error).partition(" (at ")
        lines = text.split("\n")
        number = int(found[1]) if (found := re.match(r"line (\d+)", position)) else len(lines)
        line = lines[number - 1].strip(" \t")[:80]
        advice = next((advice for pattern, advice in _SYNTAX_ADVICE if re.search(pattern, line)), cause.lower())
        raise InputError(source, f"`{line}` is not valid TOML: {advice}", f"line {number}") from None
    except (RecursionError, ValueError):
        raise InputError(source, "a value is too long or too deeply nested to read") from None
    for key, value in document.items():
        if _is_deeper(value, MAX_DEPTH):
            raise InputError(source, _TOO_DEEP, key[:60])
    return document


def _refuse_long_keys(text: str, source: str) -> None:
    """tomllib's time and memory grow with the square of a key's parts."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        raise InputError(source, _TOO_DEEP, f"line {bare.count(chr(10), 0, key.start()) + 1}")


def _is_deeper(value: object, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    return depth == 0 or any(
        _is_deeper(each, depth - 1) for each in (value.values() if isinstance(value, dict) else value)
    )


def _place(document: Mapping[str, object], path: Sequence[str | int]) -> str:
    """`[[reserve]] 2, mw` for a fault in one of several sections of one name, else ""."""
    sections = document.get(str(path[0])) if path else None
    if len(path) < 2 or not isinstance(sections, list) or len(sections) < 2 or not isinstance(sections[0], dict):
        return ""
    keys = ".".join(part for part in path[2:] if isinstance(part, str) and part != "[key]")
    return f"[[{path[0]}]] {int(path[1]) + 1}" + (f", {keys}" if keys else "")


def _cause(schema: type[BaseModel], fault: "ErrorDetails", key: str) -> str:
    if fault["type"] == "extra_forbidden":
        return "no such key" + _meant_key(schema, key)
    if fault["type"] == "missing":
        return "this key is required"
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    expected = _EXPECTED.get(fault["type"]) or re.sub(r"^\w+ should", "must", fault["msg"])
    return f"{expected}, not {json.dumps(fault['input'], default=str)[:60]}"


def _meant_key(schema: type[BaseModel], key: str) -> str:
    section, _, name = key.rpartition(".")
    known = list(known_keys(schema))
    siblings = [other for home, other in known if home == section]
    homes = [f"under [{home}]" if home else "above the first [section]" for home, other in known if other == name]
    if homes:
        return f" here; it belongs {' or '.join(homes)}"
    return suggestion(name, siblings) or f"; the keys here are {', '.join(siblings)}"


def known_keys(model: type[BaseModel], section: str = "") -> Iterator[tuple[str, str]]:
    """Every key of the schema, after its section."""
    for name, field in model.model_fields.items():
        yield section, name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from known_keys(kind, name)
