"""Networks that are built with PyPSA, and PyPSA's own answers."""

import numpy as np
import pandas as pd
import pypsa


def meshed(seed, size, snapshots=2):
    """A ring with chords on two voltages, beside a DC triangle, with one of everything that pima reads."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2024-06-01", periods=snapshots, freq="h"))

    def series(names, low, high):
        return pd.DataFrame(rng.uniform(low, high, (snapshots, len(names))), n.snapshots, names)

    def named(prefix, count):
        return [f"{prefix} {number}" for number in range(count)]

    buses, half = np.array(named("bus", size)), size // 2
    n.add(
        "Bus",
        buses,
        v_nom=np.where(np.arange(size) < half, 380, 220),
        x=rng.uniform(5, 9, size),
        y=rng.uniform(48, 52, size),
    )
    ring = np.setdiff1d(np.arange(size), [half - 1, size - 1])
    chords = np.concatenate([rng.permutation(half), half + rng.permutation(size - half)])
    start, end = np.r_[ring, np.arange(size)], np.r_[ring + 1, chords]
    start, end = start[start != end], end[start != end]
    lines = named("line", len(start))
    n.add(
        "Line",
        lines,
        bus0=buses[start],
        bus1=buses[end],
        x=rng.uniform(5, 40, len(lines)),
        r=1,
        s_nom=rng.uniform(40, 120, len(lines)),
        s_max_pu=series(lines, 0.7, 1),
    )
    n.add(
        "Line",
        "typed",
        bus0=buses[0],
        bus1=buses[2],
        type="Al/St 240/40 4-bundle 380.0",
        length=90,
        num_parallel=2,
        s_nom=200,
        v_ang_max=0.1,
    )
    n.add("Line", "off", bus0=buses[1], bus1=buses[2], x=1, s_nom=500, active=False)
    n.add(
        "Transformer",
        "shifter",
        bus0=buses[0],
        bus1=buses[-1],
        x=0.1,
        b=0.02,
        s_nom=300,
        tap_ratio=1.05,
        phase_shift=0.5,
    )
    n.add("Transformer", "standard", bus0=buses[half - 1], bus1=buses[half], type="160 MVA 380/110 kV")
    loads, units, farms = named("load", size), named("unit", size), named("farm", size // 3)
    n.add("Load", loads, bus=buses, p_set=series(loads, 20, 90))
    n.add("Load", "second", bus=buses[1], p_set=7)
    n.add("Load", "idle", bus=buses[1], p_set=500, active=False)
    n.add(
        "Generator",
        units,
        bus=buses,
        carrier="gas",
        p_nom=rng.uniform(120, 250, size),
        p_min_pu=0.02,
        marginal_cost=series(units, 10, 90),
    )
    n.add(
        "Generator", farms, bus=rng.choice(buses, len(farms)), carrier="onwind", p_nom=60, p_max_pu=series(farms, 0, 1)
    )
    n.add("Generator", "in kW", bus=buses[3], sign=1e-3, p_nom=5000, marginal_cost=0.002)
    n.add("Generator", "buyer", bus=buses[2], sign=-1, p_nom=9, marginal_cost=-95)
    n.add("Generator", "fixed", bus=buses[4], p_nom=30, p_set=11, marginal_cost=200)
    n.add("Generator", "retired", bus=buses[4], p_nom=900, active=False)
    n.add("Bus", named("dc", 3), carrier="DC", v_nom=200)
    n.add(
        "Line", named("cable", 3), bus0=named("dc", 3), bus1=["dc 1", "dc 2", "dc 0"], r=[1, 2, 4], s_nom=[12, 50, 50]
    )
    n.add("Load", "platform", bus="dc 1", p_set=20)
    n.add("Generator", "diesel", bus="dc 1", p_nom=50, marginal_cost=300)
    n.add("Link", "converter", bus0=buses[0], bus1="dc 0", p_nom=40, efficiency=0.95, marginal_cost=1)
    n.add("Link", "both ways", bus0=buses[1], bus1=buses[-2], p_nom=25, p_min_pu=-1)
    return n


def optimised(network, snapshots=None):
    """The network, once PyPSA has solved it."""
    status, _ = network.optimize(snapshots, solver_name="highs", log_to_console=False, include_objective_constant=False)
    assert status == "ok"
    return network
