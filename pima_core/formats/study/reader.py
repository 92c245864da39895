"""From the bytes of STUDY.toml to a validated StudyFile, or to a message that names the key."""

from pima_core.formats.study.schema import FORMAT_VERSION, StudyFile
from pima_core.formats.toml_file import parse_toml


def parse_study(data: bytes, source: str) -> StudyFile:
    return parse_toml(data, source, StudyFile, FORMAT_VERSION)
