"""Storage on S3 or a compatible server."""

import io
import os
import posixpath
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Self

from pima_core.errors import InputError
from pima_services.storage.folder import write_failure
from pima_services.storage.location import Entry, Location, MissingError
from pima_services.storage.s3_client import PreconditionError, request

PAGE_KEYS = 1000  # the most that S3 lists in one answer
READ_AHEAD_BYTES = 1 << 20
SINGLE_PUT_BYTES = 64 << 20


@dataclass(frozen=True)
class S3Path(Location):
    """An object or a prefix. The key has no `.`, `..` or empty part, which servers would treat differently."""

    bucket: str
    key: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """From BUCKET/KEY."""
        bucket, _, key = text.partition("/")
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", bucket, re.ASCII):
            raise InputError(f"s3://{text}", "has no valid bucket name; write s3://BUCKET/KEY")
        return cls(bucket, "")._joined(key)

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}".removesuffix("/")

    @property
    def name(self) -> str:
        return posixpath.basename(self.key) or self.bucket

    @property
    def parent(self) -> Self:
        return replace(self, key=posixpath.dirname(self.key))

    def _joined(self, relative: str) -> Self:
        key = posixpath.normpath(f"./{self.key}/{relative}")
        if ".." in re.split(r"[/\\]", key):  # some servers take a backslash for a slash
            raise InputError(f"{self}/{relative}", "leads out of the bucket")
        return replace(self, key="" if key == "." else key)

    def contains(self, other: Location) -> bool:
        return isinstance(other, S3Path) and f"{other}/".startswith(f"{self}/")

    def stat(self) -> Entry:
        head = request(self, lambda s3: s3.head_object(**self._object()))
        return Entry(self, head["ContentLength"], head["LastModified"].timestamp(), head["ETag"])

    def read(self) -> bytes:
        return self.get()

    def get(self, **conditions: str) -> bytes:
        """The body of a GetObject request."""
        return bytes(request(self, lambda s3: s3.get_object(**self._object(), **conditions)["Body"].read()))

    def open(self) -> BinaryIO:
        return io.BufferedReader(_RangeReader(self, self.stat()), READ_AHEAD_BYTES)

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        try:
            with tempfile.TemporaryDirectory(prefix="pima-") as folder:
                draft = Path(folder, "draft")
                with draft.open("wb") as file:
                    yield file
                request(self, lambda s3: self._upload(s3, draft))
        except OSError as error:
            raise write_failure(f"{tempfile.gettempdir()}, on the way to {self}", error) from error

    def write(self, data: bytes | memoryview) -> None:
        if len(data) > SINGLE_PUT_BYTES:
            super().write(data)
        else:
            request(self, lambda s3: s3.put_object(**self._object(), Body=bytes(data)))

    def create(self, data: bytes | memoryview) -> bool:
        attempts = count()

        def put(s3: Any) -> None:
            next(attempts)
            s3.put_object(**self._object(), Body=bytes(data), IfNoneMatch="*")

        try:
            request(self, put)
        except PreconditionError:
            # An earlier attempt of our own may have arrived, though its answer did not.
            return next(attempts) > 1 and self.read() == bytes(data)
        return True

    def files(self, *, recursive: bool = False) -> Iterator[Entry]:
        for page in self._pages(delimiter="" if recursive else "/"):
            for item in page.get("Contents", ()):
                if not item["Key"].endswith("/"):  # consoles mark a folder with an empty object
                    location = replace(self, key=item["Key"])
                    yield Entry(location, item["Size"], item["LastModified"].timestamp(), item["ETag"])

    def folders(self) -> Iterator[Self]:
        for page in self._pages(delimiter="/"):
            for item in page.get("CommonPrefixes", ()):
                yield replace(self, key=item["Prefix"].rstrip("/"))

    def delete(self) -> None:
        with suppress(MissingError):
            request(self, lambda s3: s3.delete_object(**self._object()))

    def delete_tree(self) -> None:
        for entry in list(self.files(recursive=True)):
            entry.location.delete()

    def _object(self) -> dict[str, str]:
        if not self.key:
            raise MissingError(str(self), "is a bucket, not a file")
        return {"Bucket": self.bucket, "Key": self.key}

    def _upload(self, s3: Any, draft: Path) -> None:
        with draft.open("rb") as file:
            s3.upload_fileobj(file, **self._object())  # in parts if large; they appear as one object, or not at all

    def _pages(self, delimiter: str) -> Iterator[dict[str, Any]]:
        query = {"Bucket": self.bucket, "Prefix": self.key and f"{self.key}/", "MaxKeys": PAGE_KEYS}
        if delimiter:
            query["Delimiter"] = delimiter
        while True:
            page = request(self, lambda s3: s3.list_objects_v2(**query))
            yield page
            if not page["IsTruncated"]:
                return
            query["ContinuationToken"] = page["NextContinuationToken"]


class _RangeReader(io.RawIOBase):
    """Reads one version of an object: if it is replaced meanwhile, reading fails rather than mix the two."""

    def __init__(self, location: S3Path, entry: Entry) -> None:
        self._location = location
        self._entry = entry
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._entry.size}[whence]
        if position < 0:
            raise OSError(f"{self._location}: cannot seek before the start of the file")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = self._fetch(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._fetch(self._entry.size)

    def _fetch(self, size: int) -> bytes:
        stop = min(self._position + size, self._entry.size)
        if stop <= self._position:
            return b""
        data = self._location.get(Range=f"bytes={self._position}-{stop - 1}", IfMatch=self._entry.version)
        self._position += len(data)
        return data
