"""PSS/E: cases in RAW files, and the .con, .mon and .sub files of a contingency analysis."""

from pima_core.formats.psse.raw_file import parse_raw
from pima_core.formats.psse.security import Security, read_security

__all__ = ["Security", "parse_raw", "read_security"]
