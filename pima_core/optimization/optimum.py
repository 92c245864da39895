"""Certified optima, whichever solver finds them."""

from importlib.util import find_spec

from pima_core.arrays import Floats
from pima_core.errors import InfeasibleError, InputError
from pima_core.grid.case import Case
from pima_core.market.hour import Hour
from pima_core.market.result import Result

SOLVERS = ("ese", "clarabel", "ecos", "highs", "piqp")  # the first is the compiled path, and by far the fastest


def check_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError("solver", f'"{solver}" is not one of {", ".join(SOLVERS)}')
    if solver == "ecos" and find_spec("ecos") is None:
        raise InputError(
            "solver", "ecos is not installed: `pip install ecos` (it needs a C compiler), or choose clarabel"
        )


def solve_scenarios(hour: Hour, inputs: Floats, solver: str = "ese") -> Result:
    """Ground truth. A general solver's answers are blurry, so each is polished by the ESE and then certified."""
    from pima_core.ese.engine import Engine

    check_solver(solver)
    engine = Engine(hour)
    return engine.clear(inputs) if solver == "ese" else engine._clear_by_solver(inputs, solver)


def solve_case(case: Case, *, dc_lines: bool = False, solver: str = "ese") -> Result:
    """One plain DC-OPF, as MATPOWER's `rundcopf`: no shedding, and farms are ordinary units."""
    return solve_forecast(Hour.of(case, farms=(), shed_penalty=None, dc_lines=dc_lines), solver)


def solve_forecast(hour: Hour, solver: str = "ese") -> Result:
    """The optimum at the forecast, or an error that says why there is none."""
    result = solve_scenarios(hour, hour.expected[None], solver)
    if not result.feasible[0]:
        from pima_core.optimization.infeasibility import why_infeasible

        raise InfeasibleError(f"{hour.case.source}: no feasible dispatch: {why_infeasible(hour, hour.expected)}")
    return result
