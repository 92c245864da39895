"""The commands of docs/tutorial.md, and the dollars that it tells the reader to expect."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.support.runs import run_pima

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
DOLLARS = re.compile(r"\$\d[\d,]*\d")


def follow(section, capfd):
    """What its commands print. Those of pima run in this process, which spares each its start."""
    script = "".join(re.findall(r"^```sh\n(.*?)^```", section, re.DOTALL | re.MULTILINE))
    for step in filter(str.strip, re.split(r"^(pima .*)$", script, flags=re.MULTILINE)):
        if step.startswith("pima "):
            shown = run_pima(capfd, *shlex.split(step)[1:])
            assert shown.status == 0, f"{step}\n{shown.err}"
            yield shown.out
        else:
            subprocess.run(["sh", "-e"], input=step, text=True, check=True)
    for code in re.findall(r"^```python\n(.*?)^```", section, re.DOTALL | re.MULTILINE):
        exec(code, {})
        yield capfd.readouterr().out


def test_the_tutorial_gives_the_answers_that_it_states(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    for section in TUTORIAL.read_text(encoding="utf-8").split("\n## "):
        printed, stated = "".join(follow(section, capfd)), set(DOLLARS.findall(section))
        assert {each[1:] for each in stated} <= set(re.findall(r"\d[\d,]*\d", printed)), printed
        assert set(re.findall(r"\d+\.\d%", section)) <= set(re.findall(r"\d+\.\d%", printed))
        assert stated or not section.startswith(("What ", "Which "))
    report = " ".join(Path("base.html").read_text(encoding="utf-8").split())
    assert "for the loss of" in report
    assert "made-up load" in report.partition("<h2>Prices")[0]
    assert "falls by $33,989" in Path("uprated.html").read_text(encoding="utf-8")
    assert len(Path("days.csv").read_text().splitlines()) == 1 + 1000
