import io

import pandas as pd
import pytest

from tests.support.runs import cleared, run_pima, write_triangle, write_triangle_study


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wind.csv").write_text("scenario,gen_3,gen_4\n007,10,20\n=1+1,150,90\nlast,33.3,0\n")
    return cleared(write_triangle(tmp_path), "run", scenarios="wind.csv")


@pytest.mark.parametrize("table", ["scenarios", "lmp", "dispatch", "flows", "shed"])
def test_parquet_holds_the_table(capfd, run, table):
    assert run_pima(capfd, "export", "run", "--table", table, "--out", "table.parquet").status == 0
    pd.testing.assert_frame_equal(pd.read_parquet("table.parquet"), run.table(table).to_pandas())


@pytest.mark.parametrize("out", ["lmp.csv", "new/LMP.CSV", "lmp.csv.gz", "-"])
def test_csv_has_exact_numbers_and_keeps_text_as_text(capfd, run, out):
    shown = run_pima(capfd, "export", "run", "--table", "lmp", "--out", out)
    table = pd.read_csv(io.StringIO(shown.out) if out == "-" else out)
    assert table["scenario"].tolist() == ["007", "'=1+1", "last"]
    assert table["bus_2"].tolist() == run.table("lmp")["bus_2"].to_pylist()


def test_a_choice_of_hours_scenarios_and_elements(capfd, tmp_path, monkeypatch):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    cleared(write_triangle_study(tmp_path), tmp_path / "day", sample=3, options={"hours": (6, 7, 8)})
    choice = ["--hours", "7-8", "--scenario", 2, "--elements", "branch_3", "--out", "-"]
    lines = run_pima(capfd, "export", tmp_path / "day", "--table", "flows", *choice).out.splitlines()
    assert [line.rsplit(",", 1)[0] for line in lines] == [
        "scenario,hour,time",
        "2,7,2018-08-28 07:00:00-04:00",
        "2,8,2018-08-28 08:00:00-04:00",
    ]
    assert lines[0].endswith("branch_3")


def test_an_unfinished_run_is_exported_only_when_asked(capfd, run, tmp_path):
    (tmp_path / "run" / "manifest.json").unlink()
    refused = run_pima(capfd, "export", "run", "--out", "-")
    assert (refused.status, refused.out) == (2, "")
    assert "--resume" in refused.err
    assert len(run_pima(capfd, "export", "run", "--unfinished", "--out", "-").out.splitlines()) == 4


@pytest.mark.parametrize(
    "arguments",
    [
        ["--out", "old.xlsx"],
        ["--table", "x", "--out", "old.csv"],
        ["--scenario", "007", "--scenario", "x", "--out", "old.csv"],
    ],
)
def test_a_refused_export_leaves_the_file_as_it_was(capfd, run, tmp_path, arguments):
    (tmp_path / arguments[-1]).write_text("mine")
    assert run_pima(capfd, "export", "run", *arguments).status == 2
    assert (tmp_path / arguments[-1]).read_text() == "mine"
