"""`pima stream`."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.request_flags import with_flags_of

if TYPE_CHECKING:
    from pima_core.simulation.options import SpanOptions


@with_flags_of(options.day_flags, "day_options")
def stream(
    source: options.Source,
    *,
    inbox: Annotated[str, typer.Option(metavar="FOLDER", help="The folder or s3:// prefix where files arrive.")],
    out: Annotated[str, typer.Option(metavar="FOLDER", help="The folder or s3:// prefix for runs and the ledger.")],
    once: Annotated[bool, typer.Option("--once", help="Clear the files that are there now, and exit.")] = False,
    settle: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long a file in a folder must stay unchanged.")
    ] = 2,
    poll: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.05, max=86_400, help="Time between looks at the inbox.")
    ] = 1,
    day_options: "SpanOptions",
    no_model: options.NoModel = False,
    no_statistics: options.NoStatistics = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Warm Ray workers; 0 for no Ray.  [default: one a core]")
    ] = None,
    ray_address: options.RayAddress = None,
) -> None:
    """Clear scenario files as they arrive, each exactly once.

    Each file becomes a run in OUT/runs. A bad one is copied to OUT/rejected with the reason, and the stream goes on.
    One line of JSON on stdout says what became of each.

    \b
    Example:
      pima stream study.toml --inbox s3://markets/inbox --out s3://markets/cleared
    """
    from pima_core.errors import InputError
    from pima_services.logs import configure_logging
    from pima_services.realtime.stream import StreamRequest, stream_files
    from pima_services.realtime.stream_ledger import Record
    from pima_services.settings import Settings
    from pima_services.storage import locate

    settings = Settings.load(ray_address=ray_address)
    configure_logging(settings)
    request = StreamRequest(
        source,
        locate(inbox),
        locate(out),
        day_options,
        use_model=not no_model,
        statistics=not no_statistics,
        workers=workers,
        settle_seconds=settle,
        poll_seconds=poll,
        once=once,
    )
    rejected = 0

    def report(record: Record) -> None:
        nonlocal rejected
        rejected += record.status == "rejected"
        print(record.to_json(), flush=True)

    stream_files(request, report, settings)
    if rejected:
        raise InputError(str(request.out / "rejected"), f"files set aside: {rejected}")
