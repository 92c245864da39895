import re
from io import BytesIO

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats.cost_table import cost_template, with_costs
from pima_core.formats.matpower import write_case
from pima_core.formats.tables import write_csv
from tests.support.grids import Grid, bus, gen, piecewise, polynomial

GENS = [
    gen(1, 50, piecewise((0, 0), (10, 100), (50, 900)), name="Steps"),
    gen(1, 50, polynomial(0.1, 20, 5, startup=7), name="3"),
    gen(2, 50, piecewise((0, 0), (20, 100), (50, 700)), name="Ridge"),
]
CASE = Grid([bus(1, kind=3), bus(2)], GENS, []).case()


def priced(text):
    return with_costs(CASE, BytesIO(text.encode()), "costs.csv")


def test_a_row_replaces_its_generators_cost_and_leaves_the_others():
    case = priced("Generator;c1 ($/MWh);C0;fuel;note\nridge;;;Wind.;\n1;2,5;4;;new\n")
    assert case.generators.costs.at(np.full(3, 30.0)) == pytest.approx([79, 695, 300])
    assert (case.generators.fuel, case.generators.costs.startup[1]) == (("ng", "ng", "wind"), 7)
    assert case.notices[-1] == "these columns of costs.csv are not used: note"


def test_the_template_as_it_is_changes_nothing():
    write_csv([cost_template(CASE)], file := BytesIO())
    assert write_case(priced(file.getvalue().decode())) == write_case(CASE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generator,c1\n0,5", 'line 2, column generator: "0" is not a generator of grid.m'),
        ("generator,c1\n3,5", '"3" is the name of gen_2 and the number of gen_3'),
        ("generator,c1\n1,5\nSteps,6", "line 3, column generator: gen_1 is already on line 2"),
        ("generator,c2\n1,-5", "line 2, column c2: -5 $/MW²h is negative"),
        ("generator,c1 ($/kWh)\n1,5", "headed c1 or c1 ($/MWh)"),
        ("generator,bus,c1\ngen_3,1,5", "line 2, column bus: gen_3 is at bus 2 in grid.m, not at bus 1"),
        ("generator,c1", "it lists no generator"),
        ("generator,price\n1,5", "it has none of the columns c2, c1, c0 and fuel"),
    ],
)
def test_a_fault_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        priced(text)
