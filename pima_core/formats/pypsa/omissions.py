"""What a network may hold and pima does not model. Each gets a refusal, or a notice that names it."""

import re
from collections.abc import Iterator

import numpy as np

from pima_core.formats.pypsa import attributes, offers
from pima_core.formats.pypsa.components import Components, View
from pima_core.formats.tables.table import listed
from pima_core.grid.fleet import WEATHER_FUELS

AREA_COLUMNS = ("area", "zone", "country")  # not PyPSA's own, but usual
_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")
_NOMINAL = {"generators": "p", "storage_units": "p", "links": "p", "lines": "s", "transformers": "s"}
_NOT_OF_FARMS = (
    "marginal_cost",
    "marginal_cost_quadratic",
    "p_min_pu",
    "p_set",
    "committable",
    "ramp_limit_up",
    "ramp_limit_down",
)


def check(view: View, *, one_hour: bool) -> Iterator[str]:
    """Refuse what cannot be left out without tearing the network apart, and give notice of the rest."""
    links, buses = view["links"], view["buses"]
    view["processes"].refuse(np.ones(len(view["processes"]), bool), "pima does not model sector coupling")
    for port in (name for name in links.static if re.fullmatch(r"bus([2-9]|\d\d+)", name)):
        links.refuse(np.array(links.texts(port)) != "", f"it has a {port}, and pima does not model sector coupling")
    links.refuse(links.differs("delay"), "it has a delay, and pima clears each hour by itself")
    view["storage_units"].refuse(view["storage_units"].differs("sign"), "pima takes no other sign than 1")
    for kind in ("links", "storage_units"):
        for attribute in view[kind].curves.keys() - {"capital_cost"}:
            cause = f"its {attribute} is piecewise, which pima takes for generators' costs only"
            view[kind].refuse(view[kind].curved(attribute), cause)

    carriers = np.array(buses.texts("carrier"))
    if (other := ~np.isin(np.char.lower(carriers), _ELECTRIC)).any():
        kinds = listed(sorted(set(carriers[other].tolist())))
        yield f"pima does not model sector coupling: {kinds} counts as electricity, at {buses.listed(other)}"
    for kind in ("stores", "global_constraints"):
        if names := view[kind].listed(np.ones(len(view[kind]), bool)):
            yield f"left out {names}, which pima does not model"
    for kind, letter in _NOMINAL.items():
        if names := view[kind].listed(view[kind].switches(f"{letter}_nom_extendable")):
            size = f"{letter}_nom_opt" if view.network.is_solved else f"{letter}_nom"
            yield f"pima does not model expansion: the extendable {names} stay at their {size}, with no capital cost"
    for kind in attributes.READ:
        yield from attributes.ignored(view[kind], one_hour=one_hour)
    yield from _of_farms(view["generators"])
    for kind in ("buses", "loads", *_NOMINAL):
        yield from _unknown(view[kind])


def _of_farms(units: Components) -> Iterator[str]:
    weather = np.isin(offers.fuels(units), WEATHER_FUELS)
    for attribute in _NOT_OF_FARMS:
        if names := units.listed(weather & (units.differs(attribute) | units.curved(attribute))):
            yield f"as farms, {names} have no {attribute}: a farm gives what it can, or pays the curtailment penalty"


def _unknown(components: Components) -> Iterator[str]:
    """Attributes and names that PyPSA does not know either, and that may be misspelt."""
    known = {*components.defaults.index, *AREA_COLUMNS, "v_nom"}
    if custom := [str(name) for name in dict.fromkeys([*components.static, *components.series]) if name not in known]:
        yield f"ignored these attributes of {components.kind}, which are not PyPSA's own: {listed(custom)}"
    if unused := components.unused_series:
        yield f"ignored the time series of {listed(unused)} of {components.kind}, as PyPSA does: it takes one value"
    for attribute, table in components.series.items():
        if strays := [str(name) for name in table.columns.difference(components.static.index)]:
            yield f"ignored the {attribute} of {listed(strays)}: there are no such {components.kind}"
