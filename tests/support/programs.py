"""Programs that the tests need and pip does not install. `.ci/install` names a source for each."""

import os
import shutil
from pathlib import Path

import pytest

DEBIAN_POSTGRESQL = Path("/usr/lib/postgresql")  # Debian keeps the server off the PATH


def installed(*names, also_in=()):
    """The path of the first of `names` on the PATH. Without one the test skips, or fails if REQUIRE_PROGRAMS is set."""
    folders = os.pathsep.join([*os.get_exec_path(), *map(str, also_in)])
    for name in names:
        if path := shutil.which(name, path=folders):
            return path
    give_up = pytest.fail if os.environ.get("REQUIRE_PROGRAMS") else pytest.skip
    return give_up(f"{names[0]} is not on the PATH: see .ci/install")


def postgresql(name):
    """One of PostgreSQL's programs, of the same release as its server."""
    server = installed("postgres", also_in=sorted(DEBIAN_POSTGRESQL.glob("*/bin"), reverse=True))
    return str(Path(server).resolve().with_name(name))
