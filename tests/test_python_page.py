"""The example of docs/python.md runs as written."""

import re
from pathlib import Path

from tests.support.grids import windy_triangle


def test_the_example_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs/python.md").read_text()
    windy_triangle().write(tmp_path / "case.m")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["dearest"].cost[-1] == names["result"].cost.max()
