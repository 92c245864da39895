import pickle
import shutil

import pytest

from pima_core.simulation.options import SpanOptions
from pima_services.day_ahead import samples
from pima_services.day_ahead.loading import load_span
from pima_services.day_ahead.recipe import recipes_for
from pima_services.day_ahead.request import TrainRequest
from pima_services.day_ahead.tasks import Backlog, Sample, Train, Worker
from pima_services.settings import Settings
from tests.support.models import sample_files
from tests.support.studies import write_study


@pytest.fixture
def recipes(tmp_path, home, monkeypatch):
    monkeypatch.setattr(samples, "ESE_SHARD", 10)
    request = TrainRequest(source=str(write_study(tmp_path)), samples=20, max_epochs=1)
    return list(recipes_for(load_span(request.source, SpanOptions(hours=(1, 2))), request))


def test_an_hour_is_ready_to_train_before_the_next_is_sampled(recipes):
    backlog, work = Backlog(recipes, Settings.load(), in_process=True), Worker()
    follow_ups = [backlog.after(task, work(task)) for task in backlog.tasks()]
    assert [task and task.recipe.interval.hour for task in follow_ups] == [None, 1, None, 2]


def test_only_the_missing_shards_are_solved_again(recipes, home):
    for task in Backlog(recipes, Settings.load(), in_process=True).tasks():
        Worker()(task)
    max(home.rglob("*.parquet")).unlink()
    ready, missing = Backlog(recipes, Settings.load(), in_process=True).tasks()
    assert (type(ready), ready.recipe.interval.hour) == (Train, 1)
    assert (type(missing), missing.shard.recipe.interval.hour, missing.shard.rows) == (Sample, 2, range(10, 20))


def test_the_workers_of_a_joined_cluster_never_touch_this_disk(recipes, home):
    backlog = Backlog(recipes[:1], Settings.load(ray_address="127.0.0.1:6379"), in_process=False)
    solved = [(task, Worker()(pickle.loads(pickle.dumps(task)))) for task in backlog.tasks()]
    assert not sample_files(home)
    _, training = (backlog.after(*each) for each in solved)
    assert len(sample_files(home)) == 2
    shutil.rmtree(home / "samples")
    assert Worker()(training).weights
