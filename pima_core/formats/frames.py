"""A data frame in place of a file."""

import os
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas

TableOrPath: TypeAlias = "str | os.PathLike[str] | pandas.DataFrame"


def is_frame(given: object) -> bool:
    return hasattr(given, "to_csv")


def frame_bytes(frame: "pandas.DataFrame") -> bytes:
    """As CSV, which every reader takes. The index becomes the first columns, unless it only counts the rows."""
    counts_rows = frame.index.nlevels == 1 and frame.index.name is None and frame.index.dtype.kind in "iu"
    if frame.index.name is None and frame.index.dtype.kind == "M":
        frame = frame.rename_axis("time")
    return str(frame.to_csv(index=not counts_rows)).encode()
