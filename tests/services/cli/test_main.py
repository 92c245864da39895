import os
import pty
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import pytest
import typer

from pima_services.cli import COMMANDS
from pima_services.cli.options import parse_hours
from tests.support.runs import cleared, run_pima, write_triangle

PIMA = [sys.executable, "-m", "pima_services"]


def test_help_lists_every_command_and_loads_nothing_heavy():
    shown = subprocess.run([sys.executable, "-X", "importtime", *PIMA[1:], "--help"], capture_output=True, text=True)
    assert shown.returncode == 0
    assert all(f"\n  {name} " in shown.stdout for name in COMMANDS)
    loaded = {line.split("|")[-1].strip() for line in shown.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pyarrow", "pydantic", "numba", "torch", "cvxpy", "ray", "mlflow", "boto3", "fastapi"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_explains_itself(capfd, name):
    shown = run_pima(capfd, name, "--help")
    assert (shown.status, shown.out.split()[:3]) == (0, ["Usage:", "pima", name])


def test_version(capfd):
    assert run_pima(capfd, "--version").out == f"pima {version('pima')}\n"


def test_an_unknown_command_is_bad_input(capfd):
    shown = run_pima(capfd, "claer")
    assert (shown.status, shown.out) == (2, "")
    assert "clear" in shown.err


def test_hours_are_lists_and_ranges():
    assert parse_hours("17, 7,16-18") == (7, 16, 17, 18)


@pytest.mark.parametrize("text", ["", "7,", "9-7", "-1", "1-2-3", "seven", "0-999999999"])
def test_bad_hours(text):
    with pytest.raises(typer.BadParameter):
        parse_hours(text)


def test_a_reader_that_leaves_early_causes_no_noise(tmp_path):
    cleared(write_triangle(tmp_path), tmp_path / "run", sample=20_000, statistics=False)
    command = [*PIMA, "export", tmp_path / "run", "--out", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as pima:
        assert pima.stdout.readline().startswith(b"scenario,cost")
        pima.stdout.close()
        assert pima.stderr.read() == b""


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    command = [*PIMA, "clear", write_triangle(tmp_path), "--sample", "9", "--no-model", "--out", tmp_path / "run"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as pima:
        os.close(terminal)
        drawn = b""
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:  # reading ends with an error on Linux
            while chunk := stream.read(4096):
                drawn += chunk
        assert b"\x1b" not in pima.stdout.read()
    assert b"Clearing scenarios" in drawn
    assert b"\x1b[" in drawn
