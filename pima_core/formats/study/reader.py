"""From the bytes of STUDY.toml to a validated Study, or to a message that names the key."""

from pima_core.formats.study.schema import FORMAT_VERSION, Study
from pima_core.formats.toml_file import parse_toml


def parse_study(data: bytes, source: str) -> Study:
    return parse_toml(data, source, Study, FORMAT_VERSION)
