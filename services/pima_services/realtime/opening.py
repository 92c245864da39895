"""Beginning a run, or taking up the same run where it was left."""

from datetime import UTC, datetime
from importlib.metadata import version

from pima_core.errors import InputError
from pima_services.day_ahead.champions import Champions
from pima_services.realtime.request import ClearRequest
from pima_services.realtime.workload import Workload
from pima_services.runs import layout
from pima_services.runs.claim import TAKEN, Claim, check_location, delete_run, stake_claim
from pima_services.runs.codec import coordinates_to_parquet
from pima_services.runs.manifest import HourRecord, Plan
from pima_services.storage import Location


def existing_run(request: ClearRequest, out: Location) -> Claim | None:
    """The run at `out`, if there is one and the request says what to do about it."""
    claim = check_location(out)
    if claim is not None and not (request.resume or request.overwrite):
        raise InputError(str(out), TAKEN)
    return claim


def open_claim(request: ClearRequest, out: Location, workload: Workload, models: Champions) -> Claim:
    """The claim on `out`. It is looked at again, because another writer may have come during the planning."""
    claim = existing_run(request, out)
    if claim is None or request.overwrite:
        plan, files = _new_plan(request, workload, models)
        if claim is not None:
            delete_run(out)
        if claim := stake_claim(out, plan, files):
            return claim
        claim = check_location(out)
    if claim is None or not request.resume:
        raise InputError(str(out), TAKEN)
    if change := _change(claim.plan, request, workload):
        advice = "repeat its command to resume it, or choose another location"
        raise InputError(str(out), f"the run here was begun with {change}: {advice}")
    return claim


def _new_plan(request: ClearRequest, workload: Workload, champions: Champions) -> tuple[Plan, dict[str, bytes]]:
    """A plan, and the files that it names."""
    day, files = workload.day, {}

    def keep(content: bytes, kind: str) -> str:
        name = layout.market_file(content, kind)
        files[name] = content
        return name

    def record(key: int | None) -> HourRecord:
        champion = champions.by_hour.get(key)
        return HourRecord(
            hour=key,
            start=None if key is None else day.starts.get(key),
            scenarios=workload.counts[key],
            fingerprint=day.hours[key].fingerprint,
            file=keep(day.hours[key].to_bytes(), "hour"),
            model=str(champion) if champion else None,
            model_file=keep(champion.weights, "safetensors") if champion else None,
        )

    plan = Plan(
        pima_version=version("pima"),
        created=datetime.now(UTC),
        name=day.name,
        source=day.source,
        time_zone=next((str(start.tzinfo) for start in day.starts.values()), None),
        scenario_file=workload.scenario_file,
        like=workload.like,
        sampling=workload.sampling,
        scenarios=workload.scenarios,
        hours=tuple(map(record, day.hours)),
        coordinates_file=None
        if day.coordinates is None
        else keep(coordinates_to_parquet(day.coordinates), "coordinates"),
        shard_size=request.shard_size,
        scenario_digest=workload.digest,
        use_model=request.use_model,
        statistics=request.statistics,
        commitment=dict(day.commitment),
        notices=(*day.notices, *workload.notices, *champions.warnings),
    )
    return plan, files


def _change(plan: Plan, request: ClearRequest, workload: Workload) -> str | None:
    """The first way in which a plan differs from what is now asked for."""
    hours = workload.day.hours
    same = {
        "other hours": [record.hour for record in plan.hours] == list(hours),
        f"{plan.scenarios:,} scenarios": plan.scenarios == workload.scenarios,
        "other scenarios (the file or the sampling options differ)": plan.scenario_digest == workload.digest,
        "another market (the case, its rules, farms or penalties differ)": [record.fingerprint for record in plan.hours]
        == [hour.fingerprint for hour in hours.values()],
        "a model" if plan.use_model else "--no-model": plan.use_model == request.use_model,
        "statistics" if plan.statistics else "--no-statistics": plan.statistics == request.statistics,
        f"shards of {plan.shard_size:,}": plan.shard_size == request.shard_size,
    }
    return next((change for change, unchanged in same.items() if not unchanged), None)
