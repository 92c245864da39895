"""A network at one snapshot, as a case."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pima_core.formats.pypsa import grid, offers, omissions
from pima_core.formats.pypsa.components import View
from pima_core.formats.pypsa.loading import load_network
from pima_core.formats.pypsa.snapshots import position_of, span, times_of
from pima_core.grid.case import Case


def parse_network(data: bytes, source: str, snapshot: int | str | None) -> Case:
    """The problem that PyPSA poses when it optimises this snapshot alone; by default the first."""
    network, notices = load_network(data, source)
    times = times_of(network.snapshots)
    view = View(network, source, {0 if snapshot is None else position_of(snapshot, times, source): 1.0})
    notices += [*omissions.check(view, one_hour=True), *grid.area_notices(view), *_notices(view)]
    if snapshot is None and len(times) > 1:
        notices.append(f"{span(times)}; this is the first, and --snapshot chooses another")
    return replace(case_of(view, with_storage=True), notices=tuple(notices))


def case_of(view: View, *, with_storage: bool) -> Case:
    generators = offers.generators(view, with_storage=with_storage)
    return Case(view.source, grid.BASE_MVA, grid.buses(view), generators, grid.branches(view), offers.dc_lines(view))


def _notices(view: View) -> Iterator[str]:
    units, storage = view["generators"], view["storage_units"]
    if names := units.listed(units.switches("committable") & ~offers.must_be_off(units)):
        yield f"the committable {names} are all on; only a study commits units"
    if names := units.listed(np.isfinite(offers.hourly_ramp(units))):
        yield f"the ramp limits of {names} do not bind in a single hour"
    if names := storage.listed(storage.active):
        yield f"{names} follow the generators, and keep no charge for later; in a study they are batteries"
    if (weighting := view.weighting("objective")) != 1:
        yield f"costs are for one hour; PyPSA's objective counts this snapshot {weighting:g} times"
