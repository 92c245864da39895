import csv
import io

import pytest
from PIL import Image

from pima_core import read_hour
from pima_core.ese.problem.columns import NUDGE
from pima_services.evaluation import paper, tables
from pima_services.evaluation.pipeline import evaluate
from pima_services.evaluation.trials import PUBLISHED, Design
from pima_services.progress import silent
from pima_services.settings import Settings
from tests.support.models import write_gusty
from tests.support.reference import shared
from tests.support.runs import run_pima, write_triangle_study

SMALL = ("--samples", 30, "--test-samples", 100, "--workers", 0)


def test_evaluate_writes_the_tables_the_figures_and_every_number(capfd, tmp_path):
    case, out = write_gusty(tmp_path / "A7B.m"), tmp_path / "out"
    (tmp_path / "buses.csv").write_text("bus,lat,lon\n1,43,-76\n3,41,-74\n")
    finished = run_pima(capfd, "evaluate", case, "--noise", "0.15,0", "--out", out, *SMALL)
    assert finished.status == 0
    assert "synthetic" in finished.out
    assert "(0.82%)" in finished.out

    rows = list(csv.DictReader(io.StringIO((out / "trials.csv").read_text(encoding="utf-8-sig"))))
    assert [(float(row["noise"]), row["training"]) for row in rows] == [
        (0, "as published"),
        (0.15, "as published"),
        (0.15, "without load flows"),
        (0.15, "without loss weights"),
    ]
    calm, *noisy = rows
    assert (float(calm["right_first_time"]), float(calm["lmp_error_max"])) == (1, pytest.approx(0, abs=NUDGE))
    for row in noisy:
        assert float(row["certified_lmp_error_max"]) < 1e-9 < float(row["lmp_error_max"])
        assert float(row["certified_repaired"]) > 0
    for figure in ("figure3.png", "figure4-A7B.png"):
        assert Image.open(out / figure).width > 500
        assert figure in (out / "evaluation.md").read_text()
    assert "--overwrite" in run_pima(capfd, "evaluate", case, "--out", out).err


def test_a_market_is_evaluated_but_not_set_beside_the_paper(capfd, tmp_path):
    case, market, out = write_gusty(tmp_path / "A7B.m"), tmp_path / "market.toml", tmp_path / "out"
    market.write_text("[security]\noutages = [1]\n[overload]\nsteps = [[1000, 8]]\n")
    finished = run_pima(capfd, "evaluate", case, "--market", market, "--noise", 0.15, "--out", out, *SMALL)
    assert (finished.status, "paper" in finished.out) == (0, False)
    rows = list(csv.DictReader(io.StringIO((out / "trials.csv").read_text(encoding="utf-8-sig"))))
    assert max(float(row["certified_lmp_error_max"]) for row in rows) < 1e-9


def test_evaluate_takes_the_hours_of_a_study(capfd, tmp_path):
    study = write_triangle_study(tmp_path)
    finished = run_pima(capfd, "evaluate", study, "--hours", 5, "--noise", 0, "--out", tmp_path / "out", *SMALL)
    assert "| triangle h05 |" in finished.out
    assert "paper" not in finished.out
    assert (tmp_path / "out" / "figure4-triangle-h05.png").exists()


def test_bad_input_exits_2(capfd, tmp_path):
    case = write_gusty(tmp_path / "gusty.m")
    for arguments in [(case,), ("--noise", "15%"), ("--noise", "nan"), ("--solver", "x"), ("--coordinates", case)]:
        assert run_pima(capfd, "evaluate", case, "--out", tmp_path / "out", *arguments).status == 2
    assert not (tmp_path / "out").exists()


def test_the_hardest_new_york_hour_is_classified_better_than_in_the_paper():
    hours = {"A17H": read_hour(shared("new-york/A17H.m"))}
    findings = evaluate(hours, Design(noises=(0.15,)), Settings.load(), silent, in_process=True)
    [published] = (finding for finding in findings if finding.trial.variant == PUBLISHED)
    for group, theirs in paper.misclassified("A17H", 0.15).items():
        assert published.accuracy.mistakes[group].share <= theirs
    assert tables.misclassification([published]).endswith("15% noise: none.")
