"""The report of a comparison: what was changed, and what did not change."""

import pytest

from pima_core import Hour
from pima_core.analysis.what_if import common_intervals, compare_runs
from pima_services.report.comparison import render_comparison
from pima_services.report.edits import edits_between
from pima_services.report.names import Names
from tests.services.report.pages import chosen, rows, search
from tests.services.report.spans import write_span
from tests.support.grids import Grid, branch, bus, farm, gen, windy_triangle
from tests.support.runs import cleared, run_pima

SPURS = range(2, 32)


def star(rating, narrow):
    """Each spur has 50 MW of load and a dear unit. The line to bus 2 always binds; those to 3 and 4 may."""
    gens = [gen(1, 5000, 10), farm(1, 5), *(gen(at, 99, 20 + at) for at in SPURS)]
    ratings = dict.fromkeys(SPURS, rating) | {2: 10, narrow: 40}
    lines = [branch(1, at, rating=mw) for at, mw in ratings.items()]
    return Grid([bus(1), *(bus(at, 50) for at in SPURS)], gens, lines)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("star")
    base = cleared(star(60, narrow=3).write(folder / "base.m"), folder / "base", sample=5)
    other = cleared(star(70, narrow=4).write(folder / "new.m"), folder / "rebuilt", sample=4)
    return render_comparison(compare_runs(base, other, common_intervals(base, other)))


def test_it_names_the_runs_and_lists_the_limits_that_bind_as_before(show, report):
    page = show(report)
    assert page.locator("#limits thead th").all_inner_texts() == ["Limit", "Change", "Before (base)", "After (rebuilt)"]
    assert not {"RUN", "OTHER"} & set(page.inner_text("body").split())
    assert "has 5 scenarios and rebuilt 4" in page.inner_text("#summary")
    assert {label.strip(): hours for label, *hours in rows(page, "#limits")} == {
        "bus 1 – bus 2 (branch 1)": ["0.00", "1.00", "1.00"],
        "bus 1 – bus 3 (branch 2)": ["−1.00", "1.00", "0.00"],
        "bus 1 – bus 4 (branch 3)": ["1.00", "0.00", "1.00"],
    }
    assert "2 limits bind after the change" in page.inner_text(".findings")


def test_it_counts_the_buses_that_move_and_shows_both_ways(show, report):
    page = show(report, phone=True)
    assert page.inner_text("#moved") == "Of 31 buses, the mean price falls at 1 and rises at 1."
    assert [(row[0].strip(), *row[2:]) for row in rows(page, ".beside")] == [
        ("bus 3", "23.00", "10.00"),
        ("bus 4", "10.00", "24.00"),
    ]
    page.tap(".beside >> text=bus 3")
    assert dict(rows(page, "#chosen"))["Before (base)"] == "23.00 $/MWh"
    page.go_back()
    assert chosen(page) == ["Bus 4"]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_of_many_changed_branches_only_those_that_bind_have_rings(show, report):
    page = show(report)
    assert "29 branches: rating changed" in page.inner_text("#edits")
    assert "29 branches were changed, too many to mark" in page.inner_text(".guide")
    ringed = set()
    for _ in range(3):
        page.click("#next-ring")
        ringed.add(chosen(page)[0])
    assert ringed == {"bus 1 – bus 3 (branch 2)", "bus 1 – bus 4 (branch 3)"}
    search(page, "branch 20")
    assert "Changed: rating from 60 MW to 70 MW. It binds in neither run" in page.inner_text("#chosen-lines")


def edits_of(before, after):
    pairs = [tuple(Hour.of(grid.case()) for grid in pair) for pair in zip(before, after, strict=True)]
    groups = edits_between(pairs, Names.of(pairs[0][1].case, None))
    return [f"{edit.label}: {edit.text}" for group in groups for edit in group.edits]


def test_rows_that_only_shift_are_not_called_changed():
    grid = windy_triangle()
    del grid.branches[0]
    grid.branches.append(branch(2, 3, rating=25))
    grid.gens.insert(0, gen(2, 40, name="Peaker"))
    assert edits_of([windy_triangle()], [grid]) == [
        "bus 2 – bus 3 (branch 3): added (rating 25 MW)",
        "bus 1 – bus 2 (branch 1): removed",
        "Peaker (gen 1): added (greatest output 40 MW)",
    ]
    assert edits_of([grid], [grid]) == []


def test_a_change_in_some_hours_says_in_how_many():
    changed = [windy_triangle() for _ in range(3)]
    changed[0].branches[2] = branch(1, 3, status=0)
    changed[1].buses[1], changed[2].buses[1] = bus(2, 70), bus(2, 90)
    for grid in changed:
        grid.gens[0] = gen(1, 150, (0.02, 12.5, 50))
    assert edits_of([windy_triangle()] * 3, changed) == [
        "bus 1 – bus 3 (branch 3): rating from 80 MW to none in 1 of 3 hours",
        "bus 1 – bus 3 (branch 3): taken out of service in 1 of 3 hours",
        "gen 1 at bus 1: linear cost from 10 $/MWh to 12.5 $/MWh",
        "bus 2: load from 60 MW to 80 MW on average in 2 of 3 hours",
    ]


def test_a_changed_rule_is_told():
    case = windy_triangle().case()
    (group,) = edits_between([(Hour.of(case), Hour.of(case, shed_penalty=None))], Names.of(case, None))
    assert group.edits[0][:2] == ("Penalty for shedding", "from 10,000 $/MWh to no shedding")


def test_the_terminal_names_the_runs_and_says_what_it_leaves_out(tmp_path, capfd):
    grid = star(45, narrow=3)
    runs = [
        cleared(each.write(tmp_path / f"{name}.m"), tmp_path / name, sample=count).name
        for name, each, count in [("base", grid, 3), ("wide", star(70, narrow=3), 2)]
    ]
    finished = run_pima(capfd, "compare", *runs)
    assert not {"RUN", "OTHER"} & set((finished.out + finished.err).split())
    assert finished.out.startswith("wide against base, over 2 ")
    assert "base has 3 scenarios and wide 2" in finished.err
    heading, *listed, note = finished.out.split("\n\n")[-2].splitlines()
    assert heading.split()[:7] == ["Bus", "prices", "($/MWh)", "Before", "(base)", "After", "(wide)"]
    assert [line.split()[1] for line in listed] == ["31", "30", "29", "28", "27"]
    assert note.startswith("Of 31 buses, the price falls at 28 and rises at 0. The greatest are shown")


def test_runs_of_several_days_are_compared_by_day(show, span, tmp_path):
    study = write_span(tmp_path, rating=90)
    other = cleared(study, tmp_path / "uprated", like=span.name, options={"days": span.days})
    page = show(render_comparison(compare_runs(span, other, common_intervals(span, other))), phone=True)
    assert "145 hours in 6 days, Tue 30 Oct 2018 to Mon 5 Nov 2018" in page.inner_text("#summary")
    assert "rating from 80 MW to 90 MW" in page.inner_text("#edits")
    costs = [run.frame("summary_by_day").xs("all", level="peak")["cost_mean"] for run in (span, other)]
    shown = [float(row[1].split()[0].replace("−", "-").replace(",", "")) for row in rows(page, "#hours")]
    assert shown == pytest.approx((costs[1] - costs[0]).tolist(), abs=0.51)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
