"""A tiny grid for each convention of MATPOWER's DC model, with its answer worked out by hand.

Most are two buses: a unit at 10 $/MWh at bus 1, and a unit at 30 $/MWh with 100 MW of load at bus 2.
"""

import math
from dataclasses import dataclass

from tests.support.grids import Grid, branch, bus, dc_line, gen, piecewise, polynomial

NONE = math.nan
DEGREE = 1000 * math.radians(1)  # MW per degree on a branch of x = 0.1, on a base of 100 MVA


@dataclass
class Convention:
    grid: Grid
    objective: float
    lmp: list
    dispatch: list
    flow: list
    dc_lines: bool = False


def pair(*branches, load=100, shunt=0, **tables):
    return Grid([bus(1), bus(2, load, shunt=shunt)], [gen(1, 300, 10), gen(2, 300, 30)], list(branches), **tables)


def congested(grid, *flow):
    """The pair's answer when its branches, all from 1 to 2, can carry no more than `flow`."""
    sent = sum(flow)
    return Convention(grid, 10 * sent + 30 * (100 - sent), [10, 30], [sent, 100 - sent], list(flow))


def free(grid, *flow):
    return Convention(grid, 1000, [10, 10], [100, 0], list(flow))


def one_bus(load, *gens, **tables):
    return Grid([bus(1, load)], list(gens), **tables)


LOSSY = dc_line(1, 2, 50, fixed_loss=1, loss_share=0.1)
STEPS = piecewise((10, 100), (40, 400), (60, 800))  # 10 $/MWh, then 20

CONVENTIONS = {
    "rating": congested(pair(branch(1, 2, rating=40)), 40),
    "rating against the branch": Convention(pair(branch(2, 1, rating=40)), 2200, [10, 30], [40, 60], [-40]),
    "zero is no rating": free(pair(branch(1, 2, rating=0)), 100),
    "1e10 is no rating": free(pair(branch(1, 2, rating=1e10)), 100),
    # A tap of 2 halves the susceptance, and a tap of 0 is 1.
    "tap": congested(pair(branch(1, 2, tap=0, rating=40), branch(1, 2, tap=2)), 40, 20),
    # Both branches have one angle difference, and the shifter carries a degree's worth less.
    "phase shifter": congested(pair(branch(1, 2, rating=40), branch(1, 2, shift=1)), 40, 40 - DEGREE),
    "phase shifter with a tap, at its rating": congested(
        pair(branch(1, 2), branch(1, 2, tap=0.5, shift=-1, rating=50)), 25 - DEGREE, 50
    ),
    "another MVA base": congested(pair(branch(1, 2, angles=(-4, 4)), base_mva=50), 2 * DEGREE),
    "shunt": congested(pair(branch(1, 2, rating=40), load=70, shunt=30), 40),
    "negative load": Convention(
        Grid([bus(1, -30), bus(2, 100)], [gen(1, 300, 10)], [branch(1, 2)]), 700, [10, 10], [70], [100]
    ),
    # Susceptances of 10 and -4: the second carries -0.4 times the first.
    "negative reactance": congested(pair(branch(1, 2, rating=50), branch(1, 2, -0.25)), 50, -20),
    "zero reactance": congested(pair(branch(1, 2), branch(1, 2, 0, rating=40)), 0, 40),
    "branch out of service": congested(pair(branch(1, 2, rating=40), branch(1, 2, rating=1, status=0)), 40, 0),
    "generator out of service": Convention(
        one_bus(50, gen(1, 99, (1, 0, 1, 500), min_mw=20, status=0), gen(1, 99, 30)), 1500, [30], [0, 50], []
    ),
    "isolated bus": Convention(
        Grid(
            [bus(1), bus(3, 70, kind=4), bus(2, 100)],
            [gen(1, 300, 10), gen(3, 300, (1, 500), min_mw=5)],
            [branch(1, 3), branch(3, 2), branch(1, 2)],
        ),
        1000, [10, NONE, 10], [100, 0], [0, 0, 100],
    ),
    "islands": Convention(
        Grid(
            [bus(1), bus(3), bus(2, 100), bus(4, 20), bus(5, 5, kind=3)],
            [gen(1, 300, 10), gen(3, 300, (0.5, 30, 0)), gen(5, 300, 70)],
            [branch(1, 2), branch(3, 4), branch(2, 3, status=0)],
        ),
        1000 + 800 + 350, [10, 50, 10, 50, 70], [100, 20, 5], [100, 20, 0],
    ),
    # 2/3 of what goes from 900 to 7 takes the direct branch, and 1/3 of what goes from 40000 to 7.
    "any numbering, and a loop": Convention(
        Grid(
            [bus(40000), bus(7, 90, kind=3), bus(900)],
            [gen(900, 300, 10), gen(40000, 300, 30)],
            [branch(900, 7, rating=50), branch(900, 40000), branch(40000, 7)],
        ),
        1500, [30, 50, 10], [60, 30], [50, 10, 40],
    ),
    "angle limit": congested(pair(branch(1, 2, rating=80, angles=(-30, 2))), 2 * DEGREE),
    "rating within the angle limit": congested(pair(branch(1, 2, rating=20, angles=(-2, 2))), 20),
    "angle limit on a phase shifter": congested(pair(branch(1, 2, shift=1, angles=(-30, 4))), 3 * DEGREE),
    "angle limit with negative reactance": congested(pair(branch(1, 2, -0.1, angles=(-2, 30))), 2 * DEGREE),
    "two zeros are no angle limit": free(pair(branch(1, 2, angles=(0, 0))), 100),
    "one zero is an angle limit": Convention(
        Grid([bus(1, 20), bus(2, 100)], [gen(1, 300, 10), gen(2, 300, 30)], [branch(1, 2, angles=(-30, 0))]),
        3200, [10, 30], [20, 100], [0],
    ),
    "360 is no angle limit": free(pair(branch(1, 2, 50, angles=(-360, 360))), 100),
    # The load is worth 25 $/MWh, and takes the 30 MW that the cheap unit has left.
    "dispatchable load": Convention(
        one_bus(50, gen(1, 80, 10), gen(1, 99, 30), gen(1, 0, 25, min_mw=-60)), 800 - 750, [25], [80, 0, -30], []
    ),
    "infinite bounds": Convention(
        one_bus(50, gen(1, math.inf, 10, min_mw=-math.inf), gen(1, 80, 5)), 400 - 300, [10], [-30, 80], []
    ),
    "minimum output and constant cost": Convention(
        one_bus(50, gen(1, 99, 10), gen(1, 99, (30, 7), min_mw=20)), 300 + 607, [10], [30, 20], []
    ),
    # At 20 $/MWh the quadratic unit gives 50 MW, the linear and the constant one 10 each, and the steps the rest.
    "mixed and padded cost rows": Convention(
        one_bus(120, gen(1, 99, (0, 0, 0.1, 10, 5)), gen(1, 60, STEPS), gen(1, 10, (15, 0)), gen(1, 10, polynomial(8))),
        755 + 600 + 150 + 8, [20], [50, 50, 10, 10], [],
    ),
    "piecewise cost above its last point": Convention(one_bus(90, gen(1, 99, STEPS)), 1400, [20], [90], []),
    "piecewise cost below its first point": Convention(one_bus(4, gen(1, 99, STEPS)), 40, [10], [4], []),
    "reactive cost rows": free(pair(branch(1, 2), reactive_costs=[polynomial(1, 0, 9, 9), polynomial(-1, 0, 0)]), 100),
    "DC line left off": congested(pair(branch(1, 2, rating=40), dc_lines=[LOSSY]), 40),
    # 50 MW leave, and 44 arrive.
    "DC line at its limit": Convention(
        pair(branch(1, 2, rating=40), dc_lines=[LOSSY, dc_line(1, 2, 50, fixed_loss=9, status=0)]),
        900 + 480, [10, 30], [90, 16], [40], dc_lines=True,
    ),
    "DC line between islands": Convention(
        pair(load=26, dc_lines=[LOSSY]), 300, [10, 10 / 0.9], [30, 0], [], dc_lines=True
    ),
    "DC line backwards": Convention(
        pair(dc_lines=[dc_line(2, 1, 0, min_mw=-40)]), 2200, [10, 30], [40, 60], [], dc_lines=True
    ),
    "DC line with a cost": Convention(
        pair(dc_lines=[dc_line(1, 2, 500)], ending="mpc.dclinecost = [2 0 0 2 3 0];"),
        1300, [10, 13], [100, 0], [], dc_lines=True,
    ),
    "unit conversion": congested(
        pair(branch(1, 2, rating=40), load=100_000, ending="mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;"), 40
    ),
}  # fmt: skip
