"""An empty PIMA_HOME for each test, and quick training in it."""

import shutil
from dataclasses import replace

import pytest

from pima_core.intervals import CASE
from pima_services.day_ahead import recipe
from pima_services.day_ahead.champions import find_champions
from pima_services.day_ahead.loading import load_span
from pima_services.day_ahead.pipeline import train_day
from pima_services.day_ahead.request import TrainRequest
from pima_services.registry import store
from pima_services.settings import Settings
from tests.support.grids import farm, windy_triangle

GOOD = {"samples": 300, "max_epochs": 100}
UNTRAINED = {"max_epochs": 0}


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Made once, since that takes seconds."""
    settings = Settings(home=tmp_path_factory.mktemp("store"), MLFLOW_TRACKING_URI=None)
    with store.connect(settings):
        return store.database(settings)


@pytest.fixture
def home(tmp_path, monkeypatch, empty_store):
    for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "PIMA_SAMPLES"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PIMA_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(recipe, "SAMPLES", 200)
    database = store.database(Settings.load())
    database.parent.mkdir(parents=True)
    shutil.copy(empty_store, database)
    return tmp_path / "home"


@pytest.fixture
def client(home):
    with store.connect(Settings.load()) as connected:
        return connected


@pytest.fixture
def case(tmp_path):
    return write_gusty(tmp_path / "gusty.m")


def write_gusty(path, north=150):
    """The triangle with so much wind that its active set changes at 15% noise."""
    grid = windy_triangle()
    replace(grid, gens=[*grid.gens[:2], farm(1, north, name="North"), farm(2, 30, name="South")]).write(path)
    return path


def trained(source, **fields):
    """Briefly and in this process, unless `fields` say otherwise."""
    return train_day(TrainRequest(source=str(source), **{"samples": 40, "max_epochs": 3, "workers": 0} | fields))


def champion_of(case):
    return find_champions(load_span(str(case)), train=False).by_hour[CASE]


def sample_files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.parquet")}
