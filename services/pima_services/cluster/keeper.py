"""Run as `keeper.py FOLDER COMMAND...`. It runs `ray start`, answers on stdout, and kills all of it when stdin closes.

The system closes that pipe however the parent ends, so not even kill -9 leaves a process or a file behind.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil


def main(folder: Path, command: list[str]) -> NoReturn:
    signal.signal(signal.SIGTERM, lambda *_: None)  # when a supervisor signals all, the parent ends this in its turn
    with (folder / "start.log").open("w") as log:  # Ray's chatter is not for the user's terminal
        ray = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    threading.Thread(target=_answer, args=(ray, folder), daemon=True).start()
    sys.stdin.buffer.read()
    _kill_descendants()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _answer(ray: subprocess.Popen[bytes], folder: Path) -> None:
    """Once its node is up, `ray start` writes the head's address to a file."""
    address = folder / "ray_current_cluster"
    with suppress(OSError):  # the parent has left
        while ray.poll() is None:
            if address.exists() and address.read_text():
                print(json.dumps({"address": address.read_text().strip()}), flush=True)
                return
            time.sleep(0.02)
        lines = (folder / "start.log").read_text(errors="replace").strip().splitlines()
        last = max((at for at, line in enumerate(lines) if "Error: " in line), default=-1)
        print(json.dumps({"error": " ".join(" ".join(lines[last:]).split())}), flush=True)


def _kill_descendants() -> None:
    family: set[psutil.Process] = set()
    while newcomers := set(psutil.Process().children(recursive=True)) - family:
        family |= newcomers
        for process in newcomers:
            with suppress(psutil.Error):
                process.suspend()  # so that none starts another that we would miss
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    _wait_until_dead(family)


def _wait_until_dead(processes: set[psutil.Process]) -> None:
    """Not until they are gone: in a container without an init, nobody collects orphans."""
    for process in processes:
        for _ in range(500):
            with suppress(psutil.TimeoutExpired):
                process.wait(timeout=0.01)
            try:
                if process.status() == psutil.STATUS_ZOMBIE:
                    break
            except psutil.Error:
                break


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
