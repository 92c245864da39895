"""`pima explain`: why a bus has its price in one scenario."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options
from pima_services.cli.printing import aligned, figure, print_json, printable

if TYPE_CHECKING:
    from pima_core.explanation.price import Explanation

_UNITS_SHOWN = 10


def explain(
    run: options.RunLocation,
    *,
    scenario: Annotated[str, typer.Option(metavar="ID", help="The scenario's id; sampled ones count from 0.")],
    bus: Annotated[int, typer.Option(metavar="NUMBER", help="The bus's number in the case.")],
    hour: Annotated[
        int | None, typer.Option(metavar="H", help="The hour of a study, if the scenario is in several.")
    ] = None,
    as_json: options.Json = False,
    unfinished: options.Unfinished = False,
) -> None:
    """Explain one price: its parts, its marginal units, its sensitivities.

    The LMP is split into energy and each binding line's share. The sensitivity to each farm is exact, and is given
    for more wind and for less, which differ where the scenario sits on a limit.
    """
    from pima_core.errors import InputError
    from pima_core.explanation.price import explain_price
    from pima_services.runs.run import open_run

    opened = open_run(run, unfinished=unfinished)
    found = {
        key: result for key, _, result in opened.results(scenarios=[scenario], hours=None if hour is None else [hour])
    }
    if len(found) > 1:
        raise InputError(run, f'scenario "{scenario}" is in hours {", ".join(map(str, found))}: choose one with --hour')
    [(key, result)] = found.items()
    explanation = explain_price(result, bus)
    if as_json:
        print_json({"scenario": scenario, "hour": key} | asdict(explanation))
        return
    when = "" if key is None else f", hour {key}"
    print(f"Bus {bus}, scenario {printable(scenario)}{when}: {figure(explanation.lmp, 4)} $/MWh")
    for section in (_parts, _marginal_units, _sensitivities):
        print(f"\n{section(explanation)}")


def _parts(explanation: "Explanation") -> str:
    rows = [
        ("Part of the price", "", "$/MWh", "flow MW", "shadow price", "PTDF"),
        ("energy", f"at reference bus {explanation.reference_bus}", figure(explanation.energy, 4), "", "", ""),
    ]
    for line in explanation.lines:
        ends = f"{line.from_bus} to {line.to_bus}" + (", at its angle limit" if line.limit == "angle" else "")
        numbers = figure(line.share, 4), figure(line.flow_mw), figure(line.shadow_price, 4), figure(line.ptdf, 4)
        rows.append((line.branch, ends, *numbers))
    low, high = explanation.price_range
    note = f"\nThis price is not unique: any from {figure(low, 4)} to {figure(high, 4)} supports the same dispatch."
    return aligned(rows, text_columns=2) + (note if low < high else "")


def _marginal_units(explanation: "Explanation") -> str:
    rows = [
        (
            f"{unit.element} {unit.name}",
            unit.kind,
            str(unit.bus),
            figure(unit.output_mw),
            figure(unit.marginal_cost, 4),
            figure(unit.next_mw, 4),
        )
        for unit in explanation.marginal_units
    ]
    heading = ("Marginal", "", "bus", "MW", "cost $/MWh", "part of the next MW")
    return aligned([heading, *rows], text_columns=2, most=_UNITS_SHOWN) if rows else "No unit is between its limits."


def _sensitivities(explanation: "Explanation") -> str:
    rows = [
        (
            f"{each.input} {each.name}",
            figure(each.mw),
            _slope(each.slope_up, each.jump_up),
            _slope(each.slope_down, each.jump_down),
        )
        for each in sorted(
            explanation.sensitivities, key=lambda each: (not (each.jump_up or each.jump_down), -abs(each.slope_up))
        )
    ]
    heading = ("Sensitivity, $/MWh per MW", "MW", "going up", "going down")
    return aligned([heading, *rows]) if rows else "This hour has no farms."


def _slope(slope: float, jump: float) -> str:
    return figure(slope, 6) + (f" after a jump of {figure(jump, 4)}" if jump and not math.isnan(jump) else "")
