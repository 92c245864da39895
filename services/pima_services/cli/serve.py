"""`pima serve`."""

from typing import Annotated

import typer

from pima_services.cli.options import RayAddress

Host = Annotated[str, typer.Option("--host", metavar="ADDRESS", help="Listen here; 0.0.0.0 is every interface.")]


def serve(
    host: Host = "127.0.0.1",
    port: Annotated[int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8000,
    root: Annotated[
        list[str] | None,
        typer.Option(
            "--root",
            metavar="FOLDER",
            help="A folder or s3:// prefix that requests may reach; repeat it for more. Relative paths in requests "
            "start at the first.  [default: PIMA_STORAGE_ROOTS, or else PIMA_HOME/data]",
        ),
    ] = None,
    no_worker: Annotated[bool, typer.Option("--no-worker", help="Leave the jobs to `pima worker`.")] = False,
    ray_address: RayAddress = None,
) -> None:
    """Serve the HTTP API, and run its jobs.

    Every route but /healthz and /readyz needs the bearer token: PIMA_API_TOKEN, or else the one that the first start
    writes to PIMA_HOME/api-token. The routes are described at /docs.
    """
    from pima_services.api.server import serve_api
    from pima_services.settings import Settings

    serve_api(Settings.load(storage_roots=root or None, ray_address=ray_address), host, port, with_worker=not no_worker)
