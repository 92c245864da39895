"""Multipart uploads in which each part waits for S3 by itself. boto3's `upload_file` would start over."""

import base64
import hashlib
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pima_core.errors import PimaError
from pima_services.storage.location import MissingError, StorageError
from pima_services.storage.s3_client import request

if TYPE_CHECKING:
    from types_boto3_s3.type_defs import CompletedPartTypeDef

PART_BYTES = 16 << 20
_MOST_PARTS = 10_000  # S3's limit
_THREADS = 4
_MARK = "pima-upload"


def content_md5(data: bytes | memoryview) -> str:
    """The checksum that every store understands."""
    return base64.b64encode(hashlib.md5(data, usedforsecurity=False).digest()).decode()


def upload_in_parts(file: Path, bucket: str, key: str) -> None:
    """The parts appear as one object, or not at all."""
    upload = _Upload(file, bucket, key)
    try:
        with ThreadPoolExecutor(_THREADS) as threads:
            upload.complete(list(threads.map(upload.send_part, range(upload.parts))))
    except BaseException as error:
        upload.abort()
        if isinstance(error, MissingError):
            raise StorageError(f"{upload}: the store dropped the upload before it was complete") from None
        raise


class _Upload:
    def __init__(self, file: Path, bucket: str, key: str) -> None:
        self._file, self._bucket, self._key = file, bucket, key
        size = file.stat().st_size
        self._part_bytes = max(PART_BYTES, -(-size // _MOST_PARTS))
        self.parts = -(-size // self._part_bytes)
        self._mark = secrets.token_hex(16)
        begun = request(
            self, lambda s3: s3.create_multipart_upload(Bucket=bucket, Key=key, Metadata={_MARK: self._mark})
        )
        self._id = begun["UploadId"]

    def __str__(self) -> str:
        return f"s3://{self._bucket}/{self._key}"

    def send_part(self, index: int) -> "CompletedPartTypeDef":
        with self._file.open("rb") as file:
            file.seek(index * self._part_bytes)
            data = file.read(self._part_bytes)
        stored = request(
            self,
            lambda s3: s3.upload_part(
                Bucket=self._bucket,
                Key=self._key,
                UploadId=self._id,
                PartNumber=index + 1,
                Body=data,
                ContentMD5=content_md5(data),
            ),
        )
        return {"PartNumber": index + 1, "ETag": stored["ETag"]}

    def complete(self, parts: list["CompletedPartTypeDef"]) -> None:
        try:
            request(
                self,
                lambda s3: s3.complete_multipart_upload(
                    Bucket=self._bucket, Key=self._key, UploadId=self._id, MultipartUpload={"Parts": parts}
                ),
            )
        except MissingError:  # an earlier try may have completed it, though its answer was lost
            head = request(self, lambda s3: s3.head_object(Bucket=self._bucket, Key=self._key))
            if self._mark not in head["Metadata"].values():  # stores differ in the case of the name
                raise

    def abort(self) -> None:
        with suppress(PimaError):
            request(
                self,
                lambda s3: s3.abort_multipart_upload(Bucket=self._bucket, Key=self._key, UploadId=self._id),
                repeat=False,
            )
