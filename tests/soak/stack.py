"""The servers of the soak, and the faults that they can meet."""

import os
import secrets
import threading
import time
from contextlib import ExitStack, suppress

import psutil

from tests.support.servers import MlflowServer, PostgresServer, RayCluster, S3Server
from tests.support.service import Service
from tests.support.tls_proxy import TlsProxy

WORKER_TIMEOUT_SECONDS = 8
S3_LATENCY_SECONDS = 0.08  # as to a distant store; jobs then last through several faults on little CPU
LONG_PAUSE_SECONDS = 40  # longer than any request to S3 or to the API waits


class Stack(ExitStack):
    """PostgreSQL, S3 over HTTPS, MLflow, two Ray nodes, the API with its own worker, and a second queue worker."""

    def __init__(self, folder, random):
        super().__init__()
        self.folder, self._random = folder, random
        self._pauses = {}  # by server, the timer that ends it

    def start(self):
        def folder(name):
            (self.folder / name).mkdir()
            return self.folder / name

        self.s3 = self.enter_context(S3Server(folder("s3")))
        self.https = self.enter_context(TlsProxy(self.s3.url, folder("https"), S3_LATENCY_SECONDS))
        self.postgres = self.enter_context(PostgresServer(folder("postgres")))
        mlflow = self.enter_context(MlflowServer(folder("mlflow")))
        os.environ.update(self.s3.environment)
        self.ray = RayCluster()
        self.callback(self.ray.stop, head=True)
        self.ray.start()
        self.prefix, token = self.s3.new_prefix(), secrets.token_hex(16)
        environment = self.postgres.environment | mlflow.environment | self.ray.environment | self.https.environment
        environment |= {
            "PIMA_HOME": str(self.folder / "home"),
            "PIMA_API_TOKEN": token,
            "PIMA_STORAGE_ROOTS": f"{self.prefix},{self.folder / 'disk'}",
            "PIMA_SAMPLES": f"{self.prefix}/samples",
            "PIMA_S3_PATIENCE_SECONDS": "2",
            "PIMA_WORKER_TIMEOUT_SECONDS": str(WORKER_TIMEOUT_SECONDS),
        }
        self.api = self.enter_context(Service(["serve"], environment, self.folder))
        self.worker = self.enter_context(Service(["worker"], environment, self.folder))
        self.client = self.enter_context(self.api.client(token))
        self.callback(self.end_pauses)

    def faults(self):
        """Each with its weight. A fault returns False if it found nothing to hit."""
        return {
            self.kill_a_ray_worker: 22,
            self.kill_the_second_node: 8,
            self.kill_the_head: 6,
            self.kill_the_queue_worker: 8,
            self.kill_the_api: 8,
            self.kill_the_database: 7,
            self.pause_the_database: 15,
            self.pause_the_store: 15,
            self.pause_the_queue_worker: 4,
            self.drop_connections_to_the_store: 7,
        }

    def kill_a_ray_worker(self):
        with suppress(IndexError, psutil.NoSuchProcess):
            return self._random.choice(self.ray.workers()).kill()
        return False

    def kill_the_second_node(self):
        self.ray.stop()
        self.ray.start()

    def kill_the_head(self):
        self.ray.stop(head=True)
        time.sleep(self._random.uniform(0, 8))
        self.ray.start()

    def kill_the_queue_worker(self):
        self._kill(self.worker)

    def kill_the_api(self):
        self._kill(self.api)

    def kill_the_database(self):
        self._end_pause(self.postgres)
        self.postgres.restart()

    def pause_the_database(self):
        self._pause(self.postgres, self._length_of_a_pause())

    def pause_the_store(self):
        self._pause(self.s3, self._length_of_a_pause())

    def pause_the_queue_worker(self):
        """It is given up, and then wakes as a second writer of its jobs' runs."""
        self._pause(self.worker, 2 * WORKER_TIMEOUT_SECONDS, children=False)

    def drop_connections_to_the_store(self):
        self.https.handshakes_to_drop = self._random.randint(1, 20)

    def end_pauses(self):
        for server in list(self._pauses):
            self._end_pause(server)

    def _kill(self, service):
        """Only the process itself: its children must end by themselves."""
        self._end_pause(service)
        assert service.process.poll() is None, f"it had died by itself: see {service.log}"
        service.process.kill()
        service.process.wait()
        service.restart()

    def _length_of_a_pause(self):
        return LONG_PAUSE_SECONDS if self._random.random() < 0.1 else self._random.uniform(1, 8)

    def _pause(self, server, seconds, children=True):
        """It ends by itself, so that other faults can come during it."""
        self._end_pause(server)
        parent = psutil.Process(server.process.pid)
        parent.suspend()
        family = [parent, *(parent.children(recursive=True) if children else [])]
        _each(psutil.Process.suspend, family)
        self._pauses[server] = threading.Timer(seconds, _each, (psutil.Process.resume, family))
        self._pauses[server].start()

    def _end_pause(self, server):
        if timer := self._pauses.pop(server, None):
            timer.join()


def _each(action, processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            action(process)
