"""What a network may hold and pima does not model. Each gets a refusal, or a notice that names it."""

import re
from collections.abc import Iterator

import numpy as np

from pima_core.arrays import Bools
from pima_core.formats.pypsa.components import Components, View
from pima_core.formats.tables.table import listed

AREA_COLUMNS = ("area", "zone", "country")  # not PyPSA's own, but usual
_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")
_NOMINAL = {"generators": "p", "storage_units": "p", "links": "p", "lines": "s", "transformers": "s"}
_IGNORED = {  # attributes that change PyPSA's answer unless they have their default
    "generators": ("e_sum_min", "e_sum_max", "maintainable", "p_init", "ramp_limit_start_up", "ramp_limit_shut_down"),
    "links": ("committable", "maintainable", "ramp_limit_up", "ramp_limit_down"),
    "storage_units": (
        "p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set", "spill_cost", "marginal_cost_quadratic",
        "marginal_cost_storage",
    ),
    "transformers": ("phase_shift_min", "phase_shift_max"),
    "shunt_impedances": ("g",),  # as in PyPSA's optimisation, though not in its power flow
}  # fmt: skip


def check(view: View) -> Iterator[str]:
    """Refuse what cannot be left out without tearing the network apart, and give notice of the rest."""
    links, buses = view["links"], view["buses"]
    view["processes"].refuse(np.ones(len(view["processes"]), bool), "pima does not model sector coupling")
    for port in (name for name in links.static if re.fullmatch(r"bus([2-9]|\d\d+)", name)):
        links.refuse(np.array(links.texts(port)) != "", f"it has a {port}, and pima does not model sector coupling")
    links.refuse(differs(links, "delay"), "it has a delay, and pima clears each hour by itself")
    view["storage_units"].refuse(differs(view["storage_units"], "sign"), "pima takes no other sign than 1")
    for kind in ("links", "storage_units"):
        for attribute in view[kind].curves.keys() - {"capital_cost"}:
            curved = np.isin(view[kind].names, view[kind].curves[attribute].columns.get_level_values(0))
            view[kind].refuse(curved, f"its {attribute} is piecewise, which pima takes for generators' costs only")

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
    for kind, attributes in _IGNORED.items():
        yield from ignored(view[kind], attributes)
    for kind in ("buses", "loads", *_NOMINAL):
        yield from _unknown(view[kind])


def ignored(components: Components, attributes: tuple[str, ...]) -> Iterator[str]:
    for attribute in attributes:
        if names := components.listed(differs(components, attribute)):
            yield f"ignored {attribute} of {names}"


def differs(components: Components, attribute: str) -> Bools:
    """Whether an attribute has another value than its default, at any snapshot."""
    default = float(components.view.network.components[components.kind].defaults.at[attribute, "default"])
    found = ~np.isclose(np.array(components.static[attribute], dtype=float), default, atol=0, equal_nan=True)
    if attribute in components.series:
        table = components.series[attribute]
        varied = ~np.isclose(table.to_numpy(float), default, atol=0, equal_nan=True).all(axis=0)
        found |= np.isin(components.names, table.columns[varied])
    return found


def _unknown(components: Components) -> Iterator[str]:
    """Attributes and names that PyPSA does not know either, and that may be misspelt."""
    known = {*components.view.network.components[components.kind].defaults.index, *AREA_COLUMNS, "v_nom"}
    if custom := [str(name) for name in dict.fromkeys([*components.static, *components.series]) if name not in known]:
        yield f"ignored these attributes of {components.kind}, which are not PyPSA's own: {listed(custom)}"
    for attribute, table in components.series.items():
        if strays := [str(name) for name in table.columns.difference(components.static.index)]:
            yield f"ignored the {attribute} of {listed(strays)}: there are no such {components.kind}"
