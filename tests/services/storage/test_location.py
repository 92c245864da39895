"""What folders and S3 must do alike."""

import io
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_services.storage import MissingError, locate


def names(entries, root):
    return [str(entry.location).removeprefix(f"{root}/") for entry in entries]


@pytest.mark.parametrize("name", ["part.parquet", "a b/ü+%20#?&=.csv", "hour=7/x"])
def test_a_file_reads_back_under_the_name_it_was_given(any_storage, name):
    file = any_storage / name
    file.write(b"first")
    file.write(memoryview(b"second"))
    assert locate(str(file)).read() == pickle.loads(pickle.dumps(file)).read() == b"second"
    assert file.stat().size == 6
    assert list(any_storage.files(recursive=True))[0].location == file  # noqa: RUF015


def test_a_missing_file_is_bad_input_that_names_it(any_storage):
    file = any_storage / "wind.csv"
    assert not file.exists()
    for action in (file.read, file.open, file.stat):
        with pytest.raises(MissingError) as caught:
            action()
        assert str(caught.value) == f"{file}: no such file"
    file.delete()
    any_storage.delete_tree()
    assert any_storage.is_empty()


def test_a_folder_is_not_a_file(any_storage):
    (any_storage / "run/part").write(b"")
    assert not (any_storage / "run").exists()
    assert not (any_storage / "run").is_empty()
    assert (any_storage / "run/part").open().read() == b""


def test_nothing_shows_until_a_write_has_succeeded(any_storage):
    file = any_storage / "export.csv"
    with file.writing() as sink:
        sink.write(b"whole")
        sink.flush()
        assert any_storage.is_empty()
    with pytest.raises(ZeroDivisionError), file.writing() as sink:
        sink.write(b"half %d" % (1 // 0))
    assert names(any_storage.files(), any_storage) == ["export.csv"]
    assert file.read() == b"whole"


def test_a_writer_may_close_the_file_that_it_was_given(any_storage):
    with (any_storage / "x").writing() as sink, io.TextIOWrapper(sink) as text:
        text.write("closed")
    assert (any_storage / "x").read() == b"closed"


@pytest.mark.parametrize("same_content", [False, True])
def test_of_many_who_create_a_file_exactly_one_wins(any_storage, same_content):
    file = any_storage / "claim"
    contents = [b"%d" % (0 if same_content else number) for number in range(12)]
    with ThreadPoolExecutor(12) as threads:
        won = list(threads.map(file.create, contents))
    assert sum(won) == 1
    assert file.read() == contents[won.index(True)]


def test_listing_and_deleting_keep_to_their_folder(any_storage):
    for name in ["run/b", "run/a", "run/parts/0", "run2/c", "run.txt"]:
        (any_storage / name).write(b"x")
    run = any_storage / "run"
    assert names(run.files(), run) == ["a", "b"]
    assert names(run.files(recursive=True), run) == ["a", "b", "parts/0"]
    assert list(any_storage.folders()) == [run, any_storage / "run2"]
    run.delete_tree()
    assert sorted(names(any_storage.files(recursive=True), any_storage)) == ["run.txt", "run2/c"]


def test_the_version_is_the_same_listed_or_asked_and_follows_the_content(any_storage):
    file = any_storage / "x"
    file.write(b"one")
    before = file.stat().version
    assert [entry.version for entry in any_storage.files()] == [before]
    file.write(b"three")
    assert file.stat().version != before


def test_any_seeks_and_reads_agree_with_a_file_in_memory(any_storage):
    chance = random.Random(0)
    data = chance.randbytes(3_000_000)
    (any_storage / "x").write(data)
    with (any_storage / "x").open() as stored:
        twin = io.BytesIO(data)
        for _ in range(40):
            move = chance.choice([(chance.randrange(3_100_000), 0), (-chance.randrange(100_000), 2), (5, 1)])
            size = chance.choice([0, 1, 4000, 1_500_000, -1])
            assert stored.seek(*move) == twin.seek(*move)
            assert stored.read(size) == twin.read(size)
            assert stored.tell() == twin.tell()


def test_parquet_is_written_and_read_by_row_group(any_storage):
    table = pa.table({"mw": pa.array(range(10_000), pa.float64())})
    with (any_storage / "wind.parquet").writing() as sink:
        pq.write_table(table, sink, row_group_size=1000)
    with (any_storage / "wind.parquet").open() as source:
        assert pq.ParquetFile(source).read_row_group(7) == table.slice(7000, 1000)
