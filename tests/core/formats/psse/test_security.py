""".con, .mon and .sub files."""

import re
from pathlib import Path

import pytest

from pima_core.errors import InputError
from pima_core.formats.cases import parse_case
from pima_core.formats.psse import read_security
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


def read(case=CASE, sub=SUB, **texts):
    return read_security(case, **{kind: (text.encode(), f"x.{kind}") for kind, text in (texts | {"sub": sub}).items()})


def contingency(name, *actions):
    return "\n".join([f"CONTINGENCY '{name}'", *actions, "END\n"])


def test_contingencies_become_named_outages():
    security = read(
        con=contingency("one", "trip\N{NO-BREAK SPACE}line from bus 2 to bus 1 ckt 2")
        + contingency("two", "OPEN BRANCH FROM BUS 'O'NEIL 230.0' TO BUS 3", "OPEN LINE FROM BUS 1 TO BUS 2 CIRCUIT 1")
        + contingency("star", "OPEN THREEWINDING AT BUS 3 TO BUS 1 TO BUS 2 CKT T", "REMOVE SWSHUNT FROM BUS 2")
    )
    assert security.outages == {(1,): "one", (0, 3): "two", (6, 7): "star"}  # the star point stays connected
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


def test_whatever_is_left_out_is_named():
    line = "OPEN LINE FROM BUS 1 TO BUS 2"
    security = read(
        con=contingency("kept", line)
        + contingency("stale", line, "OPEN LINE FROM BUS 1 TO BUS 9")
        + contingency("unit", line + " CKT 2", "REMOVE MACHINE 1 FROM BUS 1")
        + contingency("odd", "CLOSE LINE FROM BUS 1 TO BUS 2 CKT B")
        + "SINGLE UNIT IN SUBSYSTEM ALL\nPARALLEL CIRCUITS",
        mon="MONITOR VOLTAGE RANGE ALL BUSES 0.9 1.1\nMONITOR INTERFACE FREE\n1 2\nEND\n"
        "MONITOR BRANCHES\n1 4\n1 2\nEND",
        sub=SUB.replace("ZONE 7", "KVRANGE 1 5\nEXCEPT BUS 3"),
    )
    assert list(security.outages.values()) == ["kept"]
    subjects = ["KVRANGE adds", "EXCEPT BUS 3", "stale: the case has no branch 1-9", "unit, SINGLE UNIT", "CLOSE LINE"]
    subjects += ["PARALLEL", "voltage range", "no branch 1-4", "interface FREE"]
    assert all(subject in notice for subject, notice in zip(subjects, security.notices, strict=True)), security.notices


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"con": "SINGLE BRANCH IN SUBSYSTEM HIHG"}, "x.con, subsystem HIHG: the .sub file has none of this name"),
        ({"con": contingency("a", "OPEN LINE FROM BUS 8 TO BUS 9")}, "x.con: it has no outage of a branch of grid.raw"),
        ({"con": "CONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 2"}, "line 1"),
        ({"mon": "MONITOR INTERFACE W RATING 5\n1 4\nEND"}, "x.mon, interface W: the case has no branch 1-4"),
        ({"mon": "MONITOR INTERFACE W RATING 5\n1 2\n1 x\nEND"}, 'x.mon, line 3, interface W: "1 x" is not understood'),
        ({"mon": "bus,name\n1,a"}, "x.mon: it monitors no branch and no interface of grid.raw; left out line 1"),
    ],
)
def test_a_fault_is_refused_with_its_place(texts, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(**texts)
