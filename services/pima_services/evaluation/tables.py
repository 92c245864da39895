"""The findings as a Markdown page."""

from collections.abc import Iterable, Mapping, Sequence

from pima_core.learning.accuracy import GROUPS
from pima_services.evaluation import paper
from pima_services.evaluation.trials import PUBLISHED, Finding

INTRODUCTION = """\
Each trial has {design.samples:,} training and {design.test_samples:,} test samples, from seed {design.seed}.
"As published" is the classifier and the equivalent system of equations, with no certificate and no repair."""
BESIDE_THE_PAPER = """\
The paper's figures are in brackets. Its 1,814-bus NYISO model is not public: the New York hours that have the same
names here are on a larger, synthetic stand-in, so the two sets of figures are not of the same problem."""
AS_PUBLISHED = """\
The LMP error is the mean absolute error at the worst bus in $/MWh, against certified answers that were found without
a classifier. A guess whose equations have no solution gets their least-squares one. As in the paper, cost recovery
counts the units that the classifier takes to be free."""
CERTIFIED = """\
The same classifiers, with the certificate and repair. Here cost recovery counts the scenarios in which every unit meets
inequality (7), which a unit held at its minimum does not."""


def page(findings: Sequence[Finding], images: Iterable[str]) -> str:
    design = findings[0].trial.design
    published = [finding for finding in findings if finding.trial.variant == PUBLISHED]
    sections = [
        "# The method as published, beside certified clearing",
        INTRODUCTION.format(design=design),
        "## Misclassification (Table III)",
        misclassification(published),
        "## Prices and market checks as published",
        AS_PUBLISHED,
        _market(published),
        "## Prices and market checks in pima",
        CERTIFIED,
        _certified(published),
        f"## Load-flow inputs and loss weights, at {_percent(max(design.noises))} noise",
        _variants([finding for finding in findings if finding.trial.noise == max(design.noises)]),
        "## Figures",
        *(f"![{image}](<{image}>)" for image in images),
    ]
    return "\n\n".join(sections) + "\n"


def misclassification(findings: Sequence[Finding]) -> str:
    """Table III, with the paper's own figure in brackets for an hour that has the name of one of its six."""
    rows, above, compared = [], [], False
    for finding in findings:
        theirs = _in_the_paper(finding)
        ours = {group: finding.accuracy.mistakes[group].share for group in GROUPS}
        cells = [_percent(ours[group]) + (f" ({_percent(theirs[group])})" if theirs else "") for group in GROUPS]
        rows.append([*_trial(finding), *cells, f"{finding.accuracy.right_first_time:.1%}"])
        if theirs and finding.trial.noise == max(paper.NOISES):
            compared = True
            above += [f"{finding.trial.name} {group}" for group in GROUPS if ours[group] > theirs[group]]
    table = _table(["Hour", "Noise", *map(str.capitalize, GROUPS), "Right first time"], rows)
    if not any(map(_in_the_paper, findings)):
        return table
    verdict = f"\n\nAbove the paper's at 15% noise: {', '.join(above) or 'none'}." if compared else ""
    return f"{BESIDE_THE_PAPER}\n\n{table}{verdict}"


def _in_the_paper(finding: Finding) -> Mapping[str, float] | None:
    """Its figures are of its own market alone."""
    return None if finding.trial.hour.market else paper.misclassified(finding.trial.name, finding.trial.noise)


def _market(findings: Sequence[Finding]) -> str:
    def row(finding: Finding) -> list[str]:
        accuracy = finding.accuracy
        shares = (f"{share:.1%}" for share in (accuracy.singular, accuracy.revenue_adequate))
        unrecovered = f"{accuracy.unrecovered_units:,} of {accuracy.free_units:,}"
        return [*_trial(finding), _price(accuracy.lmp_error.max()), *shares, unrecovered]

    headings = ["Hour", "Noise", "LMP error", "No solution", "Revenue adequate", "Costs not recovered"]
    return _table(headings, map(row, findings))


def _certified(findings: Sequence[Finding]) -> str:
    shares = ("predicted", "repaired", "solver", "revenue_adequate", "cost_recovered", "strong_duality")

    def row(finding: Finding) -> list[str]:
        ours = finding.certified
        return [*_trial(finding), f"{ours['lmp_error_max']:.1g}", *(f"{ours[name]:.1%}" for name in shares)]

    headings = ["Hour", "Noise", "LMP error", *(name.replace("_", " ").capitalize() for name in shares)]
    return _table(headings, map(row, findings))


def _variants(findings: Sequence[Finding]) -> str:
    def row(finding: Finding) -> list[str]:
        figures = finding.figures()
        groups = (_percent(figures[f"misclassified_{group}"]) for group in GROUPS)
        errors = _price(figures["lmp_error_max"]), f"{figures['dispatch_error_max']:,.2f}"
        return [
            _text(finding.trial.name),
            finding.trial.variant,
            *groups,
            f"{figures['right_first_time']:.1%}",
            *errors,
        ]

    headings = ["Hour", "Training", *map(str.capitalize, GROUPS), "Right first time", "LMP error", "Dispatch error, MW"]
    return _table(headings, map(row, findings))


def _trial(finding: Finding) -> tuple[str, str]:
    return _text(finding.trial.name), _percent(finding.trial.noise)


def _text(name: str) -> str:
    return "".join(f"\\{letter}" if letter in "\\|<>[]*`" else letter for letter in name)


def _percent(share: float) -> str:
    """Three digits, and a bare 0 only for none at all."""
    return f"{float(f'{100 * share:.3g}'):.6f}".rstrip("0").rstrip(".") + "%" if share else "0"


def _price(error: float) -> str:
    return f"{error:,.0f}" if error >= 100 else f"{error:.2f}" if error >= 0.1 else f"{error:.4f}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Markdown that also reads well as plain text."""
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
