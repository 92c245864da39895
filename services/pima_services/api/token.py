"""The one secret that opens the API."""

import base64
import binascii
import logging
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from pima_core.errors import InputError
from pima_services.settings import Settings

log = logging.getLogger(__name__)

TOKEN_FILE = "api-token"
_OPEN_PATHS = ("/healthz", "/readyz")


def load_token(settings: Settings) -> str:
    """PIMA_API_TOKEN, or else the token in PIMA_HOME, which the first start generates."""
    if settings.api_token:
        source, token = "PIMA_API_TOKEN", settings.api_token.get_secret_value().strip()
    else:
        path = settings.home / TOKEN_FILE
        if not path.exists():
            _generate(path)
        source, token = str(path), path.read_text().strip()
    if not token:
        raise InputError(source, "the token is empty")
    log.info("The API's token is in %s", source)
    return token


def _generate(path: Path) -> None:
    """The file has mode 600 from its first byte, and of two servers that start together both get the same token."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        print(secrets.token_urlsafe(32), file=draft, flush=True)
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            os.link(draft.name, path)


class RequireToken:
    """Refuses every request but the probes unless it has the token, before routing and before reading its body.

    A browser cannot send a bearer token, so a GET may give it as the password of basic authentication. Other methods
    may not: the browser would attach that password to a request forged by another site.
    """

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app = app
        self._token = token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or scope["path"] in _OPEN_PATHS or self._admits(scope):
            await self._app(scope, receive, send)
            return
        refusal = JSONResponse({"detail": "Send the API's token as Authorization: Bearer TOKEN."}, 401)
        refusal.headers.append("WWW-Authenticate", "Bearer")
        if scope.get("method") == "GET":
            refusal.headers.append("WWW-Authenticate", 'Basic realm="pima: any user name, with the token as password"')
        await refusal(scope, receive, send)

    def _admits(self, scope: Scope) -> bool:
        scheme, _, credentials = Headers(scope=scope).get("authorization", "").partition(" ")
        offered = credentials.strip().encode("latin-1")
        if scheme.lower() == "bearer":
            return secrets.compare_digest(offered, self._token)
        if scheme.lower() == "basic" and scope.get("method") == "GET":
            with suppress(binascii.Error):
                return secrets.compare_digest(base64.b64decode(offered).partition(b":")[2], self._token)
        return False
