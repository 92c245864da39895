"""A general solver counts against an answer only with one of its own that is feasible and cheaper."""

from dataclasses import replace

import pytest

from pima_core import Engine, Hour, Result
from pima_core.intervals import CASE
from pima_core.optimization.dcopf import DcOpf, Solution, Status
from pima_core.verification.audit import Audit
from tests.support.grids import windy_triangle

HOUR = Hour.of(windy_triangle().case())


def audited(result):
    """The scenarios that the solvers fault, and those that they leave undecided."""
    audit = Audit(resolves=1)
    audit.check(CASE, ["only"], result, lambda _: None)
    list(audit.resolve())
    return sum(each.failed for each in audit.findings if each.name == "ecos_cost"), audit.undecided


@pytest.fixture
def result():
    return Engine(HOUR).clear([[100, 20]])


def test_a_dearer_answer_is_found_out(result):
    totals = result.totals.copy()
    totals[:, 0] *= 1.00001
    answers = result.method_code, result.island_prices, result.binding, result.marginal
    assert audited(Result.of(HOUR, result.inputs, *answers, totals)) == (1, 0)
    assert audited(result) == (0, 0)


@pytest.mark.parametrize(
    ("spoil", "breach", "expected"),
    [
        (lambda found: replace(found, cost=found.cost + 5), (0, 0), (0, 1)),
        (lambda found: replace(found, cost=found.cost - 5), (1e-3, 0), (0, 1)),
        (lambda found: replace(found, cost=found.cost - 5), (1e-6, 5), (0, 0)),
        (lambda found: replace(found, cost=found.cost - 5), (1e-6, 1), (1, 0)),
        (lambda _: Solution(Status.INFEASIBLE), (0, 0), (0, 1)),
    ],
    ids=["dearer", "infeasible", "cheaper by its rounding", "cheaper", "gives up"],
)
def test_a_solver_is_believed_only_as_far_as_its_answer_holds(result, monkeypatch, spoil, breach, expected):
    solve = DcOpf.solve
    monkeypatch.setattr(DcOpf, "solve", lambda *arguments: spoil(solve(*arguments)))
    monkeypatch.setattr(DcOpf, "breach", lambda _: breach)
    assert audited(result) == expected


def test_a_breach_is_measured_in_mw_and_priced_at_the_shadow_prices(result):
    statement = DcOpf(HOUR)
    statement.solve(result.inputs[0], "clarabel")
    assert statement.breach() == pytest.approx((0, 0), abs=1e-6)
    statement._output.value = statement._output.value - [0, 0.002, *[0] * (len(HOUR.injections) - 2)]
    assert statement.breach() == pytest.approx((0.2, 0.2 * result.lmp()[0, 2]), rel=1e-4)
