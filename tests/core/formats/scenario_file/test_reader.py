import io
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError
from pima_core.formats.scenario_file import check_scenarios, duplicates, read_scenarios, scenarios_of, stream_scenarios
from pima_core.formats.scenario_file.columns import Clock
from pima_core.formats.tables import text_blocks
from pima_core.intervals import intervals_of
from pima_core.market.hour import Hour
from tests.support.grids import Grid, bus, farm, gen, windy_triangle
from tests.support.tables import KINDS, as_csv, as_parquet, damaged, file_of

HOUR = Hour.of(windy_triangle().case())
ROWS = [["load_2", "SOUTH", "Hour", "gen_3", "Scenario"]]
ROWS += [[140.5 + row, 0.25 * row, row % 2, 60.0 - row, f"{row // 2:03d}"] for row in range(50)]
INPUTS = [[row[3], row[1], row[0]] for row in ROWS[1:]]


@pytest.mark.parametrize("kind", KINDS)
def test_columns_are_matched_by_label_or_name_and_ids_stay_as_typed(kind):
    file = file_of(KINDS[kind](ROWS))
    found, scenarios = check_scenarios(file, HOUR), read_scenarios(file, HOUR)
    assert (found.count, found.count_by_hour, found.load_areas) == (50, {0: 25, 1: 25}, (2,))
    assert scenarios.inputs.tolist() == INPUTS
    assert scenarios.ids.to_pylist()[:3] == ["000", "000", "001"]
    assert scenarios.hours.tolist() == [0, 1] * 25


@pytest.mark.parametrize("rows", [None, range(7), range(13, 41), range(49, 50)])
@pytest.mark.parametrize("write", [as_csv, lambda rows: as_parquet(rows, row_group_size=16)], ids=["csv", "parquet"])
def test_any_range_streams_in_order_with_positions_for_ids(monkeypatch, write, rows):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 200)
    batches = list(stream_scenarios(file_of(write([row[:4] for row in ROWS])), HOUR, rows=rows, batch_rows=6))
    rows = rows or range(50)
    assert max(map(len, batches)) <= 6
    assert np.concatenate([batch.inputs for batch in batches]).tolist() == INPUTS[rows.start : rows.stop]
    assert [batch.first + i for batch in batches for i in range(len(batch))] == list(rows)
    assert [name for batch in batches for name in batch.ids.to_pylist()] == list(map(str, rows))


def test_a_worker_fetches_only_its_row_groups_and_a_light_check_only_the_ids():
    class Counting(io.BytesIO):
        fetched = 0

        def read(self, size=-1):
            self.fetched += len(data := super().read(size))
            return data

    wind, file = np.random.default_rng(0).random((2, 100_000)), io.BytesIO()
    data = pa.table({"scenario": np.arange(100_000), "gen_3": wind[0], "gen_4": wind[1]})
    pq.write_table(data, file, row_group_size=10_000)
    worker, driver = Counting(file.getvalue()), Counting(file.getvalue())
    (batch,) = stream_scenarios(worker, HOUR, rows=range(30_000, 40_000))
    assert np.array_equal(batch.inputs, wind.T[30_000:40_000])
    assert check_scenarios(driver, HOUR, values=False).row_groups == (10_000,) * 10
    assert worker.fetched < 0.15 * file.tell()
    assert driver.fetched < 0.35 * file.tell()


def test_ids_that_pandas_keeps_in_the_metadata_are_found():
    frame = pd.DataFrame({"gen_3": [1.0, 2.0], "gen_4": [3.0, 4.0]}, index=pd.RangeIndex(10, 14, 2, name="scenario"))
    assert check_scenarios(file_of(frame.to_parquet()), HOUR, values=False).count == 2
    assert read_scenarios(file_of(frame.to_parquet()), HOUR).ids.to_pylist() == ["10", "12"]


def test_an_unnamed_farm_answers_to_its_rts_gmlc_name():
    hour = Hour.of(Grid([bus(309, 50)], [gen(309, 100), farm(309, 20)]).case())
    published = file_of("Year,Month,Day,Period,309_WIND_1\n2020,1,1,1,7.5\n")
    assert read_scenarios(published, hour).inputs.tolist() == [[7.5]]
    assert "ignored the column Period" in check_scenarios(published, hour).notices


def test_a_column_for_a_unit_that_is_no_farm_makes_it_uncertain():
    file = file_of("gen_2,South,load_1,gen_1,North\n1,2,3,4,5\n")
    assert check_scenarios(file, HOUR).units == read_scenarios(file, HOUR).units == ("gen_1", "gen_2")
    assert read_scenarios(file, HOUR).inputs.tolist() == [[5, 2, 3, 4, 1]]
    assert read_scenarios(file, HOUR.with_units(["gen_2", "gen_1"])).inputs.tolist() == [[5, 2, 3, 1, 4]]
    with pytest.raises(InputError, match="column gen_1: gen_1 is not an input of the hour"):
        read_scenarios(file, HOUR.with_units(["gen_2"]))


def test_load_alone_or_nothing_at_all_can_vary():
    hour = Hour.of(HOUR.case, farms=[])
    assert read_scenarios(file_of("load_1\n70\n"), hour).inputs.tolist() == [[70]]
    assert read_scenarios(file_of("scenario\na\nb\n"), hour).inputs.shape == (2, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gen_3,gen_4,gen_9\n1,2,3\n", "wind.csv, column gen_9: unknown column"),
        ("gen_3,gen_1\n1,2\n", "there is no column for gen_4"),
        ("gen_3\n1\n", "there is no column for gen_4"),
        ("gen_3,gen_4,North\n1,2,3\n", "column North: gen_3 already has the column gen_3"),
        ("gen_3,gen_4,load_5\n1,2,3\n", "column load_5: the case has no load in this area"),
        ("gen_3,gen_4\n1,2\n3,NaN\n", 'line 3, column gen_4: "NaN" is not a number of MW'),
        ("gen_3,gen_4\n1,inf\n", '"inf" is not a number of MW'),
        ("gen_3,gen_4\n1,2\n\n-0.5,4\n", "line 4, column gen_3: -0.5 MW is negative"),
        ("gen_3,gen_4\n1,2\n3,4e6\n", "line 3, column gen_4: 4e+06 MW is not below the limit of 1,000,000 MW"),
        ("gen_3,gen_4\n1,\n", "line 2, column gen_4: the cell is empty"),
        (as_parquet([["gen_3", "gen_4"], [1.0, 2.0], [None, 2.0]]), "row 2, column gen_3: the cell is empty or NaN"),
        (as_parquet([["gen_3", "gen_4"], [[1.0], 2.0]]), "column gen_3: values of the type list"),
        ("scenario,gen_3,gen_4\n,1,2\n", "line 2, column scenario: the cell is empty"),
        ("scenario,gen_3,gen_4\na,1,2\nb,1,2\na,1,2\n", 'duplicate id: scenario "a" is also on line 2'),
        ("scenario,hour,gen_3,gen_4\na,0,1,2\na,1,1,2\na,1,1,2\n", '"a" of hour 1 is also on line 3'),
        ("hour,gen_3,gen_4\n1,1,2\n2,1,2\n", "line 3, column hour: there is no hour 2: the hours are 0, 1"),
        ("hour,gen_3,gen_4\n0.5,1,2\n", '"0.5" is not a whole number'),
        ("scenario,gen_3,gen_4\na,1,2\nb,1,2\nTotal,2,4\n", "line 4, column scenario: this looks like a row of totals"),
        ("gen_3,gen_4\n", "there are no scenarios"),
        (as_parquet([["gen_3", "gen_4"]]), "there are no scenarios"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "binary",
)
def test_bad_scenarios_name_their_place_and_cause(content, message):
    with pytest.raises(InputError) as refusal:
        check_scenarios(file_of(content), HOUR, "wind.csv", intervals_of(date(2018, 8, 28), "UTC")[:2])
    assert message in str(refusal.value)


def test_workers_and_memory_get_the_same_checks():
    with pytest.raises(InputError, match="row 1, column gen_3: -1 MW is negative"):
        list(stream_scenarios(file_of(as_parquet([["gen_3", "gen_4"], [-1.0, 2.0]])), HOUR))
    with pytest.raises(InputError, match="row 2, column scenario: duplicate id"):
        scenarios_of(pa.table({"scenario": [1, 1], "gen_3": [1, 2], "gen_4": [1, 2]}), HOUR, "request")


@pytest.mark.parametrize("label", [int, str])
def test_a_duplicate_is_found_across_runs_on_disk(monkeypatch, label):
    monkeypatch.setattr(duplicates, "RUN_LENGTH", 100)
    rows = [["scenario", "gen_3", "gen_4"], *([label(i), 1, 2] for i in np.random.default_rng(0).permutation(999))]
    assert check_scenarios(file_of(as_parquet(rows, row_group_size=64)), HOUR).count == 999
    with pytest.raises(InputError, match=r"row 1000, column scenario: duplicate id: .* is also on row 5$"):
        check_scenarios(file_of(as_parquet([*rows, rows[5]], row_group_size=64)), HOUR)


def test_equal_hashes_alone_are_not_duplicates(monkeypatch):
    monkeypatch.setattr(duplicates, "_ID_MIX", 0)
    rows = [["scenario", "gen_3", "gen_4"], [1, 1, 2], [2, 1, 2]]
    assert check_scenarios(file_of(as_parquet(rows)), HOUR).count == 2


@pytest.mark.parametrize("kind", ["csv", "gzip", "parquet"])
def test_damage_gives_an_input_error_or_usable_scenarios(kind):
    data, rng, refused = KINDS[kind](ROWS[:8]), np.random.default_rng(1), 0
    for _ in range(150):
        file = file_of(damaged(data, rng))
        try:
            count = check_scenarios(file, HOUR).count
        except InputError:
            refused += 1
            continue
        inputs = np.concatenate([batch.inputs for batch in stream_scenarios(file, HOUR)])
        assert len(inputs) == count
        assert (np.isfinite(inputs) & (inputs >= 0)).all()
    assert refused > 50


@pytest.mark.parametrize("write", [as_csv, as_parquet])
def test_an_hour_beside_a_time_that_is_only_a_date_is_not_passed_over(write):
    rows = [["time", "hour", "North", "South"], ["2018-07-13", 14, 5, 5]]
    with pytest.raises(InputError, match="column time: it has no time of day"):
        check_scenarios(file_of(write(rows)), HOUR, "s", values=False, clock=Clock("UTC", several_days=True))
