"""What every kind of storage can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import BinaryIO, Self

from pima_core.errors import InputError, PimaError
from pima_services.outages import UnavailableError


class MissingError(InputError):
    """There is no such file."""


class AccessError(InputError):
    """Permission or credentials are lacking. This says nothing about what the file holds."""


class OutsideRootsError(InputError):
    """A location leads out of the storage roots to which it is confined."""


class StorageError(PimaError):
    """The storage failed: it is full, unreachable or refuses to be written. Trying later may succeed."""


class StorageUnavailableError(StorageError, UnavailableError):
    """S3 has not answered for PIMA_S3_PATIENCE_SECONDS."""

    server = "S3"


@dataclass(frozen=True)
class Entry:
    """A file as it was when listed."""

    location: "Location"
    size: int  # bytes
    modified: float  # seconds since the epoch
    version: str  # changes when the file does


@dataclass(frozen=True)
class Location(ABC):
    """The address of a file or a folder. `str` of it is absolute, and `locate` reads that back.

    It holds no connection and no secret, so it can be sent to a worker. A reader never sees part of a write.
    """

    roots: tuple["Location", ...] | None = field(default=None, kw_only=True, compare=False, repr=False)
    """If given, everything reached from here by `/` or `locate` must lie in one of these."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The last part of the address."""

    @property
    @abstractmethod
    def parent(self) -> Self:
        """The folder that holds this."""

    def __truediv__(self, relative: str) -> Self:
        return self._joined(relative).confined()

    def confined(self) -> Self:
        """This location, if it lies within its roots."""
        if self.roots is not None and not any(root.contains(self) for root in self.roots):
            raise OutsideRootsError(str(self), "is outside the storage roots (PIMA_STORAGE_ROOTS)")
        return self

    @abstractmethod
    def _joined(self, relative: str) -> Self: ...

    @abstractmethod
    def contains(self, other: "Location") -> bool:
        """Whether `other` is this folder or lies below it, wherever symbolic links lead."""

    @abstractmethod
    def stat(self) -> Entry:
        """The file's size and version. Like `read` and `open`, it raises MissingError if there is no file."""

    def exists(self) -> bool:
        """Whether there is a file here. For a folder, ask `is_empty`."""
        try:
            self.stat()
        except MissingError:
            return False
        return True

    @abstractmethod
    def read(self) -> bytes:
        """The whole file."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """A seekable reader that fetches only what is read, such as a Parquet footer and one row group."""

    def write(self, data: bytes | memoryview) -> None:
        """Publish a file atomically, replacing any that is here."""
        with self.writing() as file:
            file.write(data)

    @abstractmethod
    def writing(self) -> AbstractContextManager[BinaryIO]:
        """Like `write`, for a file of any size: it is published when the block ends without an error."""

    @abstractmethod
    def create(self, data: bytes | memoryview) -> bool:
        """Publish a file atomically unless there is one. Of several who try at once, exactly one gets True."""

    @abstractmethod
    def files(self, *, recursive: bool = False) -> Iterator[Entry]:
        """The files in this folder, in order of name; none if the folder does not exist."""

    @abstractmethod
    def folders(self) -> Iterator[Self]:
        """The folders directly in this one, in order of name."""

    def is_empty(self) -> bool:
        """Whether there is no file at any depth below this folder."""
        return next(self.files(recursive=True), None) is None

    @abstractmethod
    def delete(self) -> None:
        """Remove the file, if there is one."""

    @abstractmethod
    def delete_tree(self) -> None:
        """Remove this folder and all below it, if there is one."""
