import pytest

from pima_services import open_run
from tests.support.models import empty_store, home  # noqa: F401
from tests.support.runs import run_pima


@pytest.mark.usefixtures("home", "local_ray")
def test_the_demo_trains_clears_a_secure_market_through_ray_and_reports(capfd, tmp_path):
    shown = run_pima(capfd, "demo", "--hours", 7, "--sample", 2000)
    assert shown.status == 0
    [folder] = (tmp_path / "home" / "runs").iterdir()
    summary = open_run(folder).manifest.summary
    assert (summary.scenarios, summary.hours, summary.workers, len(summary.models)) == (2000, (7,), 1, 1)
    assert summary.methods["infeasible"] == 0
    assert str(folder / "report.html") in shown.out
    assert "for the loss of" in shown.out
    assert open_run(folder).plan.sampling["hour_correlation"] == 0.8
    assert "</html>" in (folder / "report.html").read_text()
