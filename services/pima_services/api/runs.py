"""The routes that read runs, whoever made them, anywhere within the storage roots."""

import io
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain, islice
from typing import Annotated, Literal

import pyarrow as pa
import pyarrow.parquet as pq
from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse, StreamingResponse
from pydantic import BaseModel

from pima_core.formats.tables import write_csv
from pima_services.jobs.pipelines import Roots, within
from pima_services.runs import layout
from pima_services.runs.manifest import Manifest
from pima_services.runs.run import Run, open_run
from pima_services.storage import Location, MissingError

RunAddress = Annotated[str, Query(description="A folder or s3:// prefix, such as a clear job's `result.run`.")]
_MEDIA = {"parquet": "application/vnd.apache.parquet", "csv": "text/csv"}


class ListedRun(BaseModel):
    run: str
    finished: bool


def run_routes(roots: Roots) -> APIRouter:
    routes = APIRouter(tags=["runs"], responses={404: {"description": "There is no run there"}})

    def finished_run(address: str) -> Run:
        location = within(roots, address)
        if not _is_run(location):
            raise MissingError(str(location), "there is no run here")
        return open_run(location)

    @routes.get("/v1/runs")
    def list_runs(
        under: Annotated[str, Query(description="The folder or prefix that holds them.")] = "runs",
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
        offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    ) -> list[ListedRun]:
        """The runs in a folder, in order of name."""
        parent = within(roots, under)
        runs = (folder for folder in parent.folders() if parent.contains(folder) and _is_run(folder))
        page = islice(runs, offset, offset + limit)
        return [ListedRun(run=str(run), finished=(run / layout.MANIFEST).exists()) for run in page]

    @routes.get("/v1/runs/manifest")
    def show_run(run: RunAddress) -> Manifest:
        """What a finished run holds, with its summary."""
        return finished_run(run).manifest

    @routes.get("/v1/runs/report", response_class=HTMLResponse)
    def show_report(
        run: RunAddress,
        day: Annotated[date | None, Query(description="The full report of this day, in place of a calendar.")] = None,
    ) -> HTMLResponse:
        """The run's risk report, as `pima report` writes it."""
        from pima_services.report import render_report

        # The sandbox gives the page an origin of its own, so its script cannot call the API with the reader's token.
        policy = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"}
        return HTMLResponse(render_report(finished_run(run), day=day), headers=policy)

    @routes.get("/v1/runs/tables/{table}", response_class=StreamingResponse)
    def export_table(
        table: str,
        run: RunAddress,
        format: Literal["parquet", "csv"] = "parquet",
        element: Annotated[list[str] | None, Query(description="Only these, by label (bus_17) or name.")] = None,
        scenario: Annotated[list[str] | None, Query(description="Only these scenarios.")] = None,
        hour: Annotated[list[int] | None, Query(description="Only these hours.")] = None,
        day: Annotated[list[str] | None, Query(description="Only these days, or ranges such as A..B.")] = None,
    ) -> StreamingResponse:
        """A table of the run, as `pima export` writes it, streamed in bounded memory."""
        pieces = finished_run(run).stream(table, elements=element, scenarios=scenario, hours=hour, days=day)
        first = next(pieces)  # now, while a mistake can still be answered with a status
        content = _csv(first, pieces) if format == "csv" else _parquet(first, pieces)
        attachment = {"Content-Disposition": f'attachment; filename="{table}.{format}"'}
        return StreamingResponse(content, headers=attachment, media_type=_MEDIA[format])

    return routes


def _is_run(location: Location) -> bool:
    return (location / layout.PLAN).exists() or (location / layout.MANIFEST).exists()


def _csv(first: pa.Table, rest: Iterable[pa.Table]) -> Iterator[bytes]:
    for piece in chain([first], rest):
        sink = io.BytesIO()
        write_csv([piece], sink)
        yield sink.getvalue() if piece is first else sink.getvalue().partition(b"\n")[2]


def _parquet(first: pa.Table, rest: Iterable[pa.Table]) -> Iterator[bytes]:
    sink = io.BytesIO()  # emptied after each row group: the writer counts its own offsets
    with pq.ParquetWriter(sink, first.schema) as writer:
        for piece in chain([first], rest):
            writer.write_table(piece)
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
    yield sink.getvalue()
