"""Files in a folder or on S3, behind one type."""

from pima_services.storage.addresses import locate
from pima_services.storage.folder import LocalPath
from pima_services.storage.location import AccessError, Entry, Location, MissingError, OutsideRootsError, StorageError

__all__ = [
    "AccessError",
    "Entry",
    "LocalPath",
    "Location",
    "MissingError",
    "OutsideRootsError",
    "StorageError",
    "locate",
]
