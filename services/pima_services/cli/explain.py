"""`pima explain`: why a bus has its price in one scenario."""

import math
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import typer

from pima_core.intervals import days_in_words, place_in
from pima_core.wording import counted
from pima_services.cli import options
from pima_services.cli.printing import aligned, figure, print_json, printable

if TYPE_CHECKING:
    from pima_core.explanation.price import Explanation, Sensitivity

_ROWS_SHOWN = 10


def explain(
    run: options.RunLocation,
    *,
    scenario: Annotated[str, typer.Option(metavar="ID", help="The scenario's id; sampled ones count from 0.")],
    bus: Annotated[str, typer.Option("--bus", metavar="BUS", help="Its number in the case, its label or its name.")],
    hour: Annotated[
        int | None, typer.Option(metavar="H", help="The hour of a study, if the scenario is in several.")
    ] = None,
    minute: Annotated[
        int | None, typer.Option(metavar="M", help="The minute at which the interval begins, if the hour has several.")
    ] = None,
    day: Annotated[
        str | None, typer.Option("--day", metavar="DATE", help="The day of a study, if the run has several.")
    ] = None,
    split: options.Split = options.Against.LOAD,
    as_json: options.Json = False,
    unfinished: options.Unfinished = False,
) -> None:
    """Explain one price: its parts, its marginal units, its sensitivities.

    The LMP is split into energy, losses and each binding limit's share. The sensitivity to each input is exact, and
    is given for more and for less, which differ where the scenario sits on a limit.
    """
    from pima_core.errors import InputError
    from pima_core.explanation.price import explain_price
    from pima_core.results.elements import chosen_rows
    from pima_services.runs.run import open_run

    opened = open_run(run, unfinished=unfinished)
    intervals = opened.chosen(options.parse_days(day), None if hour is None else [hour])
    if intervals[0].day != intervals[-1].day:
        raise InputError(run, f"the run has the days {days_in_words(opened.days)}: choose one with --day")
    if minute is not None or intervals[0].minutes < 60:
        intervals = [opened.interval(hour, day, minute)]
    found = {each.interval: each.result for each in opened.cleared(intervals, [scenario])}
    if len(found) > 1:
        hours = ", ".join(str(interval.hour) for interval in found)
        raise InputError(run, f'scenario "{scenario}" is in hours {hours}: choose one with --hour')
    [(interval, result)] = found.items()
    number = bus if bus.isdecimal() else result.hour.case.buses.number[chosen_rows(opened.bus_labels(), bus)[0]]
    explanation = explain_price(result, int(number))
    if as_json:
        place = {"hour": interval.hour, "minute": interval.minute if interval.start else None, "day": interval.day}
        print_json({"scenario": scenario} | place | asdict(explanation))
        return
    when = "" if interval.hour is None else f", {place_in(opened.intervals, interval)}"
    print(f"Bus {explanation.bus}, scenario {printable(scenario)}{when}: {figure(explanation.lmp, 4)} $/MWh")
    print(f"\n{_parts(explanation, split is options.Against.LOAD)}")
    for section in (_reserves, _marginal_units, _sensitivities):
        if text := section(explanation):
            print(f"\n{text}")


def _parts(explanation: "Explanation", by_load: bool) -> str:
    parts = explanation.load_weighted if by_load else explanation
    energy = "the load-weighted price" if by_load else f"at reference bus {explanation.reference_bus}"
    rows = [
        ("Part of the price", "$/MWh", "flow MW", "shadow price", "PTDF"),
        (f"energy, {energy}", figure(parts.energy, 4), "", "", ""),
    ]
    if parts.losses if by_load else explanation.loss_factor:
        losses = "against the load's" if by_load else f"at a factor of {figure(explanation.loss_factor, 4)}"
        rows.append((f"losses, {losses}", figure(parts.losses, 4), "", "", ""))
    lines = [
        replace(line, share=line.load_weighted_share, ptdf=line.load_weighted_ptdf) if by_load else line
        for line in explanation.lines
    ]
    lines.sort(key=lambda line: -abs(line.share))
    for line in lines[:_ROWS_SHOWN]:
        remark = f", {figure(line.overload_mw)} MW over" if line.overload_mw else ""
        remark += ", at its angle limit" if line.limit == "angle" else ""
        numbers = figure(line.share, 4), figure(line.flow_mw), figure(line.shadow_price, 4), figure(line.ptdf, 4)
        rows.append((line.name + remark, *numbers))
    if rest := lines[_ROWS_SHOWN:]:
        rows.append((counted(len(rest), "other limit"), figure(sum(line.share for line in rest), 4), "", "", ""))
    low, high = explanation.price_range
    note = f"\nThis price is not unique: any from {figure(low, 4)} to {figure(high, 4)} supports the same dispatch."
    return aligned(rows) + (note if low < high else "")


def _reserves(explanation: "Explanation") -> str:
    rows = [
        (each.name + " (down)" * each.down, figure(each.price, 4), figure(each.required_mw), figure(each.shortage_mw))
        for each in explanation.reserves
    ]
    return aligned([("Reserve", "$/MWh", "required MW", "short MW"), *rows]) if rows else ""


def _marginal_units(explanation: "Explanation") -> str:
    rows = [
        (
            f"{unit.element} {unit.name}",
            unit.kind,
            "" if unit.bus is None else str(unit.bus),
            figure(unit.output_mw),
            figure(unit.marginal_cost, 4),
            figure(unit.next_mw, 4),
        )
        for unit in explanation.marginal_units
    ]
    heading = ("Marginal", "", "bus", "MW", "cost $/MWh", "part of the next MW")
    return aligned([heading, *rows], text_columns=2, most=_ROWS_SHOWN) if rows else "No unit is between its limits."


def _sensitivities(explanation: "Explanation") -> str:
    """Inputs that no binding limit sets apart have the same slopes, and share a row."""
    alike: dict[tuple[str, str], list[Sensitivity]] = {}
    for each in sorted(explanation.sensitivities, key=_falling_effect):
        slopes = _slope(each.slope_up, each.jump_up), _slope(each.slope_down, each.jump_down)
        alike.setdefault(slopes, []).append(each)
    rows = [
        (
            f"{first.input} {first.name}".strip() + (f" and {counted(len(others), 'other')}" if others else ""),
            figure(first.mw + sum(each.mw for each in others)),
            *slopes,
        )
        for slopes, (first, *others) in alike.items()
    ]
    heading = ("Sensitivity, $/MWh per MW", "MW", "going up", "going down")
    return aligned([heading, *rows], most=_ROWS_SHOWN) if rows else "This hour has no uncertain inputs."


def _falling_effect(each: "Sensitivity") -> tuple[bool, float, float]:
    jumps = any(abs(jump) > 0 for jump in (each.jump_up, each.jump_down))
    slopes = [round(abs(slope), 6) for slope in (each.slope_up, each.slope_down) if not math.isnan(slope)]
    return not jumps, -max(slopes, default=0.0), -each.mw


def _slope(slope: float, jump: float) -> str:
    return figure(slope, 6) + (f" after a jump of {figure(jump, 4)}" if jump and not math.isnan(jump) else "")
