"""Named numbers that compiled code can change in place."""

from functools import cache
from typing import TypeVar, cast, get_type_hints

import numpy as np

Fields = TypeVar("Fields")


def record(shape: type[Fields], **values: float) -> Fields:
    """A NumPy record with the annotated fields of `shape`, which are zero unless given."""
    fields = _fields_of(cast(type, shape))
    numbers = [tuple(values.get(name, 0) for name in fields)]
    return cast(Fields, np.rec.array(numbers, dtype=list(fields.items()))[0])


@cache
def _fields_of(shape: type) -> dict[str, type]:
    fields = get_type_hints(shape)
    if hidden := set(fields) & set(dir(np.record)):
        raise TypeError(f"NumPy's own attributes would hide the fields {hidden}")
    return fields
