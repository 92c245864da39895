import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

from pima_core.results import by_day
from tests.support.positions import POSITIONS
from tests.support.runs import cleared, matrix, run_pima, write_triangle_study

DAYS, HOURS = 300, (6, 7, 20)
SAMPLING = {"noise": 0.6, "load_noise": 0.3, "hour_correlation": 0.8, "failure_rate": 0.1}
NAMES = ["farm", "unit", "town", "mill", "everyone", "path", "back", "sale", "portfolio"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("positions")
    (folder / "positions.csv").write_text(POSITIONS)
    write_triangle_study(folder)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    fields = {"sample": DAYS, "sampling": SAMPLING, "options": {"hours": HOURS}, "shard_size": 130}
    return cleared(folder / "study.toml", folder / "run", **fields)


@pytest.fixture(scope="module")
def expected(run):
    """(hours, days, positions) $, from the exported tables."""
    lmp, output, shed, inputs = (
        matrix(run.table(name)).reshape(len(HOURS), DAYS, -1).T for name in ("lmp", "dispatch", "shed", "inputs")
    )
    served = inputs[2:4] - shed[1:]
    assert shed.any()
    assert (inputs[5] == 0).any()
    each = [
        0.5 * lmp[0] * output[2],
        lmp[2] * output[1] - (0.05 * output[1] ** 2 + 30 * output[1] + 100 * (inputs[5] > 0)),
        (40 - lmp[2]) * served[1],
        -10 * lmp[1],
        -(lmp[1:] * served).sum(axis=0),
        20 * (lmp[2] - lmp[0] - 3),
        20 * (np.maximum(lmp[1] - lmp[2], 0) - 1),
        25 * (15 - lmp[0]) * [0, 1, 1],
    ]
    return np.array([*each, sum(each)]).T


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(by_day, "BYTES_IN_HAND", 50_000)


def positions(capfd, run, *flags):
    finished = run_pima(capfd, "positions", run.location, run.location.parent / "positions.csv", *flags)
    assert finished.status == 0, finished.err
    return finished


def table(capfd, run, name):
    return csv.read_csv(io.BytesIO(positions(capfd, run, "--table", name).out.encode()))


def test_profits_are_those_of_the_exported_prices_and_outputs(capfd, run, expected):
    by_hour, days = table(capfd, run, "profits"), table(capfd, run, "days")
    assert by_hour.column_names == ["scenario", "hour", *NAMES]
    assert by_hour.slice(3, 2).select([0, 1]).to_pydict() == {"scenario": [1, 1], "hour": [6, 7]}
    np.testing.assert_allclose(matrix(by_hour).reshape(DAYS, len(HOURS), -1), expected.swapaxes(0, 1), atol=1e-4)
    np.testing.assert_allclose(matrix(days), expected.sum(axis=0), atol=1e-4)


def test_risk_is_that_of_the_days(capfd, run, expected):
    found, daily = json.loads(positions(capfd, run, "--json").out), expected.sum(axis=0)
    assert (found["scenarios"], found["hours"], found["notices"]) == (DAYS, list(HOURS), [])
    for name, profit in zip(NAMES, daily.T, strict=True):
        figures, mean = found["positions"].get(name, found["portfolio"]), profit.mean()
        wanted = {"mean": mean, "std": profit.std(ddof=1), "min": profit.min(), "p95": np.quantile(profit, 0.95)}
        wanted |= {"var95": mean - np.quantile(profit, 0.05), "cvar95": mean - np.sort(profit)[: DAYS // 20].mean()}
        assert {key: figures[key] for key in wanted} == pytest.approx(wanted, abs=1e-4)
        assert figures["var95_low"] <= figures["var95"] <= figures["var95_high"]
    hourly = np.array([row["p50"] for row in found["by_hour"]]).reshape(len(HOURS), -1)
    np.testing.assert_allclose(hourly, np.median(expected, axis=1), atol=1e-4)

    worst = np.argsort(daily[:, -1])
    assert [day["scenario"] for day in found["worst_days"]] == list(map(str, worst[:5]))
    short = expected.mean(axis=1) - expected[:, worst[0]]
    assert found["worst_days"][0]["hour"] == HOURS[short[:, -1].argmax()]
    assert found["worst_days"][0]["position"] == NAMES[short[:, :-1].sum(axis=0).argmax()]

    # One line makes all of the FTR's payment.
    (limit,) = (each for each in found["limits"] if each["position"] == "path")
    paid = daily[:, NAMES.index("path")] + 20 * 3 * len(HOURS)
    assert limit["limit"] == "branch_3"
    assert [limit["mean"], limit["worst_days"]] == pytest.approx([paid.mean(), paid[worst[: DAYS // 20]].mean()])
    assert table(capfd, run, "limits").to_pylist() == [pytest.approx(each) for each in found["limits"]]


def test_words_name_the_risk_and_the_limit(capfd, run):
    words = positions(capfd, run).out
    assert "Over 300 days, the portfolio makes" in words
    assert "branch_3 (bus 1 – bus 3)" in words


def test_hubs_and_the_day_ahead_market_serve_a_stored_run_and_its_comparison(capfd, folder, run):
    (folder / "hubs.csv").write_text("hub,bus\nMid,1\nMid,3\n")
    (folder / "virtual.csv").write_text("name,type,at,mw\nsale,virtual,Mid,2\n")
    ahead, now = (run.frame(name)[["bus_1", "bus_3"]].to_numpy().sum() for name in ("day_ahead_lmp", "lmp"))
    files = folder / "virtual.csv", "--hubs", folder / "hubs.csv", "--json"
    valued = json.loads(run_pima(capfd, "positions", run.location, *files).out)
    compared = json.loads(run_pima(capfd, "compare", run.location, run.location, "--positions", *files).out)
    means = valued["portfolio"]["mean"], compared["positions"]["sale"]["other"]
    assert means == pytest.approx([ahead - now / DAYS] * 2)


def test_days_are_matched_by_id_in_any_order_and_partial_ones_are_left_out(capfd, folder, run, expected):
    inputs = run.table("inputs")
    keep = np.random.default_rng(0).permutation(np.arange(1, len(inputs)))  # day 0 loses its first hour
    pq.write_table(inputs.take(pa.array(keep)), folder / "shuffled.parquet")
    fields = {"scenarios": folder / "shuffled.parquet", "options": {"hours": HOURS}, "shard_size": 200}
    finished = positions(capfd, cleared(folder / "study.toml", folder / "shuffled", **fields), "--json")
    assert json.loads(finished.out)["portfolio"]["mean"] == pytest.approx(expected[:, 1:, -1].sum(axis=0).mean())
    assert "left out 1 scenario" in finished.err


def test_days_of_independent_hours_get_a_warning(capfd, folder):
    run = cleared(folder / "study.toml", folder / "independent", sample=2, options={"hours": (1, 2)})
    finished = positions(capfd, run)
    assert "hours were drawn independently" in finished.err
    assert '"sale" is held in none of these hours' in finished.err
