"""From a request to an order, and from an order to the same pipelines that the command line calls."""

from pathlib import Path
from typing import Any, TypeVar, cast

from pima_services.day_ahead.request import TrainRequest
from pima_services.jobs.job import Kind, Order
from pima_services.progress import Progress
from pima_services.realtime.request import ClearRequest
from pima_services.runs import layout
from pima_services.storage import LocalPath, Location, locate

Request = TypeVar("Request", bound=TrainRequest | ClearRequest)
Roots = tuple[str, ...]


def within(roots: Roots | None, address: str) -> Location:
    """A relative path starts at the first root. Without roots it starts at the working folder, and may go anywhere."""
    return locate(address, base=locate(roots[0]), roots=roots) if roots else locate(address)


def order_for(request: TrainRequest | ClearRequest, roots: Roots | None = None) -> Order:
    """The request with absolute locations, which mean the same to a worker started in another folder."""
    kind = Kind.CLEAR if isinstance(request, ClearRequest) else Kind.TRAIN
    # Without the defaults, a request stays equal to itself when a later version adds a field.
    stored = _located(request, roots).model_dump(mode="json", exclude_defaults=True)
    return Order(kind=kind, request=stored, roots=roots)


def perform(order: Order, progress: Progress, ray_address: str | None = None) -> dict[str, Any]:
    """Do an order's work. Its locations are checked again, since a link may have moved while it waited."""

    def confine(address: str) -> Location:
        return within(order.roots, address)

    if order.kind == Kind.TRAIN:
        from pima_services.day_ahead.pipeline import train_day

        training = _located(TrainRequest.model_validate(order.request), order.roots)
        return train_day(training, progress, confine, ray_address).model_dump(mode="json")

    from pima_services.realtime.pipeline import clear_run

    clearing = _located(ClearRequest.model_validate(order.request), order.roots)
    # Any attempt may follow one that was cut short. Resuming refuses a different run, so none is overwritten.
    clearing = clearing.model_copy(update={"resume": not clearing.overwrite})
    return clear_run(clearing, progress, confine, ray_address).model_dump(mode="json")


def _located(request: Request, roots: Roots | None) -> Request:
    located = request.with_files(lambda address: str(within(roots, address)))
    if isinstance(request, ClearRequest):
        _refuse_links_out(within(roots, request.out))
    return cast(Request, located)


def _refuse_links_out(run: Location) -> None:
    """The pipeline writes below a run's folder without asking, so no link planted there may leave the roots."""
    if isinstance(run, LocalPath) and run.roots:
        for name in layout.FOLDERS:
            for link in filter(Path.is_symlink, (run / name).path.rglob("*")):
                locate(link, base=run)
