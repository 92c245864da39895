import numpy as np
import pyarrow.parquet as pq
import pytest

from pima_core.scenarios.options import SamplingOptions
from pima_services import open_run
from pima_services.cli import main
from pima_services.cli.sampling import FLAGS
from tests.support.grids import Grid, bus, gen
from tests.support.runs import cleared, matrix, run_pima, write_triangle, write_triangle_study


def test_every_option_has_a_flag():
    assert [name for name, *_ in FLAGS] == list(SamplingOptions.model_fields)


@pytest.mark.parametrize("name", ["wind.csv", "wind.csv.gz", "wind.parquet"])
def test_a_written_sample_clears_as_the_drawn_one_does(capfd, tmp_path, name):
    case = write_triangle(tmp_path)
    assert run_pima(capfd, "sample", case, "--sample", 300, "--seed", 7, "--out", tmp_path / name).status == 0
    drawn = cleared(case, tmp_path / "drawn", sample=300, sampling={"seed": 7}, shard_size=64)
    stored = cleared(case, tmp_path / "stored", scenarios=tmp_path / name)
    assert stored.table("inputs").equals(drawn.table("inputs"))


def test_a_study_gets_the_same_scenarios_as_in_clear_and_others_in_each_hour(capfd, tmp_path):
    study, out = write_triangle_study(tmp_path), tmp_path / "day.parquet"
    flags = ["--sample", 2000, "--hours", "3,17", "--correlation-km", 200, "--load-noise", 0.02, "--seed", 1]
    assert run_pima(capfd, "sample", study, *flags, "--out", out).status == 0
    finished = run_pima(capfd, "clear", study, *flags, "--no-model", "--workers", 0, "--out", tmp_path / "run")
    assert finished.status == 0, finished.err
    written = pq.read_table(out)
    assert written.column_names == ["scenario", "hour", "gen_3", "gen_4", "load_1", "load_2"]
    assert np.array_equal(matrix(written), matrix(open_run(str(tmp_path / "run")).table("inputs")))
    assert abs(np.corrcoef(matrix(written)[:, 0].reshape(2, -1))[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--noise", -1], "noise"),
        (["--correlation", "absent.csv"], "no such file"),
        (["--out", "wind.txt"], ".parquet"),
    ],
)
def test_bad_options_exit_2(capfd, tmp_path, flags, message):
    finished = run_pima(capfd, "sample", write_triangle(tmp_path), *flags)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


@pytest.mark.parametrize("command", [["sample"], ["clear", "--no-model"]])
def test_drawing_without_farms_says_that_nothing_varies(command, tmp_path, capsys):
    case = Grid([bus(1, 10)], [gen(1, 20)]).write(tmp_path / "still.m")
    with pytest.raises(SystemExit) as ended:
        main([*command, str(case), "--sample", "3", "--out", str(tmp_path / "out.csv")])
    assert ended.value.code == 0
    assert "every scenario is the same: name them with --farms" in capsys.readouterr().err
