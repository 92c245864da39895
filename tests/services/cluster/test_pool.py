import itertools
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import psutil
import pytest

from pima_core.errors import InputError
from pima_services.cluster import ClusterError, Pool, keep_warm
from pima_services.progress import CancelledError
from pima_services.settings import Settings
from tests.support.processes import is_alive
from tests.support.waiting import eventually

pytestmark = pytest.mark.usefixtures("local_ray")
here_and_on_ray = pytest.mark.parametrize("in_process", [True, False], ids=["in process", "on Ray"])


def pool_of(work, workers=2, **options):
    """`work` is defined inside a test, so that it is sent whole: workers cannot import this file."""
    return Pool(lambda: work, Settings.load(workers=workers), **options)


@here_and_on_ray
def test_every_task_and_follow_up_comes_once_and_few_are_drawn_ahead(in_process):
    drawn, outcomes = [], {}
    with pool_of(lambda task: task * task, in_process=in_process) as pool:
        for task, square in pool.map(drawn.append(task) or task for task in range(1, 101)):
            assert task not in outcomes
            outcomes[task] = square
            assert len(drawn) - len(outcomes) <= 8
            if task == 100:
                pool.submit(-7)
    assert outcomes == {task: task * task for task in [-7, *range(1, 101)]}


@here_and_on_ray
def test_a_workers_error_arrives_as_itself(in_process):
    def work(task):
        raise InputError("wind.csv", "is negative", "line 3")

    with pytest.raises(InputError) as caught, pool_of(work, in_process=in_process) as pool:
        list(pool.map([1]))
    assert (type(caught.value), str(caught.value)) == (InputError, "wind.csv, line 3: is negative")


def test_an_error_in_making_the_worker_arrives_too():
    with pytest.raises(ZeroDivisionError), Pool(lambda: 1 / 0) as pool:
        list(pool.map([1]))


def test_a_killed_worker_is_replaced_and_its_tasks_are_redone(tmp_path, capsys):
    def work(task):
        if task == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return os.getpid()

    with pool_of(work, workers=1) as pool:
        outcomes = list(pool.map(range(20)))
    assert sorted(task for task, _ in outcomes) == list(range(20))
    assert len({pid for _, pid in outcomes}) == 2
    assert capsys.readouterr().out == ""


def test_a_task_that_kills_every_worker_ends_in_an_error():
    with pytest.raises(ClusterError, match="died 5 times"), pool_of(lambda _: os._exit(1)) as pool:
        list(pool.map([1]))


def test_a_worker_that_dies_whenever_it_starts_ends_in_an_error():
    with pytest.raises(ClusterError, match="as it started"), Pool(lambda: os._exit(1), background=True) as pool:
        list(pool.map([1]))


def test_cancelling_stops_a_task_in_progress(tmp_path):
    def work(_):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    def heartbeat():
        if busy.extend(psutil.Process(int(path.name)) for path in tmp_path.iterdir()) or busy:
            raise CancelledError

    busy = []
    with pytest.raises(CancelledError), pool_of(work) as pool:
        list(pool.map([1], heartbeat))
    assert eventually(lambda: not is_alive(busy[0]))


def test_real_time_work_runs_while_training_fills_the_cluster(tmp_path):
    def train(task):
        (tmp_path / f"training {task}").touch()
        while not (tmp_path / "cleared").exists():
            time.sleep(0.05)
        return os.nice(0)

    def run_training():
        with pool_of(train, workers=cpus, background=True) as pool:
            return {niceness for _, niceness in pool.map(range(cpus))}

    cpus, pids = min(joblib.cpu_count(), 4), set()
    with ThreadPoolExecutor() as threads:
        training = threads.submit(run_training)
        try:
            eventually(lambda: len(list(tmp_path.iterdir())) == cpus)
            with pool_of(lambda _: (time.sleep(0.05), os.getpid())[1], workers=cpus) as pool:
                outcomes = pool.map(itertools.count())
                eventually(lambda: pids.add(next(outcomes)[1]) or len(pids) == cpus, every=0)
        finally:
            (tmp_path / "cleared").touch()
        assert training.result() == {min(19, os.nice(0) + 10)}


def test_a_worker_has_one_thread_and_the_users_home_and_aws_settings(monkeypatch):
    def work(_):
        import pyarrow
        import threadpoolctl

        threads = {library["num_threads"] for library in threadpoolctl.threadpool_info()} | {pyarrow.cpu_count()}
        return threads, Path.home(), os.environ["AWS_PROFILE"]

    monkeypatch.setenv("AWS_PROFILE", "set after Ray started")
    with pool_of(work) as pool:
        assert dict(pool.map([0])) == {0: ({1}, Path.home(), "set after Ray started")}


def test_the_next_pool_has_the_same_worker_but_not_its_settings(monkeypatch):
    def worker_and_profile():
        with pool_of(lambda _: (os.getpid(), os.environ.get("AWS_PROFILE"))) as pool:
            return dict(pool.map([0]))[0]

    monkeypatch.setenv("AWS_PROFILE", "first")
    pid, profile = worker_and_profile()
    monkeypatch.delenv("AWS_PROFILE")
    assert (profile, worker_and_profile()) == ("first", (pid, None))


def test_warm_workers_serve_one_pool_after_another_and_are_replaced():
    def worker_process():
        with pool_of(lambda _: (os.getpid(), os.environ.get("WARMED"))) as pool:
            [(_, (pid, warmed))] = pool.map([0])
        assert warmed
        return psutil.Process(pid)

    with keep_warm(Settings.load(), lambda: os.environ.update(WARMED="yes"), count=1):
        first = worker_process()
        assert worker_process() == first
        first.kill()
        with pool_of(abs) as pool:
            assert dict(pool.map([-1])) == {-1: 1}
        last = worker_process()
    assert eventually(lambda: not is_alive(last))
