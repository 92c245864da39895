"""The examples in docs/cases.md."""

import json
import re
from pathlib import Path

import pytest

from tests.support.runs import run_pima

PAGE = (Path(__file__).parents[3] / "docs/cases.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_examples_run_and_print_what_the_page_says(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case, statements = blocks("matlab")
    Path("two_bus.m").write_text(case)
    for line in blocks("sh")[0].splitlines():
        assert run_pima(capfd, *line.split("#")[0].split()[1:]).status == 0
    printed = json.loads(run_pima(capfd, "solve", "two_bus.m", "--json").out)
    assert printed == {key: pytest.approx(value) for key, value in json.loads(blocks("json")[0]).items()}
    Path("two_bus.m").write_text(case + statements)
    assert "0.10 MW" in run_pima(capfd, "inspect", "two_bus.m").out
