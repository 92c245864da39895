"""The synchronous route: a small batch of scenarios in, certified answers out, and nothing stored."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated

import numpy as np
import pyarrow as pa
from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from pima_core.errors import InputError
from pima_core.formats.scenario_file import Scenarios, scenarios_of
from pima_core.formats.scenario_file.columns import Columns
from pima_core.formats.tables.parquet import table_of
from pima_core.intervals import CASE
from pima_core.market.result import Result
from pima_core.results import exports
from pima_core.results.codec import results_to_table
from pima_core.simulation.options import SpanOptions
from pima_services.api.bodies import ARROW, JSON, SOURCE, read_body, table_response
from pima_services.api.metrics import Metrics
from pima_services.api.refusals import BusyError, TooLargeError
from pima_services.api.warm_hours import HourKey, WarmHour, WarmHours
from pima_services.jobs.pipelines import Roots, within
from pima_services.settings import Settings

MAX_REQUESTS = 64  # under way at once, in threads of their own, so that they never hold up the other routes
MAX_CELLS = 2_000_000  # in one answer

Elements = Annotated[str | None, Field(description="`all`, or elements with commas between, such as `17,204`.")]
_BODY = {
    "required": True,
    "description": "The columns of a scenario file: optionally `scenario`, and the available MW of each farm.",
    "content": {
        JSON: {"schema": {"type": ["object", "array"]}, "example": {"gen_3": [60.0, 75.5], "gen_4": [30.0, 12.0]}},
        ARROW: {"schema": {"type": "string", "format": "binary"}},
    },
}


class ClearQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    source: str = Field(description="CASE.m or STUDY.toml, within the storage roots.")
    hour: int | None = Field(None, description="The hour of a study.")
    minute: int | None = Field(None, description="In that hour, the start of one interval at the study's step.")
    day: date | None = Field(None, description="One of a study's days, or another operating day.")
    market: str | None = Field(None, min_length=1, description="A market file, within the storage roots.")
    costs: str | None = Field(None, min_length=1, description="A table of costs, for a PSS/E case.")
    snapshot: str | None = Field(None, description="Of a PyPSA case: its position from 0, or its time.")
    farms: str | None = Field(None, description="The wind farms, with commas between.")
    shed_penalty: float | None = None
    curtail_penalty: float | None = None
    dc_lines: bool | None = None
    lmp: Elements = None
    congestion: Elements = None
    dispatch: Elements = None
    flows: Elements = None
    shed: Elements = None

    def options(self) -> SpanOptions:
        shared = self.model_dump(
            include={"day", "market", "costs", "snapshot", "shed_penalty", "curtail_penalty", "dc_lines"}
        )
        farms = None if self.farms is None else tuple(farm.strip() for farm in self.farms.split(","))
        return SpanOptions(**shared, farms=farms, hours=None if self.hour is None else (self.hour,))


def clearing_routes(settings: Settings, roots: Roots, metrics: Metrics) -> APIRouter:
    routes = APIRouter(tags=["clearing"])
    warm_hours = WarmHours(roots, settings.champion_refresh_seconds)
    threads = CapacityLimiter(MAX_REQUESTS)

    def answer(query: ClearQuery, body: bytes, content_type: str, accept: str) -> Response:
        table = read_body(body, content_type, settings.max_sync_scenarios)
        options = query.options().with_files(lambda address: str(within(roots, address)))
        key = HourKey(str(within(roots, query.source)), options, query.minute)
        warm, scenarios = _hour_and_scenarios(warm_hours, key, table)
        result, champion = warm.clear(scenarios.inputs)
        answers = _answers(scenarios, result, query)
        for method, count in Counter(answers["method"].to_pylist()).items():
            metrics.scenarios.labels(method).inc(count)
        as_arrow = ARROW in accept or (content_type.startswith(ARROW) and JSON not in accept)
        response = table_response(answers, ARROW if as_arrow else JSON)
        response.headers["Pima-Model"] = str(champion or "none")
        return response

    @routes.post(
        "/v1/clear",
        openapi_extra={"requestBody": _BODY},
        responses={
            200: {"description": "A row for each scenario, in order", "content": {ARROW: {}}},
            413: {"description": "The request or its answer is too large: submit a job"},
            429: {"description": "Too many requests are under way"},
        },
    )
    async def clear_batch(query: Annotated[ClearQuery, Query()], request: Request) -> Response:
        """Clear a small batch on the hour's champion, or without a model if it has none.

        The answer has the columns of a run's `scenarios` table, and others such as `lmp_bus_17` on request. It comes
        in the format of the request, unless `Accept` names the other. The header `Pima-Model` names the model.
        """
        body = await request.body()
        if threads.available_tokens < 1:
            raise BusyError(f"{MAX_REQUESTS} synchronous requests are under way. Try again later.")
        formats = request.headers.get("content-type", JSON), request.headers.get("accept", "")
        return await to_thread.run_sync(answer, query, body, *formats, limiter=threads)

    return routes


def _hour_and_scenarios(warm_hours: WarmHours, key: HourKey, table: pa.Table) -> tuple[WarmHour, Scenarios]:
    warm = warm_hours.get(key)
    scenarios = scenarios_of(table, warm.hour, SOURCE)
    if (
        scenarios.load_areas or scenarios.units
    ):  # further inputs make it another problem, with an engine and a model of its own
        warm = warm_hours.get(replace(key, load_areas=scenarios.load_areas, units=scenarios.units))
        scenarios = scenarios_of(table, warm.hour, SOURCE)
    hours = set() if scenarios.hours is None else set(scenarios.hours.tolist())
    if len(hours) > 1 or (warm.key.hour is not None and hours - {warm.key.hour}):
        raise InputError(SOURCE, "every scenario must be of the one hour that is cleared", "column hour")
    _check_times(warm, table)
    return warm, scenarios


def _check_times(warm: WarmHour, data: pa.Table) -> None:
    """Rows that tell their time, as a scenario file's would, lie in the interval that is cleared or give its hour."""
    if warm.clock is None:
        return
    table, interval = table_of(data, SOURCE), warm.key
    columns = Columns.of(table, warm.hour, warm.clock, refuse_carried=True)
    if columns.time is None or (times := columns.keys(table)) is None:
        return
    is_within = (interval.begins <= times) & (times < interval.shifted(1).begins)
    for row in np.flatnonzero(~is_within & (times != interval.whole_hour.begins)).tolist():
        cause = f"{columns.named(int(times[row]))} is not in the interval that is cleared, which begins at {interval}"
        raise table.error(row, columns.time, cause)


def _answers(scenarios: Scenarios, result: Result, query: ClearQuery) -> pa.Table:
    stored = results_to_table([result])
    columns = {"scenario": scenarios.ids}
    columns |= {name: stored[name] for name in exports.stored_columns("scenarios", result.hour)}
    columns |= _expansions(stored, result, query)
    return pa.table(columns)


def _expansions(stored: pa.Table, result: Result, query: ClearQuery) -> Iterator[tuple[str, pa.Array]]:
    cells = 0
    for name in exports.EXPANSIONS:
        if (chosen := getattr(query, name, None)) is None:
            continue
        elements = None if chosen == "all" else chosen.split(",")
        pieces = exports.expand(name, [stored], {CASE: result.hour}, elements)
        table = next(pieces)  # a piece holds more than MAX_CELLS, so an answer within the limit is one piece
        cells += len(stored) * table.num_columns
        if cells > MAX_CELLS:
            raise TooLargeError(SOURCE, f"the answer would pass {MAX_CELLS:,} numbers; choose fewer elements")
        yield from ((f"{name}_{column}", table[column]) for column in table.column_names)
