"""Bodies that are small on the wire, and too large or unreadable within."""

import json

import numpy as np
import pyarrow as pa
import pytest

from pima_core.errors import InputError
from pima_services.api import bodies
from pima_services.api.bodies import ARROW, JSON, read_body
from pima_services.api.refusals import TooLargeError


def stream(table, compression=None, **options):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(
        sink, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression, **options)
    ) as out:
        out.write_table(table)
    return sink.getvalue().to_pybytes()


def usual_table():
    names = pa.array(["calm", None, "a storm from the north-west"])
    texts = {"plain": names, "coded": names.dictionary_encode(), "viewed": names.cast(pa.string_view())}
    return pa.table({"gen_3": [1.5, 2, 3], "hour": pa.array([7, 7, 7]).dictionary_encode(), **texts})


@pytest.mark.parametrize("compression", [None, "zstd", "lz4"])
def test_a_packed_body_is_the_same_table(compression):
    assert read_body(stream(usual_table(), compression), ARROW, 10).equals(usual_table())


@pytest.mark.parametrize("version", [pa.ipc.MetadataVersion.V4, pa.ipc.MetadataVersion.V5])
def test_a_body_is_measured_before_it_is_unpacked(monkeypatch, version):
    monkeypatch.setattr(bodies, "MAX_UNPACKED_BYTES", 2**20)
    body = stream(pa.table({"gen_3": np.zeros(2**18)}), "zstd", metadata_version=version)
    with pytest.raises(TooLargeError, match="unpacks to more than the limit of 1 MB"):  # and not for its rows
        read_body(body, ARROW, 10)


def test_a_text_that_many_rows_share_counts_for_each():
    shared = pa.DictionaryArray.from_arrays(np.zeros(2000, np.int32), ["x" * 100_000])
    with pytest.raises(TooLargeError, match="limit of 128 MB"):
        read_body(stream(pa.table({"scenario": shared})), ARROW, 10_000)


@pytest.mark.parametrize(
    ("body", "kind", "message"),
    [
        (stream(pa.table({"abcd": [1]})).replace(b"abcd", b"\xff\xfecd"), ARROW, "column 1: its name is not UTF-8"),
        (stream(pa.table({"gen_3": [[1]]})), ARROW, "column gen_3: it must hold plain numbers or text"),
        (json.dumps(dict.fromkeys(map(str, range(20_001)), ())).encode(), JSON, "limit of 20,000 columns"),
        (json.dumps({"x" * 1001: [1]}).encode(), JSON, "limit of 1,000 characters"),
    ],
    ids=range(4),
)
def test_columns_that_cannot_be_used_are_refused(body, kind, message):
    with pytest.raises(InputError, match=message):
        read_body(body, kind, 10)


def test_damage_gives_a_table_or_a_message():
    rng, refused = np.random.default_rng(0), 0
    for compression in (None, "zstd") * 200:
        body = bytearray(stream(usual_table(), compression))
        body[rng.integers(len(body))] = rng.integers(256)
        try:
            assert len(read_body(bytes(body), ARROW, 10).column_names) <= 5
        except InputError:
            refused += 1
    assert 50 < refused < 350


def test_very_many_empty_batches_are_refused():
    batch, sink = pa.record_batch({"gen_1": pa.array([], pa.float64())}), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        for _ in range(300):
            writer.write_batch(batch)
    with pytest.raises(TooLargeError, match="more than 201 record batches"):
        read_body(sink.getvalue().to_pybytes(), ARROW, 100)
