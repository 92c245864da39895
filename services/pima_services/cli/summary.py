"""The closing summary of `pima clear` and `pima demo`."""

import shlex

from pima_services.cli.console import notice, print_fields
from pima_services.registry.store import how_to_open
from pima_services.runs.summary import ClearSummary, CongestedLine, Range


def print_summary(summary: ClearSummary, *, as_json: bool = False, report: str | None = None) -> None:
    for line in summary.notices:
        notice(f"note: {line}")
    if as_json:
        print(summary.model_dump_json(indent=1))
        return
    run = shlex.quote(summary.run)
    print_fields(
        [
            ("Scenarios", _scenarios(summary)),
            ("Rate", _rate(summary)),
            ("Method", _methods(summary)),
            ("Energy price", _range(summary.energy_price, ",.2f", "$/MWh")),
            ("Cost", _range(summary.cost, ",.0f", "$/h")),
            ("Load shed", f"in {summary.shedding:,} of {summary.scenarios:,} scenarios"),
            ("Congested lines", "\n".join(map(_line, summary.congested)) or "none"),
            ("Results", f"{summary.run}\npima export {run} --table scenarios --out scenarios.parquet"),
            ("Report", report or f"pima report {run} --out report.html"),
            ("MLflow", how_to_open() if summary.models else "no model was used"),
        ]
    )


def _scenarios(summary: ClearSummary) -> str:
    hours = f" in hour{'s' * (len(summary.hours) > 1)} {_spans(summary.hours)}" if summary.hours else ""
    infeasible = summary.methods["infeasible"]
    outcome = f"{infeasible:,} infeasible, the rest certified optimal" if infeasible else "all certified optimal"
    return f"{summary.scenarios:,}{hours}, {'all infeasible' if infeasible == summary.scenarios else outcome}"


def _spans(hours: tuple[int, ...]) -> str:
    """As `--hours` takes them: 7, 16-18."""
    firsts, lasts = [h for h in hours if h - 1 not in hours], [h for h in hours if h + 1 not in hours]
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))


def _rate(summary: ClearSummary) -> str:
    if summary.resumed == summary.scenarios:
        return "all had been cleared by an earlier attempt"
    where = f"on {summary.workers} Ray worker{'s' * (summary.workers > 1)}" if summary.workers else "in this process"
    resumed = f"; {summary.resumed:,} were already cleared" if summary.resumed else ""
    return (
        f"{summary.rate:,.0f} scenarios/s {where}, with start-up and storage ({summary.seconds:.1f} s in all){resumed}"
    )


def _methods(summary: ClearSummary) -> str:
    shares = (
        f"{count / summary.scenarios:.2%} {method}" + (f" ({count:,})" if 0 < count < summary.scenarios / 1000 else "")
        for method, count in summary.methods.items()
        if count or method != "infeasible"
    )
    return ", ".join(shares)


def _range(values: Range | None, form: str, unit: str) -> str:
    return "none" if values is None else f"{values.min:{form}} to {values.max:{form}} {unit}, mean {values.mean:{form}}"


def _line(line: CongestedLine) -> str:
    binds = f"binds in {line.share:.1%}, at a mean of {line.mean_shadow_price:,.2f} $/MWh"
    return f"branch_{line.branch} (bus {line.from_bus} to {line.to_bus}) {binds}"
