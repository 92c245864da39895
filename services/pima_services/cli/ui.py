"""`pima ui`: MLflow's UI on the embedded store."""

import socket
from typing import Annotated

import typer

from pima_services.cli.console import notice


def ui(port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="Port on 127.0.0.1.")] = 5000) -> None:
    """Open MLflow, to review the models in a browser.

    If MLFLOW_TRACKING_URI names a server, this only prints its address.
    """
    from pima_core.errors import PimaError
    from pima_services.registry import store, tracking
    from pima_services.settings import Settings

    settings = Settings.load()
    if url := store.server_url(settings):
        print(url)
        return
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise PimaError(f"cannot listen on port {port} ({error.strerror}): choose another with --port") from None
    print(f"http://127.0.0.1:{port}{tracking.first_page(settings)}", flush=True)
    notice(f"MLflow on {store.public_uri(settings)} answers there in a few seconds. Ctrl-C stops it.")
    store.become_ui(settings, port)
