"""`pima verify`: recheck a stored run, apart from the code that made it."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from pima_core.intervals import Interval
from pima_core.wording import counted
from pima_services.cli import options
from pima_services.cli.console import progress_bars
from pima_services.cli.printing import aligned, print_json
from pima_services.runs import layout

if TYPE_CHECKING:
    from pima_core.verification.audit import Audit, Finding
    from pima_services.runs.run import Run


def verify(
    run: options.RunLocation,
    *,
    resolve: Annotated[
        int, typer.Option(metavar="N", min=0, help="Scenarios to solve again with a general solver.")
    ] = 10,
    sample: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Recheck about N random scenarios.  [default: all]")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Chooses the random scenarios.")] = 0,
    days: options.Days = None,
    as_json: options.Json = False,
    unfinished: options.Unfinished = False,
) -> None:
    """Recheck a run's answers with plain NumPy, and solve some again.

    Every optimality condition is computed afresh from the case that the run holds, without the compiled path.
    Each interval must begin from the outputs and charges that the one before left. The exit status is 1 if any fails.
    """
    from pima_core.errors import PimaError
    from pima_core.verification.audit import Audit
    from pima_services.runs.run import open_run

    opened = open_run(run, unfinished=unfinished)
    intervals = opened.chosen(options.parse_days(days))
    scenarios = sum(opened.about.counts[interval] for interval in intervals)
    audit = Audit(resolve, seed, share=sample / scenarios if sample else 1.0)
    _carry_out(audit, opened, intervals, scenarios)
    faults = _record_faults(opened, audit, scenarios) + [
        _fault(finding, opened) for finding in audit.findings if finding.failed
    ]
    if not audit.findings:
        faults.append("no scenario was checked")
    if as_json:
        counts = {"scenarios": audit.scenarios, "infeasible": audit.infeasible, "undecided": audit.undecided}
        print_json({"passed": not faults, **counts, "faults": faults, "conditions": list(map(asdict, audit.findings))})
    else:
        print(_table(audit) + ("" if faults else "\nThe run passes."))
    if faults:
        raise PimaError("\n  ".join([f"{run} does not pass:", *faults]))


def _carry_out(audit: "Audit", run: "Run", intervals: list[Interval], scenarios: int) -> None:
    with progress_bars() as progress:
        for key, ids, result in run.cleared(intervals):
            audit.check(key, ids.to_pylist(), result, lambda done: progress("Rechecking", done, scenarios))
        for done, total in audit.resolve():
            progress("Solving again", done, total)


def _record_faults(run: "Run", audit: "Audit", scenarios: int) -> list[str]:
    """Where the run's files disagree with its own record of them."""
    faults = [
        f"{record.file} is not the market that was cleared: its fingerprint differs"
        for interval, record in run.plan.records.items()
        if record.fingerprint and run.markets[interval].fingerprint != record.fingerprint
    ]
    for name in sorted({*(record.file for record in run.plan.hours), *filter(None, [run.plan.base_file])}):
        if not faults and layout.market_file((run.location / name).read(), name.rpartition(".")[2]) != name:
            faults.append(f"{name} is not the market that was cleared: its content has changed")
    if run.finished and audit.scenarios != scenarios:
        faults.append(f"it holds {counted(audit.scenarios, 'scenario')}, and should hold {scenarios:,}")
    return faults


def _fault(finding: "Finding", run: "Run") -> str:
    hour = "" if finding.worst_hour is None else f" of hour {finding.worst_hour}"
    hour += "" if finding.worst_minute is None else f", minute {finding.worst_minute}"
    hour += f" of {finding.worst_day}" * (len(run.days) > 1)
    where = f'{counted(finding.failed, "scenario")}, worst in "{finding.worst_scenario}"{hour}'
    return f'"{finding.statement}" fails in {where}'


def _table(audit: "Audit") -> str:
    rows = [
        (
            each.statement,
            each.unit,
            f"{each.checked:,}",
            f"{each.failed:,}",
            f"{each.worst:.1e}",
            f"{each.tolerance:.0e}",
        )
        for each in audit.findings
    ]
    lines = [
        f"{counted(audit.scenarios, 'scenario')}, {audit.infeasible:,} marked infeasible",
        aligned([("condition", "unit", "checked", "failed", "worst", "allowed"), *rows], text_columns=2),
    ]
    return "\n".join(
        lines
        + (
            [f"No solver reached an optimum within the limits for {counted(audit.undecided, 'scenario')}."]
            * bool(audit.undecided)
        )
    )
