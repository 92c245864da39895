"""The examples of docs/python.md run as written."""

import re
from pathlib import Path

from tests.support.grids import windy_triangle
from tests.support.studies import write_days


def test_the_examples_run(tmp_path, monkeypatch):
    page, names = (Path(__file__).parents[1] / "docs/python.md").read_text(), {}
    windy_triangle().write(write_days(tmp_path).with_name("case.m"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert (len(names["schedule"]), len(names["prices"]), len(names["run"].table())) == (49, 4900, 2400)
    assert names["dearest"].cost[-1] == names["result"].cost.max()
