"""A server as a child process on loopback, which a test can kill and start again."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

START_SECONDS = 600


def program(name):
    """A command installed beside this Python."""
    return str(Path(sys.executable).with_name(name))


def free_ports(count):
    with ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in listeners]


def answers(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5):
            return True
    except OSError:
        return False


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def kill_family(pid):
    """kill -9 a process and all that descend from it."""
    family = []
    with suppress(psutil.NoSuchProcess):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    while any(map(is_alive, family)):
        time.sleep(0.02)


class Server:
    """`stop` is kill -9. `start` brings it back with the same ports and data, and does nothing if it is up."""

    def __init__(self, command, log, is_ready, **options):
        self.command, self.log, self._is_ready, self.options = command, log, is_ready, options
        self.process = None

    def start(self):
        if self.process is None:
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(self.command, stdout=log, stderr=log, process_group=0, **self.options)
            # Should the tests be killed, this sees its input close and ends the server.
            self._guard = subprocess.Popen(
                ["sh", "-c", f"read never; kill -s KILL -- -{self.process.pid}"], stdin=subprocess.PIPE, process_group=0
            )
        give_up = time.monotonic() + START_SECONDS
        while not self._is_ready():
            if self.process.poll() is not None or time.monotonic() > give_up:
                self.stop()
                raise RuntimeError(f"{self.command} did not start:\n{self.log.read_text(errors='replace')[-3000:]}")
            time.sleep(0.2)

    def stop(self):
        if self.process is not None:
            self._guard.kill()
            self._guard.communicate()
            if self.process.poll() is None:
                kill_family(self.process.pid)
            self.process.wait()
            self.process = None

    @contextmanager
    def paused(self):
        """It takes connections in the block, and answers none."""
        os.killpg(self.process.pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.killpg(self.process.pid, signal.SIGCONT)

    def restart(self):
        self.stop()
        self.start()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
