"""Tiny grids for tests, as case files or as `Case`s.

    grid = Grid(
        buses=[bus(1), bus(2, load=90)],
        gens=[gen(1, 200, cost=10), gen(2, 200, cost=(0.1, 30, 0)), farm(2, 20)],
        branches=[branch(1, 2, rating=50)],
    )
    grid.case(), grid.text(), grid.write(tmp_path / "two.m")

Rows are plain lists in MATPOWER's columns, and the text is made here, apart from pima's own writer.
"""

import io
from dataclasses import dataclass, field

import numpy as np
from scipy.io import savemat

from pima_core.formats.matpower import parse_case


def bus(number, load=0, *, kind=1, shunt=0, area=1):
    """A bus row. Where no bus has `kind=3`, the first is the reference."""
    return [number, kind, load, 0, shunt, 0, area, 1, 0, 230, 1, 1.1, 0.9]


def polynomial(*coefficients, startup=0, shutdown=0):
    return [2, startup, shutdown, len(coefficients), *coefficients]


def piecewise(*points, startup=0, shutdown=0):
    """A cost through (MW, $/h) points."""
    return [1, startup, shutdown, len(points), *(value for point in points for value in point)]


@dataclass
class Unit:
    row: list
    cost: list
    fuel: str
    name: str


def gen(at, max_mw, cost=10, *, min_mw=0, status=1, ramp_30=0, fuel="ng", name=""):
    """`cost` is $/MWh, a tuple of coefficients from the highest power, or a row from `polynomial` or `piecewise`."""
    if not isinstance(cost, list):
        cost = polynomial(*cost) if isinstance(cost, tuple) else polynomial(cost, 0)
    return Unit([at, 0, 0, 0, 0, 1, 100, status, max_mw, min_mw, *[0] * 8, ramp_30, 0, 0], cost, fuel, name)


def farm(at, forecast, *, status=1, name=""):
    return gen(at, forecast, 0, status=status, fuel="wind", name=name)


def branch(start, end, x=0.1, *, rating=0, tap=0, shift=0, status=1, angles=(-360, 360)):
    return [start, end, 0.01, x, 0.02, rating, 0, 0, tap, shift, status, *angles]


def dc_line(start, end, max_mw, *, min_mw=0, fixed_loss=0, loss_share=0, status=1):
    return [start, end, status, 0, 0, 0, 0, 1, 1, min_mw, max_mw, 0, 0, 0, 0, fixed_loss, loss_share]


@dataclass
class Grid:
    buses: list
    gens: list
    branches: list = field(default_factory=list)
    dc_lines: list = field(default_factory=list)
    reactive_costs: list = field(default_factory=list)
    base_mva: float = 100
    ending: str = ""  # MATLAB statements after the tables

    def tables(self):
        buses = [list(row) for row in self.buses]
        if all(row[1] != 3 for row in buses):
            buses[0][1] = 3
        costs = [unit.cost for unit in self.gens] + self.reactive_costs
        width = max(map(len, costs), default=0)
        tables = {"bus": buses, "gen": [unit.row for unit in self.gens], "branch": self.branches}
        tables["gencost"] = [row + [0] * (width - len(row)) for row in costs]
        return tables | ({"dcline": self.dc_lines} if self.dc_lines else {})

    def text(self):
        lines = ["function mpc = grid", "mpc.version = '2';", f"mpc.baseMVA = {self.base_mva};"]
        for name, rows in self.tables().items():
            lines += [f"mpc.{name} = [", *("\t" + "\t".join(map(str, row)) + ";" for row in rows), "];"]
        for name, texts in (("genfuel", [u.fuel for u in self.gens]), ("gen_name", [u.name for u in self.gens])):
            if any(texts):
                lines += [f"mpc.{name} = {{", *("\t'" + text.replace("'", "''") + "';" for text in texts), "};"]
        return "\n".join([*lines, self.ending])

    def struct(self):
        """The fields for `mat_bytes`."""
        tables = {name: np.array(rows, float) for name, rows in self.tables().items()}
        fuels, names = (np.array([[getattr(u, key)] for u in self.gens], object) for key in ("fuel", "name"))
        return {"version": "2", "baseMVA": self.base_mva, **tables, "genfuel": fuels, "gen_name": names}

    def case(self):
        return parse_case(self.text().encode(), "grid.m")

    def write(self, path):
        path.write_text(self.text(), encoding="utf-8")
        return path


def mat_bytes(variables, compressed=False):
    file = io.BytesIO()
    savemat(file, variables, do_compression=compressed)
    return file.getvalue()


def windy_triangle():
    """Three buses in two areas, with farms gen_3 ("North") and gen_4 ("South"). Line 1-3 binds in high wind."""
    return Grid(
        buses=[bus(1), bus(2, 60), bus(3, 140, area=2)],
        gens=[
            gen(1, 150, (0.02, 10, 50)),
            gen(3, 200, (0.05, 30, 100), min_mw=10),
            farm(1, 60, name="North"),
            farm(2, 30, name="South"),
        ],
        branches=[branch(1, 2), branch(2, 3), branch(1, 3, rating=80)],
    )


def random_grid(seed, *, buses=None, farms=None):
    """A connected grid of 4 to 12 buses with tied costs, identical parallel lines, radial spurs and tight ratings.

    Every unit can go down to zero, so it is feasible for any wind when load may be shed, and maybe not otherwise.
    """
    rng = np.random.default_rng(seed)
    count = buses or int(rng.integers(4, 13))
    numbers = [int(number) for number in rng.permutation(3 * count)[:count] + 1]
    loads = [int(load) for load in rng.choice([0, 20, 35, 50, 80], count)]
    loads[-1] = loads[-1] or 40
    share = sum(loads) / count
    units = [_random_unit(rng, _pick(rng, numbers), share) for _ in range(count)]
    units.append(gen(units[0].row[0], units[0].row[8], list(units[0].cost)))  # an exact twin
    farm_count = int(rng.integers(1, 4)) if farms is None else farms
    units += [farm(_pick(rng, numbers), round(share * rng.uniform(0.5, 2.5), 1)) for _ in range(farm_count)]
    rows = [bus(number, load, area=1 + row % 2) for row, (number, load) in enumerate(zip(numbers, loads, strict=True))]
    return Grid(rows, units, _random_branches(rng, numbers, share))


def _pick(rng, values):
    return values[rng.integers(len(values))]


def _random_unit(rng, at, share):
    size, price = round(share * _pick(rng, [1, 1.5, 2, 3])), _pick(rng, [0, 10, 20, 20, 30, 45])
    steps = piecewise((0, 0), (size / 2, price * size / 2), (size, (price + 5) * size))
    return gen(at, size, _pick(rng, [price, price, steps, (0.05, price, 100), (0.2, price, 0)]))


def _random_branches(rng, numbers, share):
    meshed = max(len(numbers) * 2 // 3, min(len(numbers), 3))
    ends = [(_pick(rng, numbers[:row]), numbers[row]) for row in range(1, len(numbers))]
    ends += [tuple(int(end) for end in rng.choice(numbers[:meshed], 2, replace=False)) for _ in range(meshed // 2 + 1)]
    branches = [
        branch(start, end, _pick(rng, [0.05, 0.1, 0.1, 0.25]), rating=round(share * _pick(rng, [0, 0.5, 1, 1, 2])))
        for start, end in ends
    ]
    return branches + [list(_pick(rng, branches)) for _ in range(2)]
