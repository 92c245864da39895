"""`pima serve` and `pima worker` as child processes."""

import os
import sys

import httpx2

from tests.support.processes import Server, answers, free_ports
from tests.support.waiting import eventually


class Service(Server):
    """`arguments` are those of `pima`. Its log goes in `folder`."""

    def __init__(self, arguments, environment, folder):
        (self.port,) = free_ports(1)
        self.url = f"http://127.0.0.1:{self.port}"
        command = [sys.executable, "-m", "pima_services", *arguments, "--port", str(self.port)]
        log = folder / f"{arguments[0]}-{self.port}.log"
        super().__init__(command, log, lambda: answers(f"{self.url}/readyz"), env=os.environ | environment, cwd=folder)

    def client(self, token):
        return Client(self.url, token)


class Client(httpx2.Client):
    def __init__(self, url, token):
        super().__init__(base_url=url, headers={"Authorization": f"Bearer {token}"}, timeout=600, trust_env=False)

    def submit(self, key, **job):
        self.post("/v1/jobs", json=job, headers={"Idempotency-Key": key}).raise_for_status()

    def job(self, key):
        return self.get(f"/v1/jobs/{key}").raise_for_status().json()

    def ended(self, key):
        return eventually(lambda: (job := self.job(key))["finished_at"] and job, seconds=600, every=0.2)

    def result(self, key):
        job = self.ended(key)
        assert job["status"] == "succeeded", job
        return job["result"]
