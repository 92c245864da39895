"""The HTTP status of each of pima's errors. The body is always {"detail": ...}."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import ValidationError

from pima_core.errors import InfeasibleError, InputError, PimaError
from pima_services.jobs.job import JobConflictError, QueueFullError, UnknownJobError
from pima_services.logs import redact
from pima_services.outages import UnavailableError
from pima_services.storage import MissingError, OutsideRootsError, StorageError


class TooLargeError(InputError):
    """A request, or its answer, is beyond what a synchronous route takes."""


class BusyError(PimaError):
    """Too many synchronous requests are under way."""


_STATUS: dict[type[PimaError], int] = {
    OutsideRootsError: 403,
    MissingError: 404,
    UnknownJobError: 404,
    JobConflictError: 409,
    TooLargeError: 413,
    InputError: 422,
    InfeasibleError: 422,
    BusyError: 429,
    QueueFullError: 429,
    PimaError: 500,
    UnavailableError: 503,
    StorageError: 503,
}


def explain_errors(app: FastAPI) -> None:
    @app.exception_handler(PimaError)
    async def refuse(_: Request, error: PimaError) -> JSONResponse:
        status = next(_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS)
        headers = {"Retry-After": "5"} if status in (429, 503) else None
        return JSONResponse({"detail": redact(str(error))}, status, headers)

    @app.exception_handler(ValidationError)
    @app.exception_handler(RequestValidationError)
    async def refuse_fields(_: Request, error: RequestValidationError | ValidationError) -> JSONResponse:
        """As FastAPI's own, without the echo of the input, which may be large or hold a NaN that JSON cannot."""
        faults = [{key: fault[key] for key in ("loc", "msg", "type")} for fault in error.errors()]
        return JSONResponse({"detail": faults}, 422)
