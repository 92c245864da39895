"""Reference data that lives beside the checkout, in `../shared`."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
NEW_YORK_HOURS = ("A7B", "A7H", "A17B", "A17H", "F0B", "F0H")


def shared(name):
    """The path of a reference file; skips the test where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"the reference file {name} is not in ../shared")
    return path
