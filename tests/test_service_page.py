"""The commands of docs/service.md, run as a reader would paste them, but on a small study and a free port."""

import json
import os
import re
import subprocess
import sysconfig
from pathlib import Path

from tests.support.processes import free_ports
from tests.support.programs import installed
from tests.support.runs import write_triangle_study

PAGE = Path(__file__).parents[1] / "docs" / "service.md"


def test_the_blocks_run_in_order(tmp_path):
    installed("curl")
    (tmp_path / "data").mkdir()
    write_triangle_study(tmp_path / "data")
    [port] = free_ports(1)
    script = "".join(re.findall(r"^```sh\n(.*?)^```", PAGE.read_text(), re.DOTALL | re.MULTILINE))
    for written, here in {
        "pima init data": "cp data/triangle.m data/grid.m",
        "gen_334": "gen_3",
        "gen_368": "gen_4",
        "lmp=5673": "lmp=3",
        '"sample": 10000': '"sample": 100, "use_model": false',
        "data &": f"data --port {port} &\ntrap 'kill $!' EXIT",
        "localhost:8000": f"127.0.0.1:{port}",
        "curl ": "curl --fail --noproxy '*' ",
    }.items():
        assert written in script
        script = script.replace(written, here)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PIMA_HOME": ""}
    shell = subprocess.run(["sh", "-e"], input=script, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert shell.returncode == 0, shell.stderr
    assert (tmp_path / "report.html").read_text(encoding="utf-8").startswith("<!doctype html>")
    assert len(json.loads(shell.stdout.splitlines()[-1])["lmp_bus_3"]) == 2
