"""How MLflow fails, and which of its failures are an outage."""

import re
import ssl
import urllib.error
import urllib.request
from collections.abc import Iterator
from http.client import HTTPException

from pima_core.errors import PimaError
from pima_services.outages import UnavailableError

PROBE_SECONDS = 3
BUSY_STATUSES = (429, 502, 503, 504)
# MLflow passes on many failures as text alone, so these are known by the words of requests and urllib3.
OUTAGE_WORDS = re.compile(
    r"Connection (refused|reset|aborted|broken)|[Tt]imed out|TEMPORARILY_UNAVAILABLE"
    rf"|(too many|failed with error code) ({'|'.join(map(str, BUSY_STATUSES))}) "
)


class RegistryError(PimaError):
    """MLflow is unreachable, or refused a request."""


class RegistryUnavailableError(RegistryError, UnavailableError):
    """MLflow's server, or the database behind it, is away for now."""

    server = "MLflow"


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def answers(uri: str) -> bool:
    """Whether a server is there. A refusal is an answer: credentials and certificates are for MLflow's client."""
    try:
        urllib.request.urlopen(f"{without_credentials(uri).rstrip('/')}/health", timeout=PROBE_SECONDS).close()
    except urllib.error.HTTPError as refusal:
        return refusal.code not in BUSY_STATUSES
    except (OSError, HTTPException) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        return isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError)
    return True


def is_outage(error: BaseException, uri: str) -> bool:
    """Whether a call to the store at `uri` may succeed later, unchanged."""
    from sqlalchemy.exc import OperationalError

    if is_server(uri):
        return any(OUTAGE_WORDS.search(str(each)) for each in _causes(error)) or not answers(uri)
    return not uri.startswith("sqlite") and any(isinstance(each, OperationalError) for each in _causes(error))


def without_credentials(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
