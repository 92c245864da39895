"""S3 over HTTPS, on a bad day."""

import random

import pytest

from pima_services.outages import UnavailableError
from pima_services.storage import AccessError, StorageError, locate, s3, s3_upload
from tests.support.tls_proxy import TlsProxy

DATA = random.Random(0).randbytes(100_000)


@pytest.fixture(scope="module")
def running_proxy(s3_server, tmp_path_factory):
    with TlsProxy(s3_server.url, tmp_path_factory.mktemp("tls")) as proxy:
        yield proxy


@pytest.fixture
def proxy(running_proxy, s3_prefix, monkeypatch):
    for name, value in running_proxy.environment.items():
        monkeypatch.setenv(name, value)
    running_proxy.faults, running_proxy.requests, running_proxy.handshakes_to_drop = [], [], 0
    yield running_proxy
    assert running_proxy.faults == []


@pytest.fixture
def file(proxy, s3_prefix):
    return locate(s3_prefix) / "certificate.bin"


@pytest.fixture
def three_parts(monkeypatch):
    monkeypatch.setattr(s3, "SINGLE_PUT_BYTES", 0)
    monkeypatch.setattr(s3_upload, "PART_BYTES", 5 << 20)  # the least that S3 allows
    return random.Random(1).randbytes(11 << 20)


def test_a_connection_dropped_in_the_handshake_is_made_again(proxy, file, caplog):
    proxy.handshakes_to_drop = 2
    file.write(DATA)
    assert file.read() == DATA
    assert "SSL validation failed" in caplog.text  # botocore's words for it


@pytest.mark.parametrize("fault", ["drop the request", "drop the answer", "cut the answer", "garble the answer"])
def test_reading_and_listing_outlast_a_fault(proxy, file, fault):
    file.write(DATA)
    for read in (file.read, file.open().read):
        proxy.faults.append(("GET", fault))
        assert read() == DATA
    proxy.faults.append(("list-type", fault))
    assert [entry.location for entry in file.parent.files()] == [file]


@pytest.mark.parametrize("fault", ["drop the request", "drop the answer", "change the body"])
def test_writing_once_outlasts_a_fault_and_knows_its_own_write(proxy, file, fault):
    proxy.faults.append(("PUT", fault))
    assert file.create(DATA)
    proxy.faults.append(("PUT", "drop the answer"))
    assert not file.create(b"another's")
    assert file.read() == DATA


def test_only_the_part_that_failed_is_sent_again(proxy, file, three_parts):
    proxy.faults += [
        ("partNumber=2", "drop the request"),
        (f"POST /{file.bucket}/{file.key}?uploadId", "drop the answer"),
    ]
    file.write(three_parts)
    assert [sum(f"partNumber={number}" in line for line in proxy.requests) for number in (1, 2, 3)] == [1, 2, 1]
    assert file.read() == three_parts


def test_an_upload_that_fails_leaves_nothing(proxy, file, three_parts, s3_server, monkeypatch):
    monkeypatch.setenv("PIMA_S3_PATIENCE_SECONDS", "0")
    proxy.faults.append(("partNumber=3", "drop the answer"))
    with pytest.raises(UnavailableError):
        file.write(three_parts)
    assert not file.exists()
    assert "Uploads" not in s3_server.client().list_multipart_uploads(Bucket=file.bucket, Prefix=file.key)


def test_a_longer_outage_is_not_bad_input(proxy, file, monkeypatch):
    monkeypatch.setenv("PIMA_S3_PATIENCE_SECONDS", "0.2")
    proxy.handshakes_to_drop = 1000
    with pytest.raises(StorageError, match="S3 is not available") as caught:
        file.exists()
    assert isinstance(caught.value, UnavailableError)


@pytest.mark.parametrize("fault", ["another authority", "another name", "no such file", "not a certificate"])
def test_a_certificate_failure_is_final(proxy, file, fault, monkeypatch, tmp_path):
    monkeypatch.setenv("PIMA_S3_PATIENCE_SECONDS", "0")
    (tmp_path / "not a certificate").write_text("words")
    if fault == "another authority":
        monkeypatch.delenv("AWS_CA_BUNDLE")
    elif fault == "another name":
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://localhost:{proxy.server_port}")
    else:
        monkeypatch.setenv("AWS_CA_BUNDLE", str(tmp_path / fault))
    with pytest.raises(AccessError, match="AWS_CA_BUNDLE"):
        file.read()


def test_this_store_refuses_the_checksums_that_boto3_would_send(proxy, file, monkeypatch):
    monkeypatch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", "when_supported")
    with pytest.raises(StorageError, match="no trailing checksums"):
        file.write(b"a")
