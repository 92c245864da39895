"""Round trips, and files that are cut short or damaged."""

from contextlib import suppress
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.matpower import parse_case, write_case
from pima_core.market.hour import Hour
from tests.support.grids import branch, bus, dc_line, gen, mat_bytes, polynomial, random_grid

NAMES = ["O'Hare", "100% ]; wind", 'say "hi"', "Zürich…", "a ... b", "%{", ""]
CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD] = idx_bus;
if mpc.baseMVA > 1 && 1
    k = find(mpc.bus(:, PD) ~= 0);
    mpc.bus(k, [PD 4]) = mpc.bus(k(1:end), [PD, 4]) ./ sqrt(2^2)';
end
"""


def odd_grid(seed):
    """A random grid that also has every rarer feature."""
    rng, grid = np.random.default_rng(seed), random_grid(seed)
    first, second = grid.buses[0][0], grid.buses[1][0]
    grid.buses.append(bus(10**9 + seed, rng.normal(), kind=4, shunt=rng.normal(), area=7))
    grid.gens.append(gen(first, np.inf, polynomial(*rng.random(3), startup=5, shutdown=2), min_mw=-np.inf, ramp_30=9))
    grid.gens.append(gen(second, 10, (1, 0, 0, 0), status=0))
    grid.branches.append(branch(first, second, -rng.random(), tap=1.05, shift=rng.normal(), angles=(0, 12), status=0))
    grid.dc_lines.append(dc_line(first, second, 30, min_mw=-5, fixed_loss=1, loss_share=rng.random() / 10))
    for unit in grid.gens:
        unit.name = NAMES[rng.integers(len(NAMES))]
    return grid


def assert_same(one, other):
    for field in fields(one):
        first, second = getattr(one, field.name), getattr(other, field.name)
        if is_dataclass(first):
            assert_same(first, second)
        elif field.name in ("slope", "intercept"):
            np.testing.assert_allclose(first, second, rtol=1e-12, atol=1e-9)
        elif field.name == "fault":
            assert list(map(bool, first)) == list(map(bool, second))
        elif field.name != "source":
            np.testing.assert_array_equal(first, second, err_msg=field.name)


@pytest.mark.parametrize("seed", range(25))
def test_a_case_survives_both_formats(seed):
    grid = odd_grid(seed)
    case = grid.case()
    assert case.generators.name == tuple(unit.name for unit in grid.gens)
    assert_same(case, parse_case(write_case(case).encode(), "again.m"))
    assert_same(case, parse_case(mat_bytes({"mpc": grid.struct()}, compressed=seed % 2), "again.mat"))


def test_a_text_cut_anywhere_before_the_end_of_its_costs_is_an_input_error():
    text = random_grid(0, buses=4).text()
    for length in range(text.index("];\nmpc.genfuel") + 1):
        with pytest.raises(InputError):
            Hour.of(parse_case(text[:length].encode(), "cut.m"))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_cut_anywhere_is_an_input_error(compressed):
    data = mat_bytes({"mpc": odd_grid(0).struct()}, compressed)
    for length in range(0, len(data), 7):
        with pytest.raises(InputError):
            parse_case(data[:length], "cut.mat")


def damaged(data, rng):
    start = int(rng.integers(len(data)))
    end = start + int(rng.choice([0, 1, 1, 1, 4, 60]))
    elsewhere = int(rng.integers(len(data)))
    signs = b"[]{}()';:,=%.-^e\n 09"
    patches = [b"", rng.bytes(end - start), data[elsewhere : elsewhere + 30], bytes([rng.choice(list(signs))])]
    return data[:start] + patches[rng.integers(len(patches))] + data[end:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["tables.m", "statements.m", "plain.mat", "compressed.mat"])
def test_damage_gives_a_case_or_an_input_error_and_nothing_else(form):
    grid, rng, trials, read = odd_grid(1), np.random.default_rng(0), 400, 0
    intact = grid.text().encode() if form == "statements.m" else b""
    data = {"tables.m": grid.text().encode(), "statements.m": CONVERSIONS.encode()}.get(form)
    data = data or mat_bytes({"mpc": grid.struct()}, compressed=form == "compressed.mat")
    parse_case(intact + data, form)
    for _ in range(trials):
        with suppress(InputError):
            parse_case(intact + damaged(data, rng), form)
            read += 1
    assert read < trials * 0.7
