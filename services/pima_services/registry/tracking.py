"""Records training in MLflow: a run for the day, and for each trained hour a child run and a registered version."""

import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from pima_core.market.hour import Hour
from pima_services.registry import scorecard, store, versions, view
from pima_services.registry.champion import Champion, remember
from pima_services.registry.promotion import Contest, judge
from pima_services.registry.versions import CHAMPION, FINGERPRINT, RECIPE, VERDICT, WEIGHTS, Model, Version
from pima_services.settings import Settings

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run, RunInfo

EXPERIMENT = "pima"
DAY = "day"  # the tag of a day's run
DESCRIPTION, PARENT = "mlflow.note.content", "mlflow.parentRunId"
CURVE_POINTS = 60  # of each curve; the plot has every epoch


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trained model, with what a reviewer needs to judge it."""

    weights: bytes
    contest: Contest
    metrics: Mapping[str, float]
    curves: Mapping[str, Sequence[float]]  # by epoch
    plots: Mapping[str, bytes]  # by file name
    headline: str
    seconds: float


@dataclass(frozen=True, eq=False)
class Origin:
    """What a model was trained for, and from."""

    label: str  # such as "new_york 2018-08-28 h17"
    hour: Hour
    recipe: str  # digest
    parameters: Mapping[str, object]


@dataclass(frozen=True)
class DayRun:
    settings: Settings
    experiment_id: str
    run_id: str

    def register(self, origin: Origin, candidate: Candidate) -> Version:
        """Log an hour, register its model and apply the champion rule. The hour is finished once it has a verdict."""
        with store.connect(self.settings) as client:
            run = self._start_child(client, origin, candidate)
            _log_evidence(client, run.run_id, origin, candidate)
            version = _create_version(client, run, origin, candidate)
            version = self._apply_rule(client, version, origin, candidate)
            description = f"**{candidate.headline}**\n\nVersion {version.number}, {version.verdict}."
            _log(client, run.run_id, tags={DESCRIPTION: description, VERDICT: version.verdict})
            client.update_run(run.run_id, name=_run_name(origin, version, candidate))
            client.set_terminated(run.run_id)
            client.set_model_version_tag(version.model, str(version.number), VERDICT, version.verdict)
        return version

    def conclude(self, metrics: Mapping[str, float]) -> None:
        """Log the day's own figures, and a table of its hours, where a reviewer starts."""
        with store.connect(self.settings) as client:
            finished = f"tags.`{PARENT}` = '{self.run_id}' AND attributes.status = 'FINISHED'"
            children = client.search_runs([self.experiment_id], finished, order_by=["end_time DESC"])
            _log(client, self.run_id, [(*item, 0) for item in metrics.items()], tags={DESCRIPTION: _table(children)})

    def _start_child(self, client: "MlflowClient", origin: Origin, candidate: Candidate) -> "RunInfo":
        cut_short = f"tags.{RECIPE} = '{origin.recipe}' AND attributes.status = 'RUNNING'"
        for run in client.search_runs([self.experiment_id], cut_short):
            client.set_terminated(run.info.run_id, "KILLED")
        tags = {PARENT: self.run_id, FINGERPRINT: origin.hour.fingerprint, RECIPE: origin.recipe}
        started = round((time.time() - candidate.seconds) * 1000)
        return client.create_run(self.experiment_id, started, tags | _source_tags(), origin.label).info

    def _apply_rule(self, client: "MlflowClient", version: Version, origin: Origin, candidate: Candidate) -> Version:
        model = versions.model_for(client, origin.hour.fingerprint) or Model(version.model, None, False)
        verdict = judge(candidate.contest, version.weights, model, versions.versions_of(client, model))
        if verdict.promoted:
            client.set_registered_model_alias(model.name, CHAMPION, str(version.number))
            remember(self.settings, origin.hour.fingerprint, Champion(model.name, version.number, candidate.weights))
        return replace(version, verdict=verdict.reason)


@contextmanager
def day_run(settings: Settings, label: str) -> Iterator[DayRun]:
    """The day's one run, which later training of the same day takes up again."""
    with store.connect(settings) as client:
        experiment_id = _experiment(client, settings)
        tag = versions.digest(label.encode())
        if earlier := client.search_runs([experiment_id], f"tags.{DAY} = '{tag}'", max_results=1):
            run_id = earlier[0].info.run_id
            client.update_run(run_id, "RUNNING")
        else:
            run_id = client.create_run(experiment_id, tags={DAY: tag} | _source_tags(), run_name=label).info.run_id
    status = "KILLED"
    try:
        yield DayRun(settings, experiment_id, run_id)
        status = "FINISHED"
    except Exception:
        status = "FAILED"
        raise
    finally:
        with suppress(store.RegistryError), store.connect(settings) as client:
            client.set_terminated(run_id, status)


def first_page(settings: Settings) -> str:
    """The path in MLflow's UI at which a review starts."""
    with store.connect(settings) as client:
        return view.page(_experiment(client, settings))


def _experiment(client: "MlflowClient", settings: Settings) -> str:
    if client.get_experiment_by_name(EXPERIMENT) is None:
        with _unless_it_exists():
            kind = {"mlflow.experimentKind": "custom_model_development"}
            client.create_experiment(EXPERIMENT, store.artifact_root(settings), kind)
    experiment = client.get_experiment_by_name(EXPERIMENT)
    if experiment.lifecycle_stage != "active":  # a deleted experiment keeps its name
        client.restore_experiment(experiment.experiment_id)
    if experiment.tags.get(view.TAG) != view.STATE:
        client.set_experiment_tag(experiment.experiment_id, view.TAG, view.STATE)
    return str(experiment.experiment_id)


def _log_evidence(client: "MlflowClient", run_id: str, origin: Origin, candidate: Candidate) -> None:
    from pima_services.registry import pyfunc

    metrics = [(name, value, 0) for name, value in candidate.metrics.items()]
    for name, curve in candidate.curves.items():
        epochs = range(len(curve) - 1, -1, -(len(curve) // CURVE_POINTS + 1))
        metrics += [(name, curve[epoch], epoch + 1) for epoch in epochs]
    _log(client, run_id, metrics, origin.parameters)
    with tempfile.TemporaryDirectory() as name:
        model = pyfunc.save(Path(name), origin.hour, candidate.weights)
        client.log_artifacts(run_id, str(model), "model")
        for file, image in candidate.plots.items():
            Path(name, file).write_bytes(image)
            client.log_artifact(run_id, str(Path(name, file)))


def _create_version(client: "MlflowClient", run: "RunInfo", origin: Origin, candidate: Candidate) -> Version:
    fingerprint = origin.hour.fingerprint
    model = versions.model_for(client, fingerprint)
    name = model.name if model else versions.model_name(origin.label, fingerprint)
    if model is None:
        with _unless_it_exists():
            description = f"Clears {origin.label}. Workers use the version that has the alias `{CHAMPION}`."
            client.create_registered_model(name, {FINGERPRINT: fingerprint}, description)
    tags = {RECIPE: origin.recipe, WEIGHTS: versions.digest(candidate.weights)}
    source = f"{run.artifact_uri}/model"
    entity = client.create_model_version(name, source, run.run_id, tags, description=candidate.headline)
    return versions.version_from(entity)


def _log(
    client: "MlflowClient",
    run_id: str,
    metrics: Sequence[tuple[str, float, int]] = (),
    parameters: Mapping[str, object] | None = None,
    tags: Mapping[str, str] | None = None,
) -> None:
    """One batch. A metric is a name, a value and a step."""
    from mlflow.entities import Metric, Param, RunTag

    now = round(time.time() * 1000)
    client.log_batch(
        run_id,
        [Metric(name, float(value), now, step) for name, value, step in metrics],
        [Param(name, str(value)) for name, value in (parameters or {}).items()],
        [RunTag(name, value) for name, value in (tags or {}).items()],
        synchronous=True,
    )


def _run_name(origin: Origin, version: Version, candidate: Candidate) -> str:
    """`h17 v2: 78% right`, for those of the UI's lists that show no metric."""
    subject = f"h{origin.parameters['hour']:02}" if "hour" in origin.parameters else origin.label
    return f"{subject} v{version.number}: {candidate.contest.score.right_first_time:.0%} right"


def _table(newest_first: Sequence["Run"]) -> str:
    """In Markdown, the latest run of each hour."""
    latest = {int(run.data.params.get("hour", -1)): run for run in reversed(newest_first)}
    rows = [("Latest model", *scorecard.HEADINGS, "Verdict")]
    for hour, run in sorted(latest.items()):
        name = "the case" if hour < 0 else f"hour {hour}"
        link = f"[{name}](#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}{view.TRAINING})"
        rows.append((link, *scorecard.cells(run.data.metrics), run.data.tags.get(VERDICT, "").partition(":")[0]))
    heading, *lines = (f"|{'&emsp;|'.join(row)}|" for row in rows)  # the UI puts no space between cells
    return "\n".join([heading, "|---" * len(rows[0]) + "|", *lines, "", scorecard.LEGEND])


def _source_tags() -> dict[str, str]:
    return {"mlflow.source.name": "pima train", "mlflow.source.type": "JOB"}


@contextmanager
def _unless_it_exists() -> Iterator[None]:
    """Another process may create the same thing at the same moment."""
    from mlflow.exceptions import MlflowException

    try:
        yield
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
