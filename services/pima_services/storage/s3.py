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
from typing import TYPE_CHECKING, BinaryIO, Self, TypedDict

from pima_core.errors import InputError
from pima_services.storage.folder import write_failure
from pima_services.storage.location import Entry, Location, MissingError
from pima_services.storage.s3_client import PreconditionError, request
from pima_services.storage.s3_upload import content_md5, upload_in_parts

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer
    from types_boto3_s3 import S3Client
    from types_boto3_s3.type_defs import ListObjectsV2OutputTypeDef, ListObjectsV2RequestTypeDef

PAGE_KEYS = 1000  # the most that S3 lists in one answer
READ_AHEAD_BYTES = 1 << 20
SINGLE_PUT_BYTES = 64 << 20


class _Object(TypedDict):
    Bucket: str
    Key: str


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
        return request(self, lambda s3: bytes(s3.get_object(**self._object())["Body"].read()))

    def read_range(self, start: int, stop: int, version: str) -> bytes:
        """Some bytes of the object, if it still has this version."""
        span = f"bytes={start}-{stop - 1}"
        return bytes(
            request(self, lambda s3: s3.get_object(**self._object(), Range=span, IfMatch=version)["Body"].read())
        )

    def open(self) -> BinaryIO:
        return io.BufferedReader(_RangeReader(self, self.stat()), READ_AHEAD_BYTES)

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        try:
            with tempfile.TemporaryDirectory(prefix="pima-") as folder:
                draft = Path(folder, "draft")
                with draft.open("wb") as file:
                    yield file
                if draft.stat().st_size > SINGLE_PUT_BYTES:
                    upload_in_parts(draft, self.bucket, self._object()["Key"])
                else:
                    self.write(draft.read_bytes())
        except OSError as error:
            raise write_failure(f"{tempfile.gettempdir()}, on the way to {self}", error) from error

    def write(self, data: bytes | memoryview) -> None:
        if len(data) > SINGLE_PUT_BYTES:
            super().write(data)
        else:
            request(self, lambda s3: s3.put_object(**self._object(), Body=bytes(data), ContentMD5=content_md5(data)))

    def create(self, data: bytes | memoryview) -> bool:
        attempts = count()

        def put(s3: "S3Client") -> None:
            next(attempts)
            s3.put_object(**self._object(), Body=bytes(data), ContentMD5=content_md5(data), IfNoneMatch="*")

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

    def _object(self) -> _Object:
        if not self.key:
            raise MissingError(str(self), "is a bucket, not a file")
        return {"Bucket": self.bucket, "Key": self.key}

    def _pages(self, delimiter: str) -> Iterator["ListObjectsV2OutputTypeDef"]:
        """One request a page, unlike boto3's paginator, so that a page that fails is asked for again."""
        prefix = self.key and f"{self.key}/"
        query: ListObjectsV2RequestTypeDef = {"Bucket": self.bucket, "Prefix": prefix, "MaxKeys": PAGE_KEYS}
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

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data = self._fetch(len(view))
        view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._fetch(self._entry.size)

    def _fetch(self, size: int) -> bytes:
        stop = min(self._position + size, self._entry.size)
        if stop <= self._position:
            return b""
        data = self._location.read_range(self._position, stop, self._entry.version)
        self._position += len(data)
        return data
