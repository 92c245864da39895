import numpy as np
import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError
from pima_core.market.hour import Hour
from pima_services.realtime import shards
from pima_services.realtime.shards import Stored, attach, cut_at_row_groups
from pima_services.storage import locate
from tests.support.grids import windy_triangle
from tests.support.runs import matrix, wind_table

MILLION = 1 << 20


@pytest.mark.parametrize("seed", range(20))
def test_shards_cover_every_row_once(seed):
    rng = np.random.default_rng(seed)
    groups = [*rng.integers(0, 3 * 10 ** rng.integers(1, 7), rng.integers(1, 9)).tolist(), 1]
    cuts = cut_at_row_groups(groups, int(rng.choice([1000, 262_144])))
    assert [rows.start for rows in cuts] == [0, *(rows.stop for rows in cuts[:-1])]
    assert cuts[-1].stop == sum(groups)
    assert all(cuts)


def test_row_groups_stay_whole_when_there_are_enough_to_share():
    assert list(map(len, cut_at_row_groups([MILLION] * 10, 262_144))) == [MILLION] * 10
    assert list(map(len, cut_at_row_groups([MILLION], 262_144))) == [262_144] * 4
    assert list(map(len, cut_at_row_groups([100_000] * 5, 262_144))) == [200_000, 200_000, 100_000]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "MOST_PART_ROWS", 8)
    pq.write_table(wind_table(50), tmp_path / "wind.parquet", row_group_size=7)
    file = locate(tmp_path / "wind.parquet")
    return [Stored(file, file.stat().version, rows) for rows in (range(20), range(20, 50))]


def test_parts_are_the_same_whoever_reads_the_file(stored):
    hour = Hour.of(windy_triangle().case())
    for way in (stored, attach(stored, hour)):
        batches = [batch for shard in way for batch in shard.batches({None: hour})]
        assert [batch.first for batch in batches] == [0, 8, 16, 20, 28, 36, 44]
        assert [name for batch in batches for name in batch.ids.to_pylist()] == wind_table(50)["scenario"].to_pylist()
        np.testing.assert_array_equal(np.vstack([batch.inputs for batch in batches]), matrix(wind_table(50)))


def test_a_file_that_changed_after_its_check_is_refused(stored):
    pq.write_table(wind_table(60), str(stored[0].file))
    with pytest.raises(InputError, match="changed while"):
        list(stored[0].batches({None: Hour.of(windy_triangle().case())}))
