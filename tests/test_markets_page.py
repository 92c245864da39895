"""docs/markets.md: its example runs, and prints the keys that it lists."""

import json
import re
from pathlib import Path

import pytest

from tests.support.grids import windy_triangle
from tests.support.runs import run_pima

PAGE = (Path(__file__).parents[1] / "docs/markets.md").read_text(encoding="utf-8")


def test_the_example_runs_and_gives_the_documented_keys(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    windy_triangle().write(tmp_path / "grid.m")
    Path("market.toml").write_text(re.findall("```toml\n(.*?)```", PAGE, re.DOTALL)[0])
    for line in re.findall("```sh\n(.*?)```", PAGE, re.DOTALL)[0].splitlines():
        assert run_pima(capfd, *line.split("#")[0].split()[1:]).status == 0
    plain, under = (
        json.loads(run_pima(capfd, "solve", "grid.m", "--json", *flags).out)
        for flags in ([], ["--market", "market.toml"])
    )
    first_cells = "".join(re.findall(r"^- (.*?):", PAGE.split("## Solve one hour")[1].split("\n## ")[0], re.MULTILINE))
    assert under.keys() - plain.keys() == set(re.findall("`(.*?)`", first_cells))
    assert sum(under["dispatch"]) == pytest.approx(200 + under["loss_mw"])
    for bus, price in under["lmp"].items():
        assert price == pytest.approx(under["energy"][bus] + under["losses"][bus] + under["congestion"][bus])
