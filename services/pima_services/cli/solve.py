"""`pima solve`: one plain DC-OPF, as MATPOWER's rundcopf."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_core.wording import counted
from pima_services.cli import options
from pima_services.cli.console import notice, print_fields, print_notices
from pima_services.cli.printing import print_json

if TYPE_CHECKING:
    from pima_core.grid.case import Case
    from pima_core.market.result import Result


def solve(
    file: Annotated[
        str,
        typer.Argument(
            metavar="CASE", help="From MATPOWER (.m, .mat), PSS/E (.raw), PyPSA (.nc, a folder) or RTS-GMLC."
        ),
    ],
    *,
    split: options.Split = options.Against.REFERENCE,
    as_json: options.Json = False,
    market: options.Market = None,
    dc_lines: options.DcLines = False,
    costs: options.Costs = None,
    snapshot: options.Snapshot = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="ese (pima's own), clarabel, ecos, highs or piqp.")
    ] = "ese",
) -> None:
    """Solve one DC-OPF, as MATPOWER's rundcopf does.

    No load is shed, and wind farms are ordinary units. --json gives the status, the objective in $/h, each bus's
    LMP by its number, and the dispatch and the flows in MW in table order. With --market it adds the LMP's parts,
    the binding limits, overloads, interfaces and reserves. An infeasible case exits with status 1.
    """
    from pima_core.errors import InfeasibleError
    from pima_services.cli.case_file import load_case
    from pima_services.cli.solution import solution_document, solution_summary

    case = load_case(file, costs=costs, snapshot=snapshot)
    for message in case.notices:
        notice(f"{case.source}: {message}")
    if (count := int(case.dc_lines.in_service.sum())) and not (dc_lines or case.dc_lines.always_on):
        notice(f"{case.source}: {counted(count, 'DC line')} left off, as in MATPOWER; --dc-lines dispatches DC lines")
    try:
        result = _solve(case, market, dc_lines, solver)
    except InfeasibleError as error:
        if as_json:
            print_json(
                {"status": "infeasible", "reason": str(error)} | dict.fromkeys(("objective", "lmp", "dispatch", "flow"))
            )
        raise
    if _has_spare_references(result):
        notice(f"{case.source}: an island has several reference buses; pima fixes the angle of the first, MATPOWER all")
    if as_json:
        print_json(solution_document(result))
    else:
        print_fields(solution_summary(result, split is options.Against.LOAD))


def _solve(case: "Case", market: str | None, dc_lines: bool, solver: str) -> "Result":
    from pima_core.market.hour import Hour
    from pima_core.optimization.markets import apply_market
    from pima_core.optimization.optimum import solve_case, solve_forecast

    if market is None:
        return solve_case(case, dc_lines=dc_lines, solver=solver)
    from pima_core.formats.ramp_check import ramp_warnings
    from pima_services.case_files import fetch_market

    hour = apply_market(Hour.of(case, farms=(), shed_penalty=None, dc_lines=dc_lines), fetch_market(market, case))
    for message in hour.rules.notices:
        notice(message)
    print_notices((), ramp_warnings(case) if hour.rules.reserves else ())
    return solve_forecast(hour, solver)


def _has_spare_references(result: "Result") -> bool:
    from pima_core.grid.case import REFERENCE_BUS

    islands = result.hour.network.island[result.hour.case.buses.kind == REFERENCE_BUS].tolist()
    return len(set(islands)) < len(islands)
