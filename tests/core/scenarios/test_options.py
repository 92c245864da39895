import datetime as dt

import numpy as np
import pytest
from pydantic import ValidationError

from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.scenarios.options import SamplingOptions
from tests.support.grids import farm, gen, windy_triangle
from tests.support.tables import as_csv, file_of

HOUR = Hour.of(windy_triangle().case())


def resolve(hour=HOUR, **options):
    """Each file option holds the file's content, in place of its location."""
    return SamplingOptions(**options).resolve(hour, file_of)


def history(hours, wind):
    stamps = (dt.datetime(2020, 1, 1) + dt.timedelta(hours=hour) for hour in hours)
    return as_csv(
        [("time", "South", "gen_3"), *((stamp, *row) for stamp, row in zip(stamps, wind, strict=True))]
    ).decode()


def test_flags_override_a_study_and_rule_out_their_rivals():
    study = SamplingOptions(noise=0.1, seed=4, correlation_km=100, bounded=True)
    flags = SamplingOptions(correlation="c.csv", forecast_history="f.csv", bounded=False)
    assert flags.over(study) == flags.model_copy(update={"seed": 4})
    assert flags.with_files("in/{}".format).model_dump(include={"correlation"}) == {"correlation": "in/c.csv"}
    with pytest.raises(ValidationError, match="not both"):
        SamplingOptions(correlation="c.csv", correlation_km=100)


def test_load_noise_makes_every_loaded_area_an_input():
    assert SamplingOptions(load_noise=0.02).for_hours({0: HOUR})[0][0].inputs == ["gen_3", "gen_4", "load_1", "load_2"]
    assert SamplingOptions().for_hours({0: HOUR})[0][0] is HOUR


def test_correlation_falls_with_distance():
    one_degree_km = 111.195
    sampling = resolve(correlation_km=one_degree_km, coordinates="bus,lat,lon\n1,43,-76\n2,41,-76\n")
    assert sampling.correlation[0][1] == pytest.approx(np.exp(-2), abs=1e-5)


@pytest.mark.parametrize(
    "matrix",
    [
        "gen_3,gen_4\n1,0.4\n0.4,1\n",
        ",South,North\nSouth,1,0.4\nNorth,0.4,1\n",
        "farm;gen_3;gen_9;gen_4\ngen_4;0,4;0,1;1\ngen_9;0,2;1;0,1\ngen_3;1;0,2;0,4\n",
    ],
)
def test_a_matrix_is_matched_by_farm(matrix):
    assert resolve(correlation=matrix).correlation == ((1, 0.4), (0.4, 1))


def test_nameplates_come_from_a_table_another_case_or_the_hour(tmp_path):
    grid = windy_triangle()
    grid.gens[2:] = [farm(1, 100), farm(2, 50)]
    known = Hour.of(HOUR.case, nameplate=[100, 50])
    assert resolve(nameplate="farm,nameplate\nSouth,50\ngen_3,100\n").capacity == (100, 50)
    assert SamplingOptions(nameplate=str(grid.write(tmp_path / "grid.m"))).resolve(HOUR).capacity == (100, 50)
    assert (resolve(known, bounded=True).capacity, resolve(known).capacity) == ((100, 50), None)


def test_a_history_is_paired_by_hour_and_by_farm():
    forecast = np.random.default_rng(0).uniform(10, 90, (300, 2))
    sampling = resolve(
        forecast_history=history(range(300), forecast),
        actual_history=history(range(50, 300), np.add(forecast[50:], [5, -8])),
    )
    np.testing.assert_allclose(sampling.draw(HOUR, 0, 10), [[52, 35]] * 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": "gen_3,gen_4\n1,0.4\n0.5,1\n"}, "line 2, column gen_4: 0.4 differs from its mirror image"),
        ({"correlation": "gen_3,gen_4\n1,1.2\n1.2,1\n"}, "1.2 is not between -1 and 1"),
        ({"correlation": "gen_3,gen_4\n0.9,0\n0,1\n"}, "must be 1"),
        ({"correlation": "gen_3\n1\n"}, "there is no column for gen_4"),
        ({"correlation_km": 50}, "needs coordinates"),
        ({"correlation_km": 50, "coordinates": "bus,lat,lon\n1,43,-76\n"}, "no row for bus 2, where gen_4 is"),
        ({"bounded": True}, "does not state the farms' capacities"),
        ({"nameplate": "farm,MW\ngen_3,50\ngen_4,50\n"}, "gen_3: its nameplate, 50 MW, is below its forecast of 60"),
        ({"forecast_history": "f.csv"}, "needs both"),
        ({"hour_correlation": "fit"}, "hour_correlation: a fit needs"),
        ({"solar_noise": 0.1}, "no farm's fuel is solar"),
        ({"failures": "fuel,rate\nng,5\n"}, "line 2, column rate: 5 is not a share: write one as 0.85 or 85%"),
        ({"failures": "fuel,rate\ncoal,0.1\n"}, 'line 2, column fuel: "coal" is not a generator'),
        ({"failures": "fuel,rate\nwind,0.1\n"}, "line 2: only units fail"),
        ({"failures": "fuel,derate_rate\nng,0.1\n"}, "line 2: a derate_rate needs a derate"),
        ({"failures": "fuel,rate,derate_rate,derate\nng,0.6,0.6,0.1\n"}, "add up to more than 1"),
        ({"failures": "fuel,rate,derate_rat\nng,0.1,0.1\n"}, 'did you mean "derate_rate"'),
        ({"failures": "fuel,rate\n"}, "it lists no generator or fuel"),
        ({"failures": "fuel,mw\nng,1\n"}, "there is no column failure_rate"),
        (
            dict.fromkeys(["forecast_history", "actual_history"], history(range(9), np.ones((9, 2)))),
            "9 hours in common",
        ),
        (
            dict.fromkeys(["forecast_history", "actual_history"], history(range(200), np.ones((200, 2)))),
            "highest output",
        ),
    ],
)
def test_options_that_cannot_work_say_why(options, message):
    with pytest.raises(InputError, match=message):
        resolve(**options)


def test_correlations_that_contradict_each_other_are_refused():
    hour = Hour.of(HOUR.case, farms=["gen_2", "gen_3", "gen_4"])
    with pytest.raises(InputError, match="no errors can have all these correlations"):
        resolve(hour, correlation="gen_2,gen_3,gen_4\n1,0.9,0.9\n0.9,1,-0.9\n0.9,-0.9,1\n")


def test_a_generators_row_is_laid_over_its_fuels_and_that_over_the_flag():
    table = "generator;FOR (%);derate rate;derate\ngen_2;;10%;0,25\nng;4,5;;\n"
    assert resolve(failures=table).failures == ((0, 0.045, 0, 0), (1, 0.045, 0.1, 0.25))
    assert resolve(failures="gen,rate\ngen_1,0\n", failure_rate=0.2).failures == ((1, 0.2, 0, 0),)


def test_every_hour_has_the_units_that_run_in_any():
    def hour(*status):
        grid = windy_triangle()
        grid.gens += [gen(1, 10, status=on) for on in status]
        return Hour.of(grid.case())

    hours, sampling = SamplingOptions(failure_rate=0.1).for_hours({3: hour(0, 0), 4: hour(0, 1)})
    assert hours[3].inputs == hours[4].inputs == ["gen_3", "gen_4", "gen_1", "gen_2", "gen_6"]
    assert "3 units that may fail" in str(sampling)


def test_solar_has_its_own_noise_apart_from_the_winds_distance_and_history():
    grid = windy_triangle()
    grid.gens.insert(4, gen(1, 40, 0, fuel="solar"))
    hour = Hour.of(grid.case(), farms=["gen_5", "gen_3", "gen_4"])
    near = resolve(hour, solar_noise=0.05, correlation_km=1e9, coordinates="bus,lat,lon\n1,43,-76\n2,41,-76\n")
    errors = near.draw(hour, 0, 20_000) / hour.forecast - 1
    np.testing.assert_allclose(errors.std(axis=0), [0.05, 0.15, 0.15], rtol=0.02)
    np.testing.assert_allclose(np.corrcoef(errors.T)[1], [0, 1, 1], atol=0.02)

    forecast = np.random.default_rng(0).uniform(10, 90, (300, 2))
    files = {"forecast_history": history(range(300), forecast), "actual_history": history(range(300), forecast + 5)}
    drawn = resolve(hour, solar_noise=0.05, **files).draw(hour, 0, 20_000)
    np.testing.assert_allclose([drawn.mean(axis=0), drawn.std(axis=0)], [[40, 65, 35], [2, 0, 0]], atol=0.05)


def test_hour_correlation_is_a_number_or_fitted():
    forecast = np.random.default_rng(0).uniform(60, 90, (600, 2))
    actual = forecast + np.repeat(np.random.default_rng(1).normal(0, 5, (150, 2)), 4, axis=0)  # 3 in 4 steps keep it
    files = {"forecast_history": history(range(600), forecast), "actual_history": history(range(600), actual)}
    assert resolve(hour_correlation="fit", **files).hour_correlation == pytest.approx(0.75, abs=0.06)
    assert (resolve(**files).hour_correlation, resolve(hour_correlation="0.8").hour_correlation) == (0, 0.8)
    for wrong in (1.1, -0.1, "nan", "high", True):
        with pytest.raises(ValidationError, match="a number from 0 to 1"):
            SamplingOptions(hour_correlation=wrong)
