import os
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pima_core.errors import InputError
from pima_services.storage import StorageError, locate, s3
from tests.support.processes import free_ports


def test_listings_follow_every_page(s3_prefix, monkeypatch):
    monkeypatch.setattr(s3, "PAGE_KEYS", 3)
    root = locate(s3_prefix)
    for number in range(8):
        (root / f"{number}.csv").write(b"")
        (root / f"{number}/part").write(b"")
    assert [entry.location.name for entry in root.files()] == [f"{number}.csv" for number in range(8)]
    assert [folder.name for folder in root.folders()] == list("01234567")
    assert len(list(root.files(recursive=True))) == 16


def test_a_row_group_costs_only_its_own_bytes(s3_prefix, monkeypatch):
    file = locate(s3_prefix) / "wind.parquet"
    table = pa.table({"noise": pa.array([random.Random(row).randbytes(1 << 16) for row in range(320)])})
    with file.writing() as sink:
        pq.write_table(table, sink, row_group_size=32, write_statistics=False)
    fetched, get = [], s3.S3Path.read_range
    monkeypatch.setattr(s3.S3Path, "read_range", lambda *a, **k: fetched.append(get(*a, **k)) or fetched[-1])
    assert pq.ParquetFile(file.open()).read_row_group(4) == table.slice(128, 32)
    assert sum(map(len, fetched)) < 0.2 * file.stat().size


def test_a_file_replaced_while_it_is_read_is_not_mixed(s3_prefix):
    file = locate(s3_prefix) / "wind.csv"
    file.write(b"a" * 3_000_000)
    reader = file.open()
    reader.read(10)
    file.write(b"b" * 3_000_000)
    with pytest.raises(StorageError, match="was replaced while it was being read"):
        reader.read()


def test_a_server_that_is_down_is_waited_for_and_is_not_bad_input(s3_prefix, monkeypatch, caplog):
    monkeypatch.setenv("PIMA_S3_PATIENCE_SECONDS", "0.3")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_ports(1)[0]}")
    with pytest.raises(StorageError, match="S3 is not available"):
        (locate(s3_prefix) / "x").exists()
    assert "trying for up to 0.3 s" in caplog.text


def test_a_wrong_bucket_or_key_is_named(s3_prefix, monkeypatch):
    with pytest.raises(InputError, match="s3://absent/x: no such bucket"):
        locate("s3://absent/x").read()
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-the-key")
    with pytest.raises(InputError, match="access denied"):
        (locate(s3_prefix) / "x").write(b"")


def test_without_credentials_the_message_says_how_to_give_them(s3_prefix, monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith("AWS_") and name not in ("AWS_ENDPOINT_URL", "AWS_EC2_METADATA_DISABLED"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(InputError, match="no AWS credentials: set AWS_ACCESS_KEY_ID"):
        (locate(s3_prefix) / "x").read()
