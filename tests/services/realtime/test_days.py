"""Days with ramps and a battery: against CVXPY hour by hour, on Ray, and after a kill."""

import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError
from pima_services import open_run
from pima_services.realtime.pipeline import clear_run
from tests.support.grids import bus, gen, windy_triangle
from tests.support.market_model import MarketModel
from tests.support.processes import kill_family
from tests.support.runs import cleared, matrix, request_for, result_files, run_pima
from tests.support.studies import write_rows
from tests.support.waiting import eventually

HOURS = tuple(range(6))
LOAD = [(40, 50), (45, 70), (70, 170), (70, 190), (50, 120), (30, 40), *[(30, 40)] * 18]  # MW in each area
PEAKER_ON = (2, 3, 4)
RAMP, PEAKER_MIN, RAMP_PRICE = np.array([30.0, 24.0, 10.0]), 15.0, 90.0
UNITS = [0, 1, 4]
GRID = replace(
    windy_triangle(),
    gens=[
        gen(1, 150, (0.02, 10, 50), ramp_30=RAMP[0] / 2),
        gen(3, 200, (0.05, 30, 100), min_mw=10, ramp_30=RAMP[1] / 2),
        *windy_triangle().gens[2:],
        gen(3, 60, (0.1, 33, 20), min_mw=PEAKER_MIN, ramp_30=RAMP[2] / 2),
    ],
)
STUDY = f"""\
case = "grid.m"
day = 2018-08-28
timezone = "UTC"
ramps = true
batteries = "batteries.csv"
[load]
file = "load.csv"
[commitment]
schedule = "schedule.csv"
[penalties]
ramp = {RAMP_PRICE}
[sampling]
noise = 0.4
hour_correlation = 0.5
"""
MARKET = """\
[security]
outages = [1]
rating_factor = 1.2
[overload]
steps = [[5, 60], [1000, 300]]
[[reserve]]
name = "spin"
mw = 12
minutes = 10
shortage = [[1000, 45]]
"""


@pytest.fixture
def study(tmp_path):
    GRID.write(tmp_path / "grid.m")
    write_rows(tmp_path / "load.csv", "hour,1,2", [(hour, *load) for hour, load in enumerate(LOAD)])
    write_rows(tmp_path / "schedule.csv", "hour,gen_5", [(hour, int(hour in PEAKER_ON)) for hour in range(24)])
    write_rows(
        tmp_path / "batteries.csv", "bus,mw,mwh,efficiency,initial_mwh,bid,offer", [(3, 12, 20, 0.81, 5, 20, 34)]
    )
    (tmp_path / "market.toml").write_text(MARKET)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def day_in_cvxpy(winds, market):
    """Each hour's optimum and the charge that it leaves, by the manual's rules and from the test's own numbers."""
    output, charge = np.zeros(len(GRID.gens)), 5.0
    one = np.ones(1)
    battery = SimpleNamespace(bus=[2], mw=12, mwh=20, charge_efficiency=0.9, discharge_efficiency=0.9)
    battery.bid, battery.offer, battery.length = 20 * one, 34 * one, 1
    battery.inflow = battery.charge_mw = battery.plan = battery.holds_reserve = None
    for hour, wind in zip(HOURS, winds, strict=True):
        up, down, ceiling = np.where(hour > 0, RAMP, np.inf), np.where(hour > 0, RAMP, np.inf), np.full(3, np.inf)
        up[2] = PEAKER_MIN if hour == PEAKER_ON[0] else up[2]
        ceiling[2] = PEAKER_MIN if hour == PEAKER_ON[-1] else np.inf
        on = 2 + (hour in PEAKER_ON)
        ramps = SimpleNamespace(rows=UNITS[:on], up=up[:on], down=down[:on], ceiling=ceiling[:on], price=RAMP_PRICE)
        case = replace(GRID, buses=[bus(1), bus(2, LOAD[hour][0]), bus(3, LOAD[hour][1], area=2)]).case()
        case = replace(case, generators=replace(case.generators, in_service=np.array([True] * 4 + [on == 3])))
        model = MarketModel(case, market, ramps=ramps, batteries=battery)
        answer = model.solve(wind, previous=output[ramps.rows], charges=charge * one)
        output, given = answer.dispatch, answer.battery_output[0]
        charge = np.clip(charge - (given / 0.9 if given > 0 else given * 0.9), 0, 20)
        yield answer.cost, answer.ramp_excess.sum(), charge, *output[UNITS]


@pytest.mark.parametrize("secure", [False, True])
def test_days_agree_with_cvxpy_hour_by_hour(study, tmp_path, capfd, secure):
    days, options = 5, {"hours": HOURS, "market": str(tmp_path / "market.toml") if secure else None}
    run = cleared(study, tmp_path / "run", sample=days, options=options, shard_size=3)

    def by_day(table):
        return matrix(table).reshape(len(HOURS), days, -1).swapaxes(0, 1)

    winds = by_day(run.table("inputs", elements=["North", "South"]))
    expected = np.array([list(day_in_cvxpy(each, run.hour(0).market)) for each in winds])
    dispatch = run.table("dispatch", elements=[row + 1 for row in UNITS])
    tables = run.table().select(["cost", "ramp_excess_mw"]), run.table("battery_charge"), dispatch
    found = np.concatenate([by_day(table) for table in tables], axis=2)
    np.testing.assert_allclose(found[..., 0], expected[..., 0], rtol=1e-6)
    np.testing.assert_allclose(found[..., 1:], expected[..., 1:], atol=1e-4)
    start = 60 * 50  # $ for the peaker, at the default for each MW of gas
    np.testing.assert_allclose(run.table("days")["cost"], expected[..., 0].sum(axis=1) + start, rtol=1e-6)
    np.testing.assert_allclose(run.table("days")["ramp_excess_mwh"], expected[..., 1].sum(axis=1), atol=1e-4)
    assert expected[..., 1].max() > 1  # a ramp is exceeded,
    assert np.ptp(expected[..., 2]) == pytest.approx(20)  # and the battery fills and empties
    assert run_pima(capfd, "verify", run.location, "--resolve", 3).status == 0


def test_default_bids_buy_in_cheap_hours_and_sell_in_dear_ones(study, tmp_path):
    write_rows(tmp_path / "batteries.csv", "bus,mw,mwh", [(3, 5, 9)])
    run = cleared(study, tmp_path / "run", sample=1, sampling={"noise": 0}, options={"hours": HOURS, "ramps": False})
    output, price = matrix(run.table("battery_output"))[:, 0], matrix(run.table("lmp", elements=[3]))[:, 0]
    assert price[output < 0].max() < price[output > 0].min()
    assert price[-1] < 0  # so it is paid to take more than it will give back
    assert output[-1] == pytest.approx(-5)
    assert output[output > 0].sum() == pytest.approx(-0.85 * output[:-1].clip(max=0).sum())


def test_a_failed_unit_stays_out(study, tmp_path):
    run = cleared(study, tmp_path / "run", sample=60, sampling={"failure_rate": 0.2}, options={"hours": HOURS})
    out = matrix(run.table("dispatch", elements=["gen_2"])).reshape(len(HOURS), -1) == 0
    assert 0 < out[-1].mean() < 1
    assert all((later >= earlier).all() for earlier, later in pairwise(out))


def test_a_file_in_any_order_gives_the_same_days_and_needs_every_hour(study, tmp_path):
    options, file = {"hours": HOURS}, tmp_path / "wind.parquet"
    drawn = cleared(study, tmp_path / "drawn", sample=9, options=options)
    wind = drawn.table("inputs").select(["scenario", "hour", "gen_3", "gen_4"])
    pq.write_table(wind.take(np.random.default_rng(0).permutation(len(wind))), file, row_group_size=10)
    read = cleared(study, tmp_path / "read", scenarios=file, options=options, shard_size=4)
    np.testing.assert_allclose(matrix(read.table("days").sort_by("scenario")), matrix(drawn.table("days")), atol=1e-6)
    pq.write_table(wind.slice(0, len(wind) - 1), file)
    with pytest.raises(InputError, match='scenario "8" has no row for hour 5'):
        cleared(study, tmp_path / "short", scenarios=file, options=options)


def test_days_that_were_killed_resume_on_ray_to_the_same_bits(study, tmp_path, local_ray):
    fields = {"sample": 24, "options": {"hours": (1, 2, 3)}, "shard_size": 3}
    script = (
        "import sys, time\n"
        "from pima_services.realtime.pipeline import ClearRequest, clear_run\n"
        "from pima_services.runs.claim import Claim\n"
        "publish = Claim.publish\n"  # it stalls in the middle of the third shard's day
        "Claim.publish = lambda claim, name, data: time.sleep(600) if '0054.' in name else publish(claim, name, data)\n"
        "clear_run(ClearRequest.model_validate_json(sys.argv[1]))\n"
    )
    request = request_for(study, tmp_path / "run", **fields)
    with subprocess.Popen([sys.executable, "-c", script, request.model_dump_json()]) as process:
        try:
            eventually(lambda: len(list((tmp_path / "run").glob("scenarios/part-*"))) == 8)
        finally:
            kill_family(process.pid)
    assert not open_run(tmp_path / "run", unfinished=True).finished
    summary = clear_run(request_for(study, tmp_path / "run", resume=True, workers=1, **fields))
    assert (summary.resumed, summary.workers) == (2 * 3 * 3, 1)
    assert result_files(tmp_path / "run") == result_files(cleared(study, tmp_path / "whole", **fields).location)
