import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pima_core import Engine, InputError, read_hour
from pima_services.registry import store
from pima_services.settings import Settings
from tests.support.models import UNTRAINED, trained

WIND = {"scenario": ["calm", "gale"], "South": [0, 90], "gen_3": [0.0, 260.5]}


@pytest.fixture
def uri(case, home):
    return f"models:/{trained(case, **UNTRAINED).hours[0].model}@champion"


@pytest.fixture
def exact(case):
    return Engine(read_hour(case)).clear([[0, 0], [260.5, 90]])


def test_a_fresh_process_opens_the_model_and_gets_certified_results(uri, exact, home, tmp_path):
    script = (
        "import json, sys, mlflow, pandas\n"
        "print(mlflow.pyfunc.load_model(sys.argv[1]).predict(pandas.DataFrame(json.loads(sys.argv[2]))).to_json(orient='records'))\n"
        "assert 'torch' not in sys.modules\n"
    )
    environment = os.environ | {"MLFLOW_TRACKING_URI": store.tracking_uri(Settings.load())}
    command = [sys.executable, "-c", script, uri, json.dumps(WIND)]
    results = pd.DataFrame(json.loads(subprocess.check_output(command, env=environment, cwd=tmp_path)))
    assert list(results["scenario"]) == ["calm", "gale"]
    assert list(results["cost"]) == pytest.approx(exact.cost)
    assert results["strong_duality"].all()
    stored = {path.suffix for path in (home / "mlflow" / "artifacts").rglob("*.*") if "__pycache__" not in path.parts}
    assert stored == {".safetensors", ".py", ".yaml", ".json", ".txt", ".png"}


def test_the_model_gives_any_table_and_checks_its_input(uri, exact, home):
    from mlflow.pyfunc import load_model

    model = load_model(str(next(home.rglob("MLmodel")).parent))
    lmp = model.predict(pd.DataFrame(WIND), params={"table": "lmp"})
    np.testing.assert_allclose(lmp[["bus_1", "bus_2", "bus_3"]], exact.lmp())
    np.testing.assert_allclose(model.predict(exact.inputs)["cost"], exact.cost)
    with pytest.raises(InputError, match="gen_4"):
        model.predict(pd.DataFrame({"gen_3": [1.0]}))
    with pytest.raises(InputError, match="is not one of scenarios, lmp"):
        model.predict(pd.DataFrame(WIND), params={"table": "prices"})


def test_a_model_of_a_newer_format_is_refused(uri, home):
    from mlflow.pyfunc import load_model

    with pytest.raises(InputError, match="newer pima"):
        load_model(str(next(home.rglob("MLmodel")).parent), model_config={"format": 2})
