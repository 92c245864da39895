"""The one door to boto3: its client, patience with an endpoint that is down, and errors in users' words."""

import logging
import os
import random
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from pima_core.errors import InputError, PimaError
from pima_services.isolation import isolate_boto3
from pima_services.storage.location import AccessError, MissingError, StorageError

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

_PASSING_CODES = {"RequestTimeout", "ConditionalRequestConflict", "OperationAborted", "IncompleteBody"}
_FULL_CODES = {"XMinioStorageFull", "QuotaExceeded", "InsufficientStorage"}
_creation = threading.Lock()


class PreconditionError(StorageError):
    """The object is not as a conditional request demanded."""


def request(source: object, call: Callable[[Any], Answer]) -> Answer:
    """Run `call(client)`, again and again while S3 is down, for up to PIMA_S3_PATIENCE_SECONDS.

    boto3's own retries count attempts, not time, and do not cover the reading of a response's body.
    """
    isolate_boto3()
    from botocore.exceptions import BotoCoreError, ClientError

    give_up, pause = None, 0.1
    while True:
        try:
            return call(_client())
        except (BotoCoreError, ClientError) as error:
            if not _may_pass(error):
                raise _explain(str(source), error) from None
            give_up = give_up or _start_waiting(source, error)
            if time.monotonic() >= give_up:
                raise StorageError(f"{source}: S3 is not available: {error}") from None
        time.sleep(pause * random.uniform(0.5, 1))
        pause = min(2 * pause, 2.0)


def _start_waiting(source: object, error: Exception) -> float:
    from pima_services.settings import Settings

    patience = Settings.load().s3_patience_seconds
    log.warning("%s: %s; trying for up to %g s", source, error, patience)
    return time.monotonic() + patience


def _client() -> Any:
    with _creation:
        return _client_for(tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_"))))


@lru_cache(maxsize=1)
def _client_for(variables: tuple[tuple[str, str], ...]) -> Any:
    """One client, shared by all threads, for as long as the AWS variables stay the same."""
    import boto3
    from botocore.config import Config

    config = Config(retries={"total_max_attempts": 1}, connect_timeout=5, read_timeout=30, max_pool_connections=32)
    try:
        return boto3.session.Session().client("s3", config=config)
    except ValueError as error:
        raise InputError("AWS_ENDPOINT_URL", str(error)) from None


def _status_and_code(error: Exception) -> tuple[int, str]:
    response = getattr(error, "response", None) or {}
    return response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0), response.get("Error", {}).get("Code", "")


def _may_pass(error: Exception) -> bool:
    from botocore import exceptions

    if isinstance(error, exceptions.ClientError):
        status, code = _status_and_code(error)
        return code not in _FULL_CODES and (status in (408, 429, 500, 502, 503, 504) or code in _PASSING_CODES)
    broken = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
    return isinstance(error, broken) and not isinstance(error, exceptions.SSLError)


def _explain(source: str, error: Exception) -> PimaError:
    from botocore import exceptions

    if isinstance(error, exceptions.NoCredentialsError):
        return AccessError(
            source,
            "no AWS credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "
            "or AWS_EC2_METADATA_DISABLED=false to use the instance's role",
        )
    if not isinstance(error, exceptions.ClientError):
        return AccessError(source, str(error))
    status, code = _status_and_code(error)
    if code == "NoSuchBucket":
        return AccessError(source, "no such bucket")
    if status == 404:
        return MissingError(source, "no such file")
    if status == 412:
        return PreconditionError(f"{source}: was replaced while it was being read")
    if status == 507 or code in _FULL_CODES:
        return StorageError(f"{source}: the storage is full ({code}); free some space and try again")
    if status in (401, 403):
        return AccessError(source, f"access denied ({code}); check the AWS credentials and the bucket's policy")
    return StorageError(f"{source}: {error}")
