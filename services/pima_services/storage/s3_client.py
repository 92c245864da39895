"""Where boto3 enters: its client, waiting for an endpoint that is down, and errors in users' words."""

import logging
import os
import random
import ssl
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, TypeVar

from pima_core.errors import InputError, PimaError
from pima_services.isolation import isolate_boto3
from pima_services.storage.location import AccessError, MissingError, StorageError, StorageUnavailableError

if TYPE_CHECKING:
    from types_boto3_s3 import S3Client

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

_TEMPORARY_STATUSES = {408, 429, 500, 502, 503, 504}
_TEMPORARY_CODES = {"RequestTimeout", "ConditionalRequestConflict", "OperationAborted", "IncompleteBody", "BadDigest"}
_FULL_CODES = {"XMinioStorageFull", "QuotaExceeded", "InsufficientStorage"}
_creation = threading.Lock()


class PreconditionError(StorageError):
    """The object is not as a conditional request demanded."""


def request(source: object, call: Callable[["S3Client"], Answer], *, repeat: bool = True) -> Answer:
    """Run `call(client)`, and `repeat` it while S3 is down, for up to PIMA_S3_PATIENCE_SECONDS.

    boto3's own retries count attempts, not time, and do not cover the reading of a response's body.
    """
    isolate_boto3()
    from botocore.exceptions import BotoCoreError, ClientError
    from botocore.parsers import ResponseParserError
    from urllib3.exceptions import HTTPError  # botocore lets these through while a body is read

    give_up, pause = None, 0.1
    while True:
        try:
            return call(_client())
        except (BotoCoreError, ClientError, ResponseParserError, HTTPError) as error:
            if not _is_temporary(error):
                raise _explain(str(source), error) from None
            if repeat and give_up is None:
                give_up = _start_waiting(source, error)
            if give_up is None or time.monotonic() >= give_up:
                raise StorageUnavailableError(f"{source}: S3 is not available: {error}") from None
        time.sleep(pause * random.uniform(0.5, 1))
        pause = min(2 * pause, 2.0)


def _start_waiting(source: object, error: Exception) -> float:
    from pima_services.settings import Settings

    patience = Settings.load().s3_patience_seconds
    log.warning("%s: %s; trying for up to %g s", source, error, patience)
    return time.monotonic() + patience


def _client() -> "S3Client":
    with _creation:
        return _client_for(tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_"))))


@lru_cache(maxsize=1)
def _client_for(variables: tuple[tuple[str, str], ...]) -> "S3Client":
    """One client, shared by all threads, for as long as the AWS variables stay the same."""
    import boto3
    from botocore.config import Config

    config = Config(retries={"total_max_attempts": 1}, connect_timeout=5, read_timeout=30, max_pool_connections=32)
    try:
        client: S3Client = boto3.session.Session().client("s3", config=config)
    except ValueError as error:
        raise InputError("AWS_ENDPOINT_URL", str(error)) from None
    return client


def _status_and_code(error: Exception) -> tuple[int, str]:
    response = getattr(error, "response", None) or {}
    return response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0), response.get("Error", {}).get("Code", "")


def _is_temporary(error: Exception) -> bool:
    from botocore import exceptions

    if isinstance(error, exceptions.ClientError):
        status, code = _status_and_code(error)
        return code not in _FULL_CODES and (status in _TEMPORARY_STATUSES or code in _TEMPORARY_CODES)
    if isinstance(error, exceptions.SSLError):  # raised for a dropped connection too
        return not _is_about_certificates(error.kwargs["error"])
    cut_off = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
    return isinstance(error, cut_off) or not isinstance(error, exceptions.BotoCoreError)


def _is_about_certificates(error: BaseException) -> bool:
    """Whether a failure of TLS comes from a certificate that is refused, or from a file of them that is unusable."""
    from urllib3.util.ssl_match_hostname import CertificateError

    while error.args and isinstance(error.args[0], BaseException):  # urllib3 wraps the cause
        error = error.args[0]
    unreadable = (FileNotFoundError, IsADirectoryError, PermissionError)
    refused = isinstance(error, ssl.SSLCertVerificationError | CertificateError) or "CERTIFICATE" in str(error).upper()
    return refused or isinstance(error, unreadable)


def _explain(source: str, error: Exception) -> PimaError:
    from botocore import exceptions

    if isinstance(error, exceptions.NoCredentialsError):
        return AccessError(
            source,
            "no AWS credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "
            "or AWS_EC2_METADATA_DISABLED=false to use the instance's role",
        )
    if isinstance(error, exceptions.SSLError):
        return AccessError(source, f"{error}; AWS_CA_BUNDLE names the file of certificates to trust")
    if isinstance(error, exceptions.CredentialRetrievalError | exceptions.FlexibleChecksumError):
        return StorageError(f"{source}: {error}")
    if not isinstance(error, exceptions.ClientError):
        return AccessError(source, str(error))
    status, code = _status_and_code(error)
    if code == "NoSuchBucket":
        return AccessError(source, "no such bucket")
    if status == 404 or code == "NoSuchUpload":
        return MissingError(source, "no such file")
    if status == 412:
        return PreconditionError(f"{source}: was replaced while it was being read")
    if status == 507 or code in _FULL_CODES:
        return StorageError(f"{source}: the storage is full ({code}); free some space and try again")
    if status in (401, 403):
        return AccessError(source, f"access denied ({code}); check the AWS credentials and the bucket's policy")
    return StorageError(f"{source}: {error}")
