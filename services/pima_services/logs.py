"""Logs on stderr, as text or as one JSON object a line, with secrets masked."""

import json
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from pima_services.settings import Settings

MASK = "***"
_SECRET_VARIABLE = re.compile(r"(SECRET|TOKEN|PASSWORD|PASSWD|SECRET_\w*KEY)$")
_SHORTEST_SECRET = 6  # masking a shorter one would garble ordinary words, and so give it away
_SECRET_SHAPES = re.compile(
    r"(://[^\s/:@]{0,256}:)[^\s/]{1,256}(?=@)"  # the password in a URL
    r"|(\bBearer )[\w.~+/=-]{8,}"
    r"|((?:password|signature|token)=)[^\s&'\"]+",
    re.IGNORECASE,
)
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_context: ContextVar[tuple[tuple[str, object], ...]] = ContextVar("log_context", default=())


def configure_logging(settings: Settings, secrets: Iterable[str] = ()) -> None:
    """Send pima's records from PIMA_LOG_LEVEL up, and libraries' warnings, to stderr. `secrets` are masked too."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(settings.log_format == "json", tuple(secrets)))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    for package in ("pima_core", "pima_services"):
        logging.getLogger(package).setLevel(level)
    logging.captureWarnings(True)


@contextmanager
def log_context(**fields: object) -> Iterator[None]:
    """Add fields, such as a job's id, to every record that this thread logs in the block."""
    token = _context.set((*_context.get(), *fields.items()))
    try:
        yield
    finally:
        _context.reset(token)


def redact(text: str, secrets: Iterable[str] = ()) -> str:
    """Mask passwords in URLs, bearer tokens, signatures, and the values of secret environment variables."""
    known = {value for name, value in os.environ.items() if _SECRET_VARIABLE.search(name)} | set(secrets)
    for secret in sorted(known, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, MASK)
    return _SECRET_SHAPES.sub(lambda match: (match[1] or match[2] or match[3]) + MASK, text)


class _Formatter(logging.Formatter):
    """What a call passes as `extra` becomes fields."""

    def __init__(self, as_json: bool, secrets: tuple[str, ...]) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = secrets

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), self._masked(record.getMessage())
        extra = {name: v for name, v in vars(record).items() if name not in _STANDARD_FIELDS and name[0] != "_"}
        fields = {name: self._masked(value) for name, value in (dict(_context.get()) | extra).items()}
        trace = {"traceback": self._masked(self.formatException(record.exc_info))} if record.exc_info else {}
        if self._as_json:
            return json.dumps(
                {"time": time, "level": level, "logger": record.name, "message": message} | fields | trace
            )
        line = " ".join([time, level, str(message), *(f"{name}={value}" for name, value in fields.items())])
        return "\n".join([line.replace("\n", "\\n"), *map(str, trace.values())])  # a file's name cannot forge a line

    def _masked(self, value: object) -> object:
        return value if isinstance(value, int | float | None) else redact(str(value), self._secrets)
