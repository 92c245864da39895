from pima_services import open_run
from tests.support.runs import run_pima


def test_the_demo_trains_clears_through_ray_and_reports(capfd, tmp_path, monkeypatch, local_ray):
    monkeypatch.setenv("PIMA_HOME", str(tmp_path))
    shown = run_pima(capfd, "demo", "--hours", 17, "--sample", 2000)
    assert shown.status == 0
    [folder] = (tmp_path / "runs").iterdir()
    summary = open_run(folder).manifest.summary
    assert (summary.scenarios, summary.hours, summary.workers, len(summary.models)) == (2000, (17,), 1, 1)
    assert summary.methods["infeasible"] == 0
    assert str(folder / "report.html") in shown.out
    assert "</html>" in (folder / "report.html").read_text()
