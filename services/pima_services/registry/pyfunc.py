"""A registered version as `mlflow.pyfunc.load_model` sees it: a table of wind in, certified results out.

Every stored model imports `ClearingModel` from here, so that name must stay.
"""

import threading
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from mlflow.models import ModelSignature
from mlflow.pyfunc import PythonModel, PythonModelContext, save_model
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from pima_core.errors import InputError
from pima_core.formats.scenario_file import scenarios_of
from pima_core.intervals import CASE
from pima_core.learning.classifier import Classifier
from pima_core.market.hour import Hour
from pima_core.results.codec import CHECKS, NUMBERS, results_to_table
from pima_core.results.exports import EXPANSIONS, expand, stored_columns
from pima_services.registry.champion import WEIGHTS_FILE

HOUR_FILE = "hour.safetensors"
FORMAT_VERSION = 1


class ClearingModel(PythonModel):  # type: ignore[misc]
    """The hour and its classifier, in an Engine."""

    def load_context(self, context: PythonModelContext) -> None:
        from pima_core.ese.engine import Engine

        if context.model_config["format"] > FORMAT_VERSION:
            raise InputError("model", "it was written by a newer pima; upgrade to load it")
        self._hour = Hour.from_bytes(Path(context.artifacts["hour"]).read_bytes())
        self._engine = Engine(self._hour, Classifier.from_bytes(Path(context.artifacts["classifier"]).read_bytes()))

    def predict(
        self, context: PythonModelContext, model_input: pd.DataFrame, params: Mapping[str, str] | None = None
    ) -> pd.DataFrame:
        """One row for each row of `model_input`. `params={"table": "lmp"}` chooses a table as `pima export` does."""
        name = (params or {}).get("table", "scenarios")
        if name != "scenarios" and name not in EXPANSIONS:
            raise InputError("table", f'"{name}" is not one of scenarios, {", ".join(EXPANSIONS)}')
        if isinstance(model_input, np.ndarray):
            model_input = pd.DataFrame(model_input, columns=self._hour.inputs)
        wind = pa.Table.from_pandas(pd.DataFrame(model_input), preserve_index=False)
        scenarios = scenarios_of(wind, self._hour, "model input")
        stored = results_to_table([self._engine.clear(scenarios.inputs)]).add_column(0, "scenario", scenarios.ids)
        if name == "scenarios":
            return stored.select(["scenario", *stored_columns(name, self._hour)]).to_pandas().astype({"method": str})
        return pa.concat_tables(expand(name, [stored], {CASE: self._hour}, None)).to_pandas()


_saving = threading.Lock()  # MLflow passes a model from code through a global


def save(folder: Path, hour: Hour, weights: bytes) -> Path:
    """Write the model below `folder`, and return its path."""
    (folder / HOUR_FILE).write_bytes(hour.to_bytes())
    (folder / WEIGHTS_FILE).write_bytes(weights)
    with _saving:
        save_model(
            str(folder / "model"),
            python_model=str(Path(__file__).with_name("model_code.py")),
            artifacts={"hour": str(folder / HOUR_FILE), "classifier": str(folder / WEIGHTS_FILE)},
            model_config={"format": FORMAT_VERSION},
            signature=_signature(),
            input_example=pd.DataFrame([hour.expected], columns=hour.inputs),
            pip_requirements=[f"mlflow=={version('mlflow')}"],  # not pima: on a public index that name is not ours
            metadata={"pima_version": version("pima"), "fingerprint": hour.fingerprint},
        )
    return folder / "model"


def _signature() -> ModelSignature:
    """It has no input schema, by which MLflow would refuse whole numbers and farms given by name."""
    columns = [ColSpec("string", "scenario"), *(ColSpec("double", name) for name in NUMBERS)]
    columns += [ColSpec("string", "method"), *(ColSpec("boolean", name) for name in CHECKS)]
    return ModelSignature(outputs=Schema(columns), params=ParamSchema([ParamSpec("table", "string", "scenarios")]))
