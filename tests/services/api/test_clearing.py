import numpy as np
import pyarrow as pa
import pytest

from pima_core import Engine, read_hour
from pima_services.api import clearing
from pima_services.api.bodies import ARROW
from tests.support.grids import Grid, branch, bus, farm, gen
from tests.support.runs import wind_table
from tests.support.studies import write_study

CALM = {"gen_3": [0], "gen_4": [0]}


def clear(api, body, **query):
    return api.post("/v1/clear", params={"source": "triangle.m"} | query, json=body)


def arrow_stream(table):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, max_chunksize=16)
    return sink.getvalue().to_pybytes()


def write_pair(path, cost, min_mw=0):
    """100 MW of load, one unit and one farm."""
    Grid(
        buses=[bus(1), bus(2, 100)], gens=[gen(1, 200, cost, min_mw=min_mw), farm(2, 20)], branches=[branch(1, 2)]
    ).write(path)


def test_json_and_arrow_give_the_engines_answers(api, root):
    wind = wind_table(50)
    expected = Engine(read_hour(root / "triangle.m")).clear(np.column_stack([wind["gen_3"], wind["gen_4"]]))
    query = {"source": "triangle.m", "lmp": "all", "flows": "3"}
    in_arrow = api.post("/v1/clear", params=query, content=arrow_stream(wind), headers={"Content-Type": ARROW})
    assert in_arrow.headers["Pima-Model"] == "none"
    for answer in (
        clear(api, wind.to_pydict(), **query).json(),
        clear(api, wind.to_pylist(), **query).json(),
        pa.ipc.open_stream(in_arrow.content).read_all().to_pydict(),
    ):
        assert answer["scenario"] == wind["scenario"].to_pylist()
        np.testing.assert_allclose(answer["cost"], expected.cost, rtol=1e-9)
        np.testing.assert_allclose([answer[f"lmp_bus_{n}"] for n in (1, 2, 3)], expected.lmp().T, atol=1e-6)
        np.testing.assert_allclose(answer["flows_branch_3"], expected.flows()[:, 2], atol=1e-6)


def test_a_market_uncertain_units_and_a_studys_batteries_count(api, root, tmp_path):
    (root / "market.toml").write_text("[security]\noutages = [1]\n[overload]\nsteps = [[1000, 8]]\n")
    hour = read_hour(root / "triangle.m", market=root / "market.toml", units=["gen_2"])
    answer = clear(api, {"gen_3": [150], "gen_4": [0], "gen_2": [50]}, market="market.toml").json()
    assert answer["cost"] == pytest.approx(Engine(hour).clear([150, 0, 50]).cost)
    assert answer["overload_mw"][0] > 0
    assert clear(api, CALM, market=str(tmp_path / "market.toml")).status_code == 403

    (root / "batteries.csv").write_text("bus,mw,mwh,efficiency,initial_mwh,bid,offer\n3,10,20,1,4,0,1\n")
    (root / "stored.toml").write_text('batteries = "batteries.csv"\n' + (root / "study.toml").read_text())
    answer = clear(api, CALM, source="stored.toml", hour=0, dispatch="1,2").json()
    assert answer["dispatch_gen_1"][0] + answer["dispatch_gen_2"][0] == pytest.approx(50 + 120 - 4)


def test_a_changed_case_is_read_again_and_an_infeasible_scenario_is_null(api, root):
    write_pair(root / "pair.m", cost=10)
    assert clear(api, {"gen_2": [40]}, source="pair.m").json()["cost"] == pytest.approx([600])
    write_pair(root / "pair.m", cost=12.5)
    assert clear(api, {"gen_2": [40]}, source="pair.m").json()["cost"] == pytest.approx([750])
    write_pair(root / "pair.m", cost=10, min_mw=80)
    answer = clear(api, {"gen_2": [10, 10], "load_1": [95, 50]}, source="pair.m", lmp="2").json()
    assert answer["cost"] == [pytest.approx(850), None]
    assert answer["lmp_bus_2"] == [pytest.approx(10), None]
    assert answer["method"][1] == "infeasible"


def test_an_hour_of_a_study(api):
    answer = clear(api, CALM, source="study.toml", hour=10, dispatch="1,2").json()
    assert answer["dispatch_gen_1"][0] + answer["dispatch_gen_2"][0] == pytest.approx(60 + 140)
    assert "give the hour" in clear(api, CALM, source="study.toml").json()["detail"]
    assert clear(api, CALM | {"hour": [11]}, source="study.toml", hour=10).status_code == 422


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"gen_3": [1, "n/a"], "gen_4": [1, 2]}', 'column gen_3: "n/a" is not a number'),
        ('{"gen_3": [1, NaN], "gen_4": [1, 2]}', "row 2, column gen_3"),
        ('{"gen_3": [-1], "gen_4": [1]}', "column gen_3"),
        ('{"gen_3": [null], "gen_4": [1]}', "column gen_3"),
        ('{"gen_3": [true], "gen_4": [1]}', 'column gen_3: "true" is not a number'),
        ('{"gen_3": [1], "gen_4": [[1]]}', "column gen_4: it must hold plain numbers or text"),
        ('{"\\ud800": [1], "\\ud800": [1]}', "given twice"),
        ('{"gen_3": [1]}', "no column for gen_4"),
        ('{"gen_3": [1], "gen_3": [2], "gen_4": [1]}', "given twice"),
        ('{"gen_3": [1], "gen_4": [1, 2]}', "differ in length"),
        ('{"gen_3": [], "gen_4": []}', "no scenarios"),
        ('[{"gen_3": 1, "gen_4": 1}, {"gen_3": 1}]', "row 2"),
        ('{"\\ud800": [1]}', "request"),
        ("[]", "request"),
        ("7", "expected columns"),
        ("gen_3,gen_4", "not JSON"),
    ],
)
def test_bad_scenarios_are_refused_with_the_cause(api, body, cause):
    response = api.post("/v1/clear?source=triangle.m", content=body)
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_truncated_arrow_stream_is_refused(api):
    body = arrow_stream(wind_table(10))[:-40]
    assert api.post("/v1/clear?source=triangle.m", content=body, headers={"Content-Type": ARROW}).status_code == 422


def test_bad_queries_are_refused(api, root, tmp_path):
    assert clear(api, CALM, source="nothing.m").status_code == 404
    assert clear(api, CALM, source="../x.m").status_code == 403
    assert clear(api, CALM, lmp="99").status_code == clear(api, CALM, shed_penalty=-1).status_code == 422
    assert clear(api, CALM, source="study.toml", hour=1).status_code == 200
    (root / "load.csv").rename(tmp_path / "load.csv")
    (root / "load.csv").symlink_to(tmp_path / "load.csv")
    assert clear(api, CALM, source="study.toml", hour=1).status_code == 403  # although the hour is warm
    assert clear(api, CALM, source="study.toml", hour=2).status_code == 403


def test_too_much_is_refused_with_413(api, monkeypatch):
    assert clear(api, wind_table(200).to_pydict()).status_code == 200
    assert clear(api, wind_table(201).to_pydict()).status_code == 413
    body = arrow_stream(wind_table(201))
    assert api.post("/v1/clear?source=triangle.m", content=body, headers={"Content-Type": ARROW}).status_code == 413
    monkeypatch.setattr(clearing, "MAX_CELLS", 500)
    assert clear(api, wind_table(200).to_pydict(), lmp="1,2").status_code == 200
    assert clear(api, wind_table(200).to_pydict(), lmp="1,2", shed="3").status_code == 413


def test_a_study_in_short_steps_clears_a_whole_hour_or_one_interval(api, root):
    write_study(
        root / "short", extra="[real_time]\nstep = 30\ninterpolate = true\n[commitment]\nmethod = 'merit order'\n"
    )
    query = {"source": "short/study.toml", "hour": 7, "dispatch": "all"}
    answers = [clear(api, CALM, **query, **more).json() for more in ({}, {"minute": 0}, {"minute": 30})]
    whole, first, second = (each["dispatch_gen_1"][0] + each["dispatch_gen_2"][0] for each in answers)
    assert whole == pytest.approx(125)
    assert first < whole + 1e-6 < second
    assert "this hour has 0, 30" in clear(api, CALM, **query, minute=5).json()["detail"]

    query |= {"minute": 30}
    assert clear(api, CALM | {"time": ["2018-08-28 07:30"]}, **query).json() == answers[2]
    for time in ("2018-08-28 08:00", "2018-08-29 07:30"):
        refused = clear(api, CALM | {"time": [time]}, **query)
        assert refused.status_code == 422
        assert f"{time} EDT is not in the interval that is cleared" in refused.json()["detail"]
