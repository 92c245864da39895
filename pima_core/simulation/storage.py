"""Where a study's files are. The core reads folders, and the services supply other places."""

from contextlib import AbstractContextManager
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, Protocol

from pima_core.formats import limits
from pima_core.formats.cases import read_case_bytes


class Storage(Protocol):
    def resolve(self, name: str, beside: str | None = None) -> str:
        """The address of a file whose name starts at the folder of the file `beside`, or at the working folder."""

    def fetch(self, address: str) -> tuple[bytes, str]:
        """A file's bytes and its address. A PyPSA folder comes as one archive."""

    def open(self, address: str) -> AbstractContextManager[BinaryIO]:
        """For a file that may be too large to read whole."""


class Folders:
    """The files of this machine, and tables in memory that stand for files."""

    def __init__(self, in_memory: dict[str, bytes] | None = None) -> None:
        self._in_memory = {} if in_memory is None else in_memory

    def resolve(self, name: str, beside: str | None = None) -> str:
        if name in self._in_memory:
            return name
        return str((Path(beside).parent if beside else Path()).joinpath(Path(name).expanduser()).absolute())

    def fetch(self, address: str) -> tuple[bytes, str]:
        return self._in_memory[address] if address in self._in_memory else read_case_bytes(address), address

    def open(self, address: str) -> AbstractContextManager[BinaryIO]:
        return BytesIO(self._in_memory[address]) if address in self._in_memory else limits.opened(address)
