"""Storage on a file system."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Self

from pima_core.errors import InputError
from pima_services.storage.location import AccessError, Entry, Location, MissingError, StorageError

_DRAFT = ".pima-draft-"  # hidden from Parquet readers and from our listings
_NO_HARD_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS)


@dataclass(frozen=True)
class LocalPath(Location):
    """A file is written as a hidden draft, flushed to the disk, and only then given its name."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> Self:
        return replace(self, path=self.path.parent)

    def _joined(self, relative: str) -> Self:
        return replace(self, path=self.path / relative)

    def contains(self, other: Location) -> bool:
        return isinstance(other, LocalPath) and _real(other.path).is_relative_to(_real(self.path))

    def stat(self) -> Entry:
        with self._read_errors():
            status = self.path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise MissingError(str(self), f"is {kind}, not a file")
        return Entry(self, status.st_size, status.st_mtime, f"{status.st_size}-{status.st_mtime_ns}")

    def read(self) -> bytes:
        with self.open() as file, self._read_errors():
            return file.read()

    def open(self) -> BinaryIO:
        self.stat()  # opening a pipe would wait for ever
        with self._read_errors():
            return self.path.open("rb")

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        with self._draft() as draft:
            with draft.open("xb") as file:
                yield file
            _flush(draft)
            draft.replace(self.path)

    def create(self, data: bytes | memoryview) -> bool:
        with self._draft() as draft:
            draft.write_bytes(data)
            _flush(draft)
            try:
                _name_once(draft, self.path)
            except FileExistsError:
                return False
        return True

    def files(self, *, recursive: bool = False) -> Iterator[Entry]:
        for child in self._children():
            if not child.path.is_dir():
                with suppress(MissingError):  # it has just gone, or is no ordinary file
                    yield child.stat()
            elif recursive and not child.path.is_symlink():
                yield from child.files(recursive=True)

    def folders(self) -> Iterator[Self]:
        return (child for child in self._children() if child.path.is_dir())

    def delete(self) -> None:
        with self._write_errors():
            self.path.unlink(missing_ok=True)

    def delete_tree(self) -> None:
        with self._write_errors(), suppress(FileNotFoundError):
            shutil.rmtree(self.path)

    def _children(self) -> Iterator[Self]:
        names = []
        with suppress(MissingError), self._read_errors():
            names = sorted(path.name for path in self.path.iterdir() if not path.name.startswith(_DRAFT))
        for name in names:
            with suppress(InputError):  # a link that leads out of the roots is not listed
                yield self / name

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = self.path.parent / f"{_DRAFT}{secrets.token_hex(8)}"
        with self._write_errors():
            draft.parent.mkdir(parents=True, exist_ok=True)
            try:
                yield draft
            finally:
                draft.unlink(missing_ok=True)
            with suppress(OSError):  # not every file system can flush a folder
                _flush(draft.parent)

    @contextmanager
    def _read_errors(self) -> Iterator[None]:
        try:
            yield
        except (FileNotFoundError, NotADirectoryError):
            raise MissingError(str(self), "no such file") from None
        except OSError as error:
            if error.errno in (errno.EACCES, errno.ELOOP, errno.ENAMETOOLONG):
                raise AccessError(str(self), f"cannot be read: {error.strerror}") from None
            raise StorageError(f"{self}: cannot be read: {error.strerror or error}") from error

    @contextmanager
    def _write_errors(self) -> Iterator[None]:
        try:
            yield
        except IsADirectoryError:
            raise InputError(str(self), "is a folder, not a file") from None
        except (FileExistsError, NotADirectoryError):
            raise InputError(str(self), "cannot be written: part of the path is a file, not a folder") from None
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EROFS, errno.ENAMETOOLONG):
                raise AccessError(str(self), f"cannot be written: {error.strerror}") from None
            raise write_failure(self, error) from error


def write_failure(target: object, error: OSError) -> StorageError:
    """What to tell the user when a write to a disk fails."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return StorageError(f"{target}: the disk is full ({error.strerror}); free some space and try again")
    return StorageError(f"{target}: cannot be written: {error.strerror or error}")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _name_once(draft: Path, path: Path) -> None:
    """Give the draft its name, or raise FileExistsError."""
    try:
        os.link(draft, path)
    except OSError as error:
        if error.errno not in _NO_HARD_LINKS:
            raise
        path.touch(exist_ok=False)  # on FAT and some shares, the file is empty for an instant
        draft.replace(path)
