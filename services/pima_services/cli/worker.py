"""`pima worker`."""

from typing import Annotated, Literal

import typer

from pima_services.cli.options import RayAddress
from pima_services.cli.serve import Host


def worker(
    only: Annotated[
        Literal["train", "clear"] | None, typer.Option("--only", help="Take one kind of job.  [default: both]")
    ] = None,
    host: Host = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option("--port", metavar="N", min=0, max=65535, help="Answer /healthz and /readyz here.")
    ] = None,
    ray_address: RayAddress = None,
) -> None:
    """Run jobs from the queue, and fire its schedules.

    The queue is in PIMA_HOME, or in the PostgreSQL database at PIMA_DATABASE_URL. Start as many workers as you like.
    On SIGTERM or Ctrl-C a worker hands its running jobs back.
    """
    from pima_services.api.server import work
    from pima_services.jobs.job import Kind
    from pima_services.settings import Settings

    work(Settings.load(ray_address=ray_address), [Kind(only)] if only else [], host, port)
