"""Beginning a run, or taking up the same run where it was left."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

import numpy as np

from pima_core.errors import InputError
from pima_core.intervals import Interval
from pima_core.market.hour import Hour
from pima_core.results.codec import coordinates_to_parquet
from pima_services.day_ahead.champions import Champions
from pima_services.progress import Progress
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.workload import Workload
from pima_services.runs.claim import TAKEN, Claim, check_location, delete_run, stake_claim
from pima_services.runs.manifest import DayAheadRecord, HourRecord, Plan
from pima_services.runs.markets import UNITS, MarketFiles
from pima_services.runs.run import Run
from pima_services.storage import Location


def existing_run(request: ClearRequest, out: Location) -> Claim | None:
    """The run at `out`, if there is one and the request says what to do about it."""
    claim = check_location(out)
    if claim is not None and not (request.resume or request.overwrite):
        raise InputError(str(out), TAKEN)
    return claim


def open_claim(
    request: ClearRequest, out: Location, workload: Workload, models: Champions, progress: Progress
) -> Claim:
    """The claim on `out`. It is looked at again, because another writer may have come during the planning."""
    claim, files = existing_run(request, out), MarketFiles(workload.span.hours, progress)
    day_ahead = files.keep_day_ahead(workload.span.ahead) if workload.span.ahead else ()
    if claim is None or request.overwrite:
        plan = _new_plan(request, workload, models, files, day_ahead)
        if claim is not None:
            delete_run(out)
        if claim := stake_claim(out, plan, files):
            return claim
        claim = check_location(out)
    if claim is None or not request.resume:
        raise InputError(str(out), TAKEN)
    if change := _change(claim, request, workload, files):
        advice = "repeat its command to resume it, or choose another location"
        raise InputError(str(out), f"the run here was begun with {change}: {advice}")
    for name, data in files:  # they are named for their content
        if (out / name).exists() and (out / name).read() != data:
            (out / name).write(data)
    return claim


def _new_plan(
    request: ClearRequest,
    workload: Workload,
    champions: Champions,
    files: MarketFiles,
    day_ahead: tuple[DayAheadRecord, ...],
) -> Plan:
    """The further files that it names are added to `files`."""
    span, warnings = workload.span, (*workload.span.warnings, *champions.warnings)
    by_time = span.by_time

    def record(interval: Interval) -> HourRecord:
        champion = champions.by_hour.get(interval)
        return HourRecord(
            hour=interval.hour,
            start=interval.start,
            minutes=interval.minutes,
            scenarios=workload.counts[interval],
            fingerprint=span.hours[interval].fingerprint if not by_time else None,
            file=files.file_of[interval],
            model=str(champion) if champion else None,
            model_file=files.keep(champion.weights, "safetensors") if champion else None,
        )

    return Plan(
        pima_version=version("pima"),
        created=datetime.now(UTC),
        name=span.name,
        source=span.source,
        time_zone=next(iter(span.hours)).zone or None,
        scenario_file=workload.scenario_file,
        like=workload.like,
        sampling=workload.sampling,
        scenarios=workload.scenarios,
        hours=tuple(map(record, span.hours)),
        coordinates_file=None
        if span.coordinates is None
        else files.keep(coordinates_to_parquet(span.coordinates), "coordinates"),
        shard_size=request.shard_size,
        scenario_digest=workload.digest,
        use_model=request.use_model,
        statistics=request.statistics,
        commitment=dict(span.commitment),
        notices=(*span.notices, *warnings),
        warnings=warnings,
        base_file=files.base_file,
        market_digest=files.digest,
        peak=span.peak,
        actuals=request.actuals,
        day_ahead=day_ahead,
        state_file=request.options.state,
        units_file=files.keep(UNITS.pack(span.units), "units") if span.units else None,
    )


def _change(claim: Claim, request: ClearRequest, workload: Workload, files: MarketFiles) -> str | None:
    """The first way in which a plan differs from what is now asked for."""
    plan, hours = claim.read_plan(), workload.span.hours
    same_market = plan.market_digest == files.digest
    if plan.version < 3 and list(plan.records) == list(hours) and workload.span.first_hour.batteries:
        stored = Run(claim.location, plan).markets
        hours = {interval: _with_bids_of(stored[interval], hour) for interval, hour in hours.items()}
    if not plan.by_time and not workload.span.by_time:
        same_market = [each.fingerprint for each in plan.hours] == [hour.fingerprint for hour in hours.values()]
    step = plan.hours[0].minutes
    same = {
        f"a step of {step} minutes": step == next(iter(hours)).minutes,
        "other days": {each.day for each in plan.records} == set(workload.span.days),
        "other hours" if step == 60 else "other intervals": list(plan.records) == list(hours),
        f"{plan.scenarios:,} scenarios": plan.scenarios == workload.scenarios,
        "other scenarios (the file or the sampling options differ)": plan.scenario_digest == workload.digest,
        "another market (the case, its rules, farms, penalties or state differ)": same_market,
        "other on-peak hours": plan.peak == workload.span.peak or not plan.by_time,
        "a model" if plan.use_model else "--no-model": plan.use_model == request.use_model,
        "statistics" if plan.statistics else "--no-statistics": plan.statistics == request.statistics,
        f"shards of {plan.shard_size:,}": plan.shard_size == request.shard_size,
    }
    return next((change for change, unchanged in same.items() if not unchanged), None)


def _with_bids_of(stored: Hour, hour: Hour) -> Hour:
    """Before version 3, batteries followed no schedule. Such a run goes on with the bids that it began with."""
    ours, theirs, ramps = hour.batteries, stored.batteries, hour.ramps
    if not (ours and ours.plan and theirs and theirs.name == ours.name):
        return hour
    if ramps and stored.ramps and np.array_equal(ramps.rows, stored.ramps.rows):
        ramps = replace(ramps, previous=stored.ramps.previous)
    bid, offer = np.where(ours.is_planned, [theirs.bid, theirs.offer], [ours.bid, ours.offer])
    return replace(hour, ramps=ramps, batteries=replace(ours, charge=theirs.charge, bid=bid, offer=offer, plan=None))
