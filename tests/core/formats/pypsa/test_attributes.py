"""Each attribute in PyPSA's own tables is modelled, named in a notice or refused, or else changes nothing in PyPSA."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pypsa
import pytest

from pima_core.errors import InputError
from pima_core.formats.pypsa import attributes, day, hour
from pima_core.formats.pypsa.components import View
from pima_core.formats.timeseries import day_hours
from tests.support.networks import optimised

NOT_IN_THE_DISPATCH = {"carriers", "line_types", "transformer_types", "shapes", "sub_networks"}
LEFT_OUT_OR_REFUSED = {"stores", "global_constraints", "processes"}  # whole, as test_hour.py shows
OTHER_VALUES = {"carrier": "solar", "bus": "c", "bus0": "c", "bus1": "c", "control": "PV", "type": "x", "unit": "MW"}
TYPES = {"lines": "Al/St 240/40 4-bundle 380.0", "transformers": "160 MVA 380/110 kV"}
UNNOTICED = {
    "buses": {"x": ["hour"], "y": ["hour"]},  # only a study has a map
    "generators": {  # a notice says that in a single hour all are on
        attribute: ["hour"] for attribute in ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
    },
    "storage_units": {"standing_loss": ["hour"], "spill_cost": ["hour"]},  # in PyPSA they need a cycle, and an inflow
    "shunt_impedances": {
        attribute: ["hour", "day"] for attribute in ("bus", "active")
    },  # as in PyPSA, all are left out
}


def small():
    """The attributes are tried on the components called "a"."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2024-06-02", periods=2, freq="12h"))
    n.add("Bus", ["a", "b", "c"], v_nom=100, x=8, y=50)
    n.add("Line", ["a", "b"], bus0=["a", "b"], bus1=["b", "c"], x=10, r=3, s_nom=30, v_ang_max=20)
    n.add("Transformer", "a", bus0="a", bus1="b", x=0.1, s_nom=20)
    n.add("Link", "a", bus0="a", bus1="b", p_nom=5)
    n.add("Load", ["a", "b"], bus=["a", "b"], p_set=[10, 90])
    times = {"min_up_time": 2, "min_down_time": 2, "committable": True}
    n.add("Generator", ["a", "b"], bus=["a", "b"], p_nom=100, marginal_cost=[10, 50], **times)
    n.add("StorageUnit", "a", bus="a", p_nom=8, state_of_charge_initial=7, efficiency_store=0.9)
    n.add("ShuntImpedance", "a", bus="a")
    return n


def other_value(network, kind, attribute):
    value = network.c[kind].static.at["a", attribute]
    if isinstance(value, str):
        return TYPES[kind] if attribute == "type" and kind in TYPES else OTHER_VALUES.get(attribute, "b")
    if isinstance(value, bool | np.bool_):
        return not value
    return value + 1 if isinstance(value, np.integer) else 0.75 * value if np.isfinite(value) and value else 0.5


def inputs(network, kind):
    return [name for name in attributes.inputs(View(network, "", {0: 1.0})[kind]) if name != "name"]


def idle(kind):
    return [*attributes.WITHOUT_EFFECT.get(kind, ()), *attributes.APPLIED_BY_PYPSA.get(kind, ())]


def test_the_tables_name_pypsas_own_kinds_and_attributes():
    network = pypsa.Network()
    kinds = {network.c[name].list_name for name in network.all_components}
    assert kinds == attributes.READ.keys() | NOT_IN_THE_DISPATCH | LEFT_OUT_OR_REFUSED
    for kind, read in attributes.READ.items():
        assert {*read, *idle(kind)} <= {"name", *inputs(network, kind)}


def test_what_is_said_to_change_nothing_leaves_pypsas_optimum_alone():
    network = small()
    for kind in attributes.READ:
        for attribute in set(idle(kind)) - {"g", "b"} if kind == "transformers" else idle(kind):
            network.c[kind].static.loc["a", attribute] = other_value(network, kind, attribute)
    # In both snapshots a sends 30 + 6 + 5 MW to b, whose own unit gives 49. The storage unit gives its 7 MWh.
    assert optimised(network).objective == pytest.approx(10 * (2 * 51 - 7) + 50 * 2 * 49)


@pytest.mark.parametrize("kind", attributes.READ)
def test_every_other_attribute_is_modelled_named_or_refused(kind, monkeypatch):
    network, starts = small(), day_hours(date(2024, 6, 2), "UTC")[:1]
    network.calculate_dependent_values()
    for module in (hour, day):
        monkeypatch.setattr(module, "load_network", lambda *_: (network, []))

    def read():
        try:
            return [
                pickle.dumps(each) for each in (hour.parse_network(b"", "", 0), day.parse_network_day(b"", "", starts))
            ]
        except InputError:
            return [b"refused"] * 2

    plain, static, unnoticed = read(), network.c[kind].static.copy(), {}
    for attribute in set(inputs(network, kind)) - set(idle(kind)):
        network.c[kind].static.loc["a", attribute] = other_value(network, kind, attribute)
        if attribute in ("x", "r", "s_nom", "v_nom", "type", "tap_ratio"):
            network.calculate_dependent_values()
        if same := [mode for mode, a, b in zip(("hour", "day"), plain, read(), strict=True) if a == b]:
            unnoticed[attribute] = same
        network.c[kind].static = static.copy()
        if kind == "buses" and attribute == "v_nom":
            network.calculate_dependent_values()
    assert unnoticed == UNNOTICED.get(kind, {})


def test_a_farms_own_terms_are_named(monkeypatch):
    network = small()
    network.add("Generator", "sea", bus="a", carrier="offwind-ac", p_nom=5, marginal_cost=3)
    network.calculate_dependent_values()
    monkeypatch.setattr(day, "load_network", lambda *_: (network, []))
    notices = day.parse_network_day(b"", "", day_hours(date(2024, 6, 2), "UTC")).case.notices
    assert any(notice.startswith("as farms, generators sea have no marginal_cost") for notice in notices)
