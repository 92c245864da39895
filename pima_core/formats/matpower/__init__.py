"""MATPOWER case files. A case is read, never run."""

import os

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.matpower import m_file, mat_file
from pima_core.formats.matpower.conventions import build_case
from pima_core.formats.matpower.writer import write_case
from pima_core.grid.case import Case

__all__ = ["parse_case", "read_case", "write_case"]


def read_case(path: str | os.PathLike[str]) -> Case:
    """Read a .m or .mat case file."""
    return parse_case(limits.read_bytes(path), os.fspath(path))


def parse_case(data: bytes, source: str) -> Case:
    """Read a case from the bytes of its .m or .mat file. `source` names it in messages."""
    limits.check_size(len(data), limits.MAX_FILE_BYTES, source)
    if mat_file.is_mat_file(data):
        return build_case(mat_file.read_fields(data, source), source)
    if source.lower().endswith(".mat"):
        raise InputError(source, "this is not a MAT-file that pima reads; in MATLAB or Octave, save the case with -v7")
    return build_case(m_file.read_fields(limits.decode_text(data, source), source), source)
