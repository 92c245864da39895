"""From what a user typed to a location."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from pima_core.errors import InputError
from pima_services.storage.folder import LocalPath
from pima_services.storage.location import Location
from pima_services.storage.s3 import S3Path

Address = str | os.PathLike[str] | Location

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*)://(.*)", re.DOTALL)


def locate(address: Address, *, base: Location | None = None, roots: Iterable[Address] | None = None) -> Location:
    """The location of a path or an s3:// URL. A relative path starts at `base`, or else the working folder.

    With `roots`, or a `base` that has some, raise OutsideRootsError unless the location lies in one of them.
    """
    location = address if isinstance(address, Location) else _parse(os.fspath(address), base)
    if roots is not None:
        location = replace(location, roots=tuple(locate(root) for root in roots))
    elif base is not None and base.roots is not None:
        location = replace(location, roots=base.roots)
    return location.confined()


def _parse(text: str, base: Location | None) -> Location:
    if not text or "\0" in text:
        raise InputError(repr(text), "is not a path")
    if url := _URL.fullmatch(text):
        if url[1].lower() != "s3":
            raise InputError(f"{url[1]}://", "is not supported; give a path or s3://BUCKET/KEY")
        return S3Path.parse(url[2])
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (unlike pathlib, it leaves an unknown ~name alone)
    if base is None or path.is_absolute():
        return LocalPath(path.absolute())
    return replace(base, roots=None) / text
