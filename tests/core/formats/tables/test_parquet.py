from io import BytesIO

import pyarrow as pa
import pyarrow.parquet as pq

from pima_core.formats.tables import parquet, stream_table


def test_rows_that_share_a_long_text_are_unpacked_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr(parquet, "BATCH_TEXT_BYTES", 10_000)
    pq.write_table(pa.table({"name": ["a", *["b" * 1000] * 99], "mw": range(100)}), file := BytesIO())
    assert [len(part) for part in stream_table(file, "t")] == [10] * 10
