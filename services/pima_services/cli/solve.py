"""`pima solve`: one plain DC-OPF, as MATPOWER's rundcopf."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_fields
from pima_services.cli.printing import aligned, figure, print_json
from pima_services.wording import counted

if TYPE_CHECKING:
    from pima_core.market.result import Result

_LINES_SHOWN = 10


def solve(
    file: Annotated[str, typer.Argument(metavar="CASE.m", help="A MATPOWER case, .m or .mat.")],
    *,
    as_json: options.Json = False,
    dc_lines: options.DcLines = False,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="ese (pima's own), clarabel, ecos, highs or piqp.")
    ] = "ese",
) -> None:
    """Solve one DC-OPF, as MATPOWER's rundcopf does.

    No load is shed, and wind farms are ordinary units. --json gives the status, the objective in $/h, each bus's
    LMP by its number, and the dispatch and the flows in MW in table order. An infeasible case exits with status 1.
    """
    from pima_core.errors import InfeasibleError
    from pima_core.optimization.optimum import solve_case
    from pima_services.cli.case_file import load_case

    case = load_case(file)
    for message in case.notices:
        notice(f"{case.source}: {message}")
    if (count := int(case.dc_lines.in_service.sum())) and not dc_lines:
        notice(f"{case.source}: {counted(count, 'DC line')} left off, as in MATPOWER; --dc-lines dispatches DC lines")
    try:
        result = solve_case(case, dc_lines=dc_lines, solver=solver)
    except InfeasibleError as error:
        if as_json:
            print_json(
                {"status": "infeasible", "reason": str(error)} | dict.fromkeys(("objective", "lmp", "dispatch", "flow"))
            )
        raise
    if _has_spare_references(result):
        notice(f"{case.source}: an island has several reference buses; pima fixes the angle of the first, MATPOWER all")
    if as_json:
        print_json(_document(result))
    else:
        print_fields(_summary(result))


def _has_spare_references(result: "Result") -> bool:
    from pima_core.grid.case import REFERENCE_BUS

    islands = result.hour.network.island[result.hour.case.buses.kind == REFERENCE_BUS].tolist()
    return len(set(islands)) < len(islands)


def _document(result: "Result") -> dict[str, Any]:
    document = {
        "status": "optimal",
        "objective": float(result.cost[0]),
        "lmp": dict(zip(result.hour.case.buses.number.tolist(), result.lmp()[0].tolist(), strict=True)),
        "dispatch": result.dispatch()[0].tolist(),
        "flow": result.flows()[0].tolist(),
    }
    return document | ({"dc_flow": result.dc_flows()[0].tolist()} if result.hour.dc_lines else {})


def _summary(result: "Result") -> list[tuple[str, str]]:
    import numpy as np

    buses, lmp = result.hour.case.buses, result.lmp()[0]
    lowest, highest = (
        f"{figure(lmp[row])} (bus {buses.number[row]})" for row in (np.nanargmin(lmp), np.nanargmax(lmp))
    )
    islands = len(result.hour.network.reference)
    return [
        ("Status", "optimal, certified"),
        ("Objective", f"{figure(result.cost[0], 4)} $/h"),
        ("Load", f"{figure(buses.load.sum())} MW" + (f" in {islands:,} islands" if islands > 1 else "")),
        ("LMP", f"{lowest} to {highest} $/MWh"),
        ("Congestion", _binding_lines(result)),
    ]


def _binding_lines(result: "Result") -> str:
    from pima_core.market.prices import TIE

    branches, numbers, flows = result.hour.case.branches, result.hour.case.buses.number, result.flows()[0]
    binding = sorted(zip(abs(result.binding.value), result.binding.index, strict=True), key=lambda each: -each[0])
    rows = [
        (
            f"branch_{row + 1}",
            f"{numbers[branches.from_bus[row]]} to {numbers[branches.to_bus[row]]}",
            figure(flows[row]),
            figure(price),
        )
        for price, row in binding
        if price > TIE
    ]
    heading = ("branch", "buses", "MW", "shadow price $/MWh")
    return aligned([heading, *rows], text_columns=2, most=_LINES_SHOWN) if rows else "none"
