import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_core import Engine
from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_core.results.codec import (
    by_column,
    result_from_parquet,
    result_from_table,
    result_to_parquet,
    results_to_table,
)
from tests.support.grids import Grid, branch, bus, farm, gen, random_grid, windy_triangle


def assert_round_trip(result):
    stored = result_from_parquet(result_to_parquet(result), Hour.from_bytes(result.hour.to_bytes()))
    for name in ("inputs", "method", "island_prices", "totals"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(result, name))
    for name in ("lmp", "dispatch", "flows", "shed"):
        np.testing.assert_array_equal(getattr(stored, name)(), getattr(result, name)())


@pytest.mark.parametrize("seed", range(8))
def test_a_result_survives_bit_for_bit(seed):
    hour = Hour.of(random_grid(seed).case())
    assert_round_trip(Engine(hour).clear(np.random.default_rng(seed).uniform(0, 120, (40, len(hour.farms)))))


def test_each_island_keeps_its_price():
    gens = [gen(1, 100, 10), gen(3, 100, 30), farm(2, 20)]
    hour = Hour.of(Grid([bus(1), bus(2, 50), bus(3), bus(4, 40)], gens, [branch(1, 2), branch(3, 4)]).case())
    result = Engine(hour).clear(np.array([[0.0], [20.0]]))
    assert_round_trip(result)
    assert pq.read_table(pa.BufferReader(result_to_parquet(result)))["island_price"].to_pylist() == [[10, 30]] * 2


def test_an_infeasible_scenario_is_null_to_other_readers():
    grid = Grid([bus(1), bus(2, 100)], [gen(1, 80, 10), farm(2, 30)], [branch(1, 2)])
    result = Engine(Hour.of(grid.case(), shed_penalty=None)).clear(np.array([[30.0], [5.0]]))
    assert_round_trip(result)
    table = pq.read_table(pa.BufferReader(result_to_parquet(result)))
    assert table["cost"].to_pylist() == [pytest.approx(700), None]
    assert table["method"][1].as_py() == "infeasible"


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("method", "guessed"),
        ("binding_branch", [4]),
        ("binding_branch", [0]),
        ("shadow_price", [1, 2]),
        ("gen_3", None),
    ],
)
def test_columns_that_do_not_fit_the_hour_are_refused(column, value):
    hour = Hour.of(windy_triangle().case())
    table = results_to_table(Engine(hour).clear([150.0, 100.0])).drop_columns(column)
    with pytest.raises(InputError, match="damaged"):
        result_from_table(table if value is None else table.append_column(column, [[value]]), hour)


@pytest.mark.parametrize("rows", [0, 1, 512, 1300])
def test_by_column_transposes(rows):
    values = np.random.default_rng(0).random((rows, 3))
    for layout in (values, np.asfortranarray(values)):
        np.testing.assert_array_equal(by_column(layout), values.T)
        assert all(column.flags.contiguous for column in by_column(layout))
