"""`pima models`: review the registered models, and choose an hour's champion."""

import json
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_rows

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from pima_services.registry.versions import Model, Version

app = typer.Typer(rich_markup_mode=None)
Name = Annotated[str, typer.Argument(metavar="MODEL", help="A model's name, or a part that no other name has.")]


class VersionRecord(TypedDict):
    """What `--json` says of a version."""

    model: str
    version: int
    champion: bool
    created: str
    verdict: str
    parameters: dict[str, str]
    metrics: dict[str, float]


class ModelRecord(TypedDict):
    model: str
    versions: int
    pinned: bool
    champion: VersionRecord | None


@app.callback(invoke_without_command=True)
def models(context: typer.Context) -> None:
    """Review the registered models, and choose an hour's champion."""
    if context.invoked_subcommand is None:
        list_models()


@app.command("list")
def list_models(as_json: options.Json = False) -> None:
    """List each hour's model, with the scores of its champion."""
    from pima_services.registry import scorecard, store, versions
    from pima_services.settings import Settings

    records: list[ModelRecord] = []
    with store.connect(Settings.load()) as client:
        for model in versions.list_models(client):
            made = versions.versions_of(client, model)
            champion = next((_record(client, model, each) for each in made if each.number == model.champion), None)
            records.append({"model": model.name, "versions": len(made), "pinned": model.pinned, "champion": champion})
    if as_json:
        print(json.dumps(records, indent=1))
    elif not records:
        notice("There are no models yet. `pima train` makes them.")
    else:
        print_rows(("Model", "Versions", "Champion", *scorecard.HEADINGS), map(_model_row, records))
        print(f"\n{scorecard.LEGEND}")


@app.command()
def show(name: Name, as_json: options.Json = False) -> None:
    """Compare the versions of one model."""
    from pima_services.registry import scorecard, store, versions
    from pima_services.settings import Settings

    with store.connect(Settings.load()) as client:
        model = versions.named_model(client, name)
        records = [_record(client, model, version) for version in versions.versions_of(client, model)]
    if as_json:
        print(json.dumps(records, indent=1))
        return
    print(f"{model.name}{' (pinned)' if model.pinned else ''}\n")
    print_rows(("Version", "Noise", "Samples", *scorecard.HEADINGS, "When trained"), map(_version_row, records))
    print(f"\n{scorecard.LEGEND}")


@app.command()
def promote(
    name: Name,
    version: Annotated[int, typer.Argument(metavar="VERSION")],
    pin: Annotated[bool, typer.Option("--pin", help="Keep it champion even when a better one is trained.")] = False,
) -> None:
    """Make a version the champion. Running workers follow."""
    from pima_services.registry import store, versions
    from pima_services.settings import Settings

    with store.connect(Settings.load()) as client:
        model = versions.named_model(client, name)
        versions.promote(client, model, version, pin=pin)
    print(f"{model.name}/{version} is the champion{', and pinned' if pin else ''}")


def _record(client: "MlflowClient", model: "Model", version: "Version") -> VersionRecord:
    from pima_services.registry.versions import run_of

    run = run_of(client, version)
    return {
        "model": model.name,
        "version": version.number,
        "champion": version.number == model.champion,
        "created": version.created.isoformat(timespec="seconds"),
        "verdict": version.verdict,
        "parameters": run.parameters,
        "metrics": run.metrics,
    }


def _model_row(record: ModelRecord) -> tuple[str, ...]:
    from pima_services.registry.scorecard import cells

    champion = record["champion"]
    alias = f"{champion['version'] if champion else 'none'}{', pinned' if record['pinned'] else ''}"
    return (record["model"], str(record["versions"]), alias, *cells(champion["metrics"] if champion else {}))


def _version_row(record: VersionRecord) -> tuple[str, ...]:
    from pima_services.registry.scorecard import cells

    number = f"{record['version']}{' champion' if record['champion'] else ''}"
    settings = (record["parameters"].get(name, "") for name in ("noise", "samples"))
    return (number, *settings, *cells(record["metrics"]), record["verdict"] or "interrupted")
