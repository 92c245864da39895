""".con, .mon and .sub files."""

import re
from pathlib import Path

import pytest

from pima_core.errors import InputError
from pima_core.formats.cases import parse_case, read_case
from pima_core.formats.psse import contingencies, monitored, read_security, statements, subsystems
from pima_core.market.rules import Interface
from tests.support.grids import Grid, branch, bus, gen

# Rows: 0 and 1 are lines 1-2, 2 is one that is off, 3 and 4 are transformers 2-3, and 5 to 7 are windings.
TEXT = Path(__file__).with_name("four_bus.raw").read_text().replace("1,2,1,0,0,2,'',3", "1,2,1,0,0,2,'',1")
CASE = parse_case(TEXT.encode(), "grid.raw")
SUB = """
SUBSYSTEM 'HIGH'
  KVRANGE 200 300
END
SUBSYSTEM ALL
  AREA 1
  ZONE 7
END
SUBSYSTEM 'BUS 1'
  JOIN
    AREA 1
    KVRANGE 200 300
  END
END
SUBSYSTEM OWNED OWNER 5 END
END
"""


def read(case=CASE, sub=SUB, skip_unknown=False, **texts):
    files = {kind: (text.encode(), f"x.{kind}") for kind, text in (texts | {"sub": sub}).items()}
    return read_security(case, skip_unknown=skip_unknown, **files)


def contingency(name, *actions):
    return "\n".join([f"CONTINGENCY '{name}'", *actions, "END\n"])


def test_contingencies_become_named_outages():
    security = read(
        con=contingency("one", "trip\N{NO-BREAK SPACE}line from bus 2 to bus 1 ckt 2")
        + contingency("two", "OPEN BRANCH FROM BUS 'O'NEIL 230.0' TO BUS 3", "OPEN LINE FROM BUS 1 TO BUS 2 CIRCUIT 1")
        + contingency("star", "OPEN BRANCH FROM BUS 3 TO BUS 1 TO BUS 2 CKT T", "REMOVE SWSHUNT FROM BUS 2")
        + contingency("leg", "OPEN THREEWINDING AT BUS 3 TO BUS 1 TO BUS 2 CKT T")
    )
    assert security.outages == {(1,): "one", (0, 3): "two", (6, 7): "star", (7,): "leg"}  # no star is cut off
    assert (security.watched, security.notices) == (None, ())


@pytest.mark.parametrize(
    ("rule", "outages"),
    [
        ("SINGLE BRANCH IN SUBSYSTEM 'HIGH'", [(0,), (1,)]),
        ("SINGLE BRANCH IN SUBSYSTEM all\nSKIP\n2 TO 1 CKT 2\nEND", [(0,), (3,), (4,), (6, 7)]),
        ("SINGLE TIE FROM SUBSYSTEM 'BUS 1'", [(0,), (1,), (6, 7)]),
        ("SINGLE TIE FROM SUBSYSTEM OWNED", [(0,), (1,), (3,), (4,), (6, 7)]),
        ("SINGLE BRANCH IN SYSTEM HIGH", [(0,), (1,)]),
        ("single branch in kv 230.0", [(0,), (1,)]),
        ("SINGLE TIE FROM ZONE 7", [(0,), (1,), (3,), (4,), (6, 7)]),
        (contingency("x", "REMOVE TRANSFORMER FROM BUS 2 [O'NEIL 230] TO BUS 3 CKT 2 ! in 2030"), [(4,)]),
        ("DOUBLE BRANCH IN SUBSYSTEM HIGH", [(0, 1)]),
        ("PARALLEL BRANCH IN SUBSYSTEM ALL", [(0, 1), (3, 4)]),
        ("PARALLEL TIE FROM SUBSYSTEM HIGH", [(3, 4)]),
        ("BUSDOUBLE TIE FROM BUS 3", [(3, 4), (3, 6, 7), (4, 6, 7)]),
        ("SINGLE BRANCH FROM BUS 1", [(0,), (1,), (6, 7)]),
        ("SINGLE BRANCH IN AREAS 1 2 IN KVRANGE 200 300 / the backbone", [(0,), (1,)]),
        ("SINGLE TIE FROM ZONE 7 TO KV 115", [(3,), (4,), (6, 7)]),
        ("SINGLE BRANCH IN KV 115 3WLOWVOLTAGE", [(6, 7)]),
        ("COM a note\nBUSNAMES\nDEFAULT DISPATCH\nSUBSYSTEM ALL\nEND\nSINGLE LINE IN KV 230\nEND\nEND", [(0,), (1,)]),
    ],
)
def test_rules_expand_over_subsystems(rule, outages):
    assert list(read(con=rule).outages) == outages


def test_a_matpower_case_counts_parallel_branches_and_may_lose_an_idle_bus():
    branches = [branch(1, 2), branch(2, 1), branch(1, 3), branch(3, 2)]
    case = Grid([bus(1, kind=3), bus(2, 50), bus(3)], [gen(1, 100)], branches).case()
    con = contingency("second", "OPEN LINE FROM BUS 1 TO BUS 2 CKT 2") + contingency("tap", "DISCONNECT BUS 3")
    assert read(case, con=con).outages == {(1,): "second", (3,): "tap"}
    with pytest.raises(InputError, match="it selects by owner, which the case does not give"):
        read(case, con="SINGLE TIE FROM SUBSYSTEM OWNED")


def test_a_monitor_file_gives_watched_branches_and_interfaces():
    security = read(
        mon="MONITOR BRANCHES IN SUBSYSTEM HIGH\nMONITOR BRANCH FROM BUS 3 TO BUS 2 CKT 2\n"
        "MONITOR INTERFACE 'INTO 2' RATING 120 MW\n1 2 1\n3 2 1\nEND\nEND"
    )
    assert security.watched.tolist() == [0, 1, 4]
    assert security.interfaces == (Interface("INTO 2", (0, 3), (1, -1), -120, 120),)
    security = read(mon="INTERFACE X RATING 90 100 110 MW\n2 1 1\nEND\nBRANCHES\n2 3 1\nEND\nMONITOR LINES IN KV 230")
    assert (security.watched.tolist(), security.interfaces) == ([0, 1, 3], (Interface("X", (0,), (-1,), -90, 90),))
    assert read(mon="MONITOR LINES IN SYSTEM X", sub="SYSTEM X\nKV 230\nEND").watched.tolist() == [0, 1]
    assert read(mon="MONITOR ALL BRANCHES").watched.tolist() == [0, 1, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("rule", "watched"),
    [
        ("BRANCHES IN SUBSYSTEM ALL KVRANGE 200 300", [0, 1]),
        ("TIES FROM AREA 1 KVRANGE 100 120", [3, 4, 5, 6, 7]),
        ("TIES FROM AREA 1 KVRANGE 200 300", [0, 1, 5, 6, 7]),
        ("BRANCH FROM BUS 2 TO BUS 3 TO BUS 1 CKT T", [6]),
        ("BRANCHES\n3, 2, '2'\n1 2 3 T\nEND", [4, 5]),
    ],
)
def test_a_monitor_rule_counts_to_its_last_word(rule, watched):
    assert read(mon=f"MONITOR {rule}").watched.tolist() == watched


def test_a_multi_section_line_is_lost_watched_and_skipped_whole():
    case = read_case(Path(__file__).with_name("small") / "con_multi_section_line/grid.raw")
    security = read(
        case,
        con="SINGLE BRANCH IN AREA 1\nSKIP\n2 TO 1 CKT &1\nEND",
        mon="BRANCHES\n1 2 &1\nEND\nINTERFACE BACK RATING 5\n2 1 &1\nEND",
    )
    assert (list(security.outages), security.watched.tolist()) == ([(0,)], [1, 2])
    assert security.interfaces == (Interface("BACK", (2,), (-1,), -5, 5),)
    assert list(read(case, con=contingency("section", "OPEN LINE FROM BUS 1 TO BUS 3")).outages) == [(1,)]


def test_repeats_are_named():
    line = "OPEN LINE FROM BUS 1 TO BUS 2"
    security = read(con=contingency("a", line) + contingency("b", line) + "SINGLE BRANCH IN KV 230\n" * 20_000)
    assert security.outages == {(0,): "a", (1,): ""}
    assert re.fullmatch(r"x.con: left out b, line 8, .* and 19,993 more: repeats an earlier one", *security.notices)


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("con", "SINGLE BRANCH IN SUBSYSTEM HIGH OPENEND"),
        ("con", "SINGLE BRANCH IN AREA 1 TO AREA 2"),
        ("con", "INCLUDE more.con"),
        ("con", "END\nSINGLE TIE FROM AREA 1"),
        ("con", "SKIP\n1 TO 2 ALL\nEND"),
        ("con", contingency("x", "OPEN LINE FROM BUS 2 TO BUS 3 CKT 1 2")),
        ("con", contingency("x", "OPEN LINE FROM BUS 2 TO BUS 3", "CLOSE LINE FROM BUS 1 TO BUS 2 CKT B")),
        ("con", contingency("x", "OPEN LINE FROM BUS 2 TO BUS 3 CKT &1")),
        ("con", contingency("x", "DISCONNECT BUS 'NOWHERE 230'")),
        ("con", contingency("x", "OPEN LINE FROM BUS 2 TO BUS 3 CKT *")),
        ("con", contingency("x", "OPEN LINE FROM BUS 2 TO BUS 3 CKT 1!note")),
        ("con", "CONTINGENCY x OPEN LINE FROM BUS 1 TO BUS 2\nOPEN LINE FROM BUS 2 TO BUS 3\nEND"),
        ("con", "SINGLE BRANCH IN SUBSYSTEM HIGH KVRANGE 300 200"),
        ("mon", "MONITOR BRANCHES IN SUBSYSTEM HIGH KVRANGE 300 200"),
        ("mon", "MONITOR TIES FROM SUBSYSTEM HIGH EXCEPT 3"),
        ("mon", "MONITOR BRANCHES\n2 3 1 and 2\nEND"),
        ("mon", "MONITOR INTERFACE W RATING 5 MVAR\n1 2\nEND"),
        ("sub", "EXCEPT BUS 1"),
        ("sub", "KVRANGE 300 200"),
    ],
)
def test_what_is_not_understood_is_refused_unless_allowed(kind, line):
    texts = {"con": "SINGLE BRANCH IN SUBSYSTEM HIGH\n", "mon": "MONITOR BRANCHES IN SUBSYSTEM HIGH\n"}
    texts["sub"] = "SUBSYSTEM OTHER\nTURBINETYPE 5\nEND\nSUBSYSTEM HIGH KV 230\n"
    texts[kind] += line
    texts["sub"] += "\nEND"
    with pytest.raises(InputError, match=rf"x\.{kind}, line \d: .* may not be secure: .* security.skip_unknown = true"):
        read(**texts)
    security = read(skip_unknown=True, **texts)
    assert (list(security.outages), security.watched.tolist(), security.interfaces) == ([(0,), (1,)], [0, 1], ())
    assert re.match(rf"x\.{kind}: the result may not be secure: left out line \d", *security.notices)


def test_the_limits_hold(monkeypatch):
    with pytest.raises(InputError, match="line 2001: the file has more than the limit of 2,000 rules"):
        read(con="".join(f"SINGLE BRANCH IN AREAS 1 {number + 2}\n" for number in range(3000)))
    monkeypatch.setattr(contingencies, "MAX_OUTAGES", 12)
    with pytest.raises(InputError, match="line 2: the rules up to here make more than the limit of 12 outages"):
        read(con="SINGLE BRANCH IN SUBSYSTEM ALL\nDOUBLE BRANCH IN SUBSYSTEM ALL")


def test_whatever_is_left_out_is_named():
    line = "OPEN LINE FROM BUS 1 TO BUS 2"
    security = read(
        con=contingency("kept", line)
        + contingency("stale", line, "OPEN LINE FROM BUS 1 TO BUS 9")
        + contingency("unit", line + " CKT 2", "REMOVE MACHINE 1 FROM BUS 1")
        + contingency("made up", "SET BUS 1 GENERATION TO 50 PERCENT DISPATCH", "SUBSYSTEM ALL", "END")
        + "SINGLE UNIT IN SUBSYSTEM ALL",
        mon="MONITOR VOLTAGE RANGE ALL BUSES 0.9 1.1\nMONITOR INTERFACE FREE\n1 2\nEND\n"
        "MONITOR BRANCHES\n1 4\n1 2\nEND\nMONITOR TIES FROM SUBSYSTEM ALL",
        sub=SUB.replace("ZONE 7", "KVRANGE 1 5"),
    )
    assert list(security.outages.values()) == ["kept"]
    subjects = ["KVRANGE adds", "stale: the case has no branch 1-9", "unit, made up, SINGLE UNIT"]
    subjects += ["voltage range", "interface FREE", "no branch 1-4"]
    assert all(subject in notice for subject, notice in zip(subjects, security.notices, strict=True)), security.notices


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"con": "SINGLE BRANCH IN SUBSYSTEM HIHG"}, "x.con, subsystem HIHG: the .sub file has none of this name"),
        ({"con": contingency("a", "OPEN LINE FROM BUS 8 TO BUS 9")}, "x.con: it has no outage of a branch of grid.raw"),
        ({"con": "CONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 2"}, "line 1"),
        ({"mon": "MONITOR INTERFACE W RATING 5\n1 4\nEND"}, "x.mon, interface W: the case has no branch 1-4"),
        ({"mon": "MONITOR INTERFACE W RATING 5\n1 2\n1 x\nEND"}, 'x.mon, line 3, interface W: "1 x" is not understood'),
        ({"mon": "BRANCHES\n1 4\nEND"}, "x.mon: it monitors no branch and no interface of grid.raw; not watched"),
    ],
)
def test_a_fault_is_refused_with_its_place(texts, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(**texts)


def test_a_description_may_repeat_the_action_and_a_third_bus_may_be_zero():
    con = "CONTINGENCY a OPEN LINE FROM BUS 1 TO BUS 2\nOPEN LINE FROM BUS 1 TO BUS 2 TO BUS 0\nEND"
    assert read(con=con).outages == {(0,): "a"}


def test_a_rule_that_chooses_nothing_is_named():
    security = read(con="SINGLE BRANCH IN KV 230\nSINGLE TIE FROM SUBSYSTEM ALL\n")
    assert security.notices == ('x.con: line 2, "SINGLE TIE FROM SUBSYSTEM ALL", chooses no branch',)


@pytest.mark.parametrize(
    ("module", "limit", "texts"),
    [
        (statements, "MAX_REPEATS", {"con": "SINGLE BRANCH IN KV 230\n" * 5}),
        (monitored, "MOST_INTERFACES", {"mon": "MONITOR INTERFACE A RATING 5\n1 2\nEND\n" * 5}),
        (subsystems, "MAX_SELECTORS", {"sub": "SUBSYSTEM A\n" + "BUS 1\n" * 5 + "END"}),
        (subsystems, "MAX_JOINS", {"sub": "SUBSYSTEM A\n" + "JOIN BUS 1 END\n" * 5 + "END"}),
    ],
)
def test_a_file_is_refused_where_it_passes_a_limit(monkeypatch, module, limit, texts):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match=r"line \d+: .*more than the limit of"):
        read(**texts)
