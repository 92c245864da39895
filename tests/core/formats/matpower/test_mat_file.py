"""MAT-files, written by SciPy and by MATLAB."""

from importlib.metadata import distribution

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.matpower import mat_file, parse_case, write_case
from tests.support.grids import mat_bytes, windy_triangle

GRID = windy_triangle()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"mpc": GRID.struct()},
        {"note": "solved", "results": GRID.struct() | {"order": {"state": "e", "bus": sparse.eye_array(2)}}},
        {"old": GRID.struct() | {"baseMVA": 1}, "mpc": GRID.struct()},
        {"mpc": GRID.struct() | {"genfuel": np.array(["ng", "ng", "wind", "wind"]), "baseMVA": np.uint8(100)}},
        GRID.struct(),
        {"run": {"note": "a", "input": {"grid": GRID.struct()}}},
    ],
    ids=["mpc", "results", "two cases", "character matrix", "plain variables", "nested"],
)
def test_a_mat_file_gives_the_same_case_as_its_m_file(variables, compressed):
    assert write_case(parse_case(mat_bytes(variables, compressed), "grid.mat")) == write_case(GRID.case())


def test_numbers_that_matlab_wrote_are_read_as_scipy_reads_them(monkeypatch):
    path = distribution("matpower").locate_file("matpower/lib/t/soln9_dcopf.mat")
    expected = {name: value for name, value in scipy_io.loadmat(path).items() if not name.startswith("__")}
    monkeypatch.setattr(mat_file, "READ_FIELDS", set(expected))
    fields = mat_file.read_fields(path.read_bytes(), "soln9_dcopf.mat")
    assert len(fields) == len(expected) >= 3
    for name, value in expected.items():
        np.testing.assert_array_equal(fields[name].value, value)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (mat_bytes({"a": GRID.struct(), "b": GRID.struct()}), r"several cases \(a, b\)"),
        (mat_bytes({"x": 1}), "not a whole MATPOWER case: it holds x, and no struct with a bus table"),
        (mat_bytes({"mpc": GRID.struct() | {"baseMVA": 1j}}), "mpc.baseMVA is not a full matrix of real numbers"),
        (mat_bytes({"mpc": GRID.struct() | {"A": sparse.eye_array(7)}}), "mpc.A adds constraints"),
        (mat_bytes({"mpc": GRID.struct()})[:-9], "cut short or damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "version 7.3; save the case with -v7"),
        (b"# Created by Octave\n# name: mpc\n", "save the case with -v7"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_read_is_named(data, message):
    with pytest.raises(InputError, match=message):
        parse_case(data, "grid.mat")


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MB)
    with pytest.raises(InputError, match="unpacked file is larger than the limit of 1 MB"):
        parse_case(mat_bytes({"mpc": {"bus": np.zeros((400, 400))}}, compressed=True), "grid.mat")
