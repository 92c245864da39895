"""docs/markets.md: its table of keys is the schema's, and its example runs."""

import json
import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from pima_core.formats.market_file.schema import MarketFile
from tests.support.grids import windy_triangle
from tests.support.runs import run_pima

PAGE = (Path(__file__).parents[1] / "docs/markets.md").read_text(encoding="utf-8")


def key_rows(section=MarketFile, prefix=""):
    for name, field in section.model_fields.items():
        inner = next((each for each in get_args(field.annotation) if type(each) is type(BaseModel)), None)
        if inner:
            yield from key_rows(inner, f"[[{name}]] " if field.default == () else f"{name}.")
        else:
            default = "required" if field.is_required() else "none" if field.default in (None, ()) else None
            yield f"| `{prefix}{name}` | {default or f'`{json.dumps(field.default)}`'} | {field.description} |"


def key_table():
    return "\n".join(["| key | default | meaning |", "|---|---|---|", *key_rows()])


def test_the_table_of_keys_is_current():
    assert f"\n\n{key_table()}\n\n" in PAGE, f"put this under Keys:\n{key_table()}"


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
    first_cells = "".join(re.findall(r"^\| (.*?) \|", PAGE.split("## Solve one hour")[1], re.MULTILINE))
    assert under.keys() - plain.keys() == set(re.findall("`(.*?)`", first_cells))
    assert sum(under["dispatch"]) == pytest.approx(200 + under["loss_mw"])
    for bus, price in under["lmp"].items():
        assert price == pytest.approx(under["energy"][bus] + under["losses"][bus] + under["congestion"][bus])
