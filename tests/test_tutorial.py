"""The commands of docs/tutorial.md, run as a reader would paste them."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def test_the_tutorial_leads_from_a_case_file_to_a_report(tmp_path):
    script = "".join(re.findall(r"^```sh\n(.*?)^```", TUTORIAL.read_text(), re.DOTALL | re.MULTILINE))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PIMA_HOME": str(tmp_path / ".pima")}
    shell = subprocess.run(
        ["sh", "-ex"], input=script, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900
    )
    assert shell.returncode == 0, shell.stderr
    assert "\ngale," in shell.stdout
    assert "of the wind is curtailed" in (tmp_path / "hour.html").read_text(encoding="utf-8")
    assert "City (area 2)" in (tmp_path / "day.html").read_text(encoding="utf-8")
