"""Jobs that do as their request says, to test the queue apart from the pipelines. Run it for a worker of them."""

import os
import sys
import time
from pathlib import Path

from pima_core.errors import InputError
from pima_services.jobs.job import Kind, Order
from pima_services.jobs.queue import JobQueue
from pima_services.jobs.worker import Worker
from pima_services.settings import Settings
from pima_services.storage.location import StorageUnavailableError


def order(folder, kind=Kind.CLEAR, **script):
    """A job that logs its starts and ends in `folder`. With hold=True it works until a file `go` appears there."""
    folder.mkdir(exist_ok=True)
    return Order(kind=kind, request={"folder": str(folder), **script})


def events(folder):
    log = folder / "log"
    return log.read_text().split() if log.exists() else []


def perform(order, progress):
    script = order.request
    folder = Path(script["folder"])
    _note(folder, "start")
    try:
        if script.get("bad"):
            raise InputError("wind.csv", '"n/a" is not a number of MW', "line 14")
        if events(folder).count("start") <= script.get("failures", 0):
            raise OSError(script.get("cause", "storage is away"))
        if script.get("outage") and not (folder / "go").exists():
            raise StorageUnavailableError("no answer at https://me:hunter2@store/")
        while script.get("hold") and not (folder / "go").exists():
            progress("holding", 3, 10)
            time.sleep(0.05)
        return {"pid": os.getpid(), "day": script.get("day")}
    finally:
        _note(folder, "end")
        if script.get("fails_to_stop") and not (folder / "go").exists():
            raise RuntimeError("cannot schedule new futures after interpreter shutdown")


def _note(folder, event):
    with (folder / "log").open("a") as log:
        log.write(event + "\n")


if __name__ == "__main__":
    settings = Settings.load()
    with JobQueue(settings) as queue, Worker(queue, settings, perform):
        print("ready", flush=True)
        sys.stdin.read()
