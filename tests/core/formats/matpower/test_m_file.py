"""Case files as people write them, and the statements at their end."""

import codecs

import numpy as np
import pytest

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.matpower import m_file, parse_case, read_case, write_case
from tests.support.grids import windy_triangle

CLEAN = windy_triangle().text()
AFTER_TABLES = CLEAN.count("\n") + 1


def parse(text):
    return parse_case(text.encode(), "grid.m")


def evaluate(statements):
    return m_file.read_fields(f"function mpc = x\n{statements}", "x.m")["x"].value.tolist()


RESPELLED = {
    "commas": CLEAN.replace("\n\t", "\n").replace("\t", ", "),
    "no semicolons": CLEAN.replace(";", ""),
    "one line": CLEAN.replace(";\n", "; ").replace("[\n", "[").replace("{\n", "{"),
    "comments": CLEAN.replace("\n", " % it's 50% ]; done\n"),
    "octave comments": CLEAN.replace("\n", " # ]\n") + "\nendfunction",
    "block comment": CLEAN + "%{\nmpc.baseMVA = 1;\n%{\n%}\nmpc.bus = [];\n%}\n",
    "rows commented out": CLEAN.replace("mpc.bus = [\n", "mpc.bus = [\n%\t9 1 0;\n\n  %{\n 1 2 3\n  %}\n"),
    "continued lines": CLEAN.replace("\t230\t", " ... kV follows\n 230...\n"),
    "exponents": CLEAN.replace("\t140\t", "\t1.4E+02\t").replace("\t60\t", "\t+.6d2\t"),
    "arithmetic": CLEAN.replace("\t140\t", "\t150 - 10\t").replace("\t60\t", "\t120/sqrt(4)\t"),
    "result columns": CLEAN.replace("\t0.9;", "\t0.9\t31.5\t0\t0\t0;").replace("\t360;", "\t360\t1\t2\t3\tNaN;"),
    "no angle columns": CLEAN.replace("\t-360\t360;", ";"),
    "infinite angles": CLEAN.replace("\t-360\t360;", "\t-Inf\tinf;"),
    "double quotes": CLEAN.replace("'", '"'),
    "another struct name": CLEAN.replace("mpc", "grid_data"),
    "a script": "clear; clc\n" + CLEAN.split("\n", 1)[1],
    "declared struct": CLEAN.replace("grid\n", "grid()\nmpc = struct();\n") + "\nend",
    "local function": CLEAN + "return;\nmpc.bus = [];\nfunction y = unused(x)\ny = launch(x);",
    "version 1": CLEAN.replace("mpc.version = '2';", "").replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen]"),
    "non-breaking spaces": CLEAN.replace("\t", "\u00a0"),
    "row of fuels": CLEAN + "mpc.genfuel = {'NG', 'ng' ' Wind ','wind'};",
}


@pytest.mark.parametrize("spelling", RESPELLED)
def test_spelling_does_not_change_the_case(spelling):
    assert RESPELLED[spelling] != CLEAN
    assert write_case(parse(RESPELLED[spelling])) == write_case(parse(CLEAN))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending(encoding, ending):
    text = CLEAN.replace("North", "Côte d''Or; 5% ]").replace("\n", ending)
    assert parse_case(text.encode(encoding), "grid.m").generators.name == ("", "", "Côte d'Or; 5% ]", "South")


def test_generator_names_may_come_with_type_and_fuel():
    table = "mpc.gen_name = {\n" + "".join(f"'101_CT_{n}'\t'CT'\t'Oil';\n" for n in range(4)) + "};"
    assert parse(CLEAN + table).generators.name == ("101_CT_0", "101_CT_1", "101_CT_2", "101_CT_3")


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("mpc.x = [1 -2, 1 - 2, 1-2 +3]", [[1, -2, -1, -1, 3]]),
        ("a = 4; mpc.x = [a (2) a(1) (1 -2)]", [[4, 2, 4, -1]]),
        ("mpc.x = [-2^2, 2^-1, 2^3^2, 1+2*3, 8/4/2, 1/0]", [[-4, 0.5, 64, 7, 1, np.inf]]),
        ("mpc.x = [1 2; 3 4]' .* [10; 100]", [[10, 30], [200, 400]]),
        ("mpc.x = 6./[1 2].^2", [[6, 1.5]]),
        ("mpc.x = [1:3, 7:-2:4, 5:4]", [[1, 2, 3, 7, 5]]),
        ("a = [1 2 3; 4 5 6]; mpc.x = a(end, [1 end-1])", [[4, 5]]),
        ("a = [7 8 9]; mpc.x = [a(end), a(end, 1), size(a, 2)]", [[9, 7, 3]]),
        ("a = [1; 5; 9]; a(a > 2 & ~(a == 9)) = 0; mpc.x = a", [[1], [0], [9]]),
        ("a = [1 2]; b = a; c = a'; a(1) = 7; b(2) = 8; mpc.x = [a; b; c']", [[7, 2], [1, 8], [1, 2]]),
        ("a = [1 2; 3 4; 5 6]; a(2, :) = []; a(:, 1) = []; mpc.x = [a zeros(2, 1); 0 9]", [[2, 0], [6, 0], [0, 9]]),
        ("mpc.x = [1 2]; mpc.x(end+1, :) = [3 4]; mpc.x(1, 3) = 5", [[1, 2, 5], [3, 4, 0]]),
        ("mpc.x = {'a'; 'b'}; mpc.x{end+1} = 'c'", [["a"], ["b"], ["c"]]),
        ("a = zeros(2, 2); a(:, 2) = [3 4]; mpc.x = find(a)", [[3], [4]]),
        ("mpc.x = 1; if 0, mpc.x = 2; elseif 1, mpc.x = 3; else mpc.x = 4; end", [[3]]),
        ("if 0\n if 1\n a = b(end);\n else\n end\n for k = 1:3, end\nelse\n mpc.x = 5;\nend", [[5]]),
        ("[A, ~, C] = idx_brch; define_constants; mpc.x = [C ANGMIN RAMP_30 PD]", [[3, 12, 19, 3]]),
    ],
)
def test_statements_mean_what_they_mean_in_matlab(statements, expected):
    assert evaluate(statements) == expected


def test_unit_conversions_are_applied():
    case = parse(
        CLEAN
        + """
        [~, ~, ~, ~, ~, ~, KW, KVAR, ...
            ~, ~, ~, ~, ~, KV] = idx_bus;
        ohms = (mpc.bus(1, KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
        mpc.branch(:, [3 4]) = mpc.branch(:, [3 4]) / ohms;
        mpc.bus(:, [KW, KVAR]) = mpc.bus(:, [KW, KVAR]) / 1e3;
        mpc.genfuel{1} = 'coal';
        """
    )
    assert case.buses.demand == pytest.approx([0, 0.06, 0.14])
    assert case.branches.reactance == pytest.approx([0.1 / 529] * 3)
    assert case.generators.fuel == ("coal", "ng", "wind", "wind")


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc = struct();",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "eval('mpc.baseMVA = 1');",
        "load extra.mat",
        "mpc.bus(:, 3) = rand(3, 1);",
        "mpc.bus(:, PD) = 0;",
        "mpc.bus(:, 3) *= 2;",
        "mpc.bus(1, 3) = mpc.bus(9, 3);",
        "mpc.bus(:, 3) = [1 2];",
        "mpc.bus(:, 3) = [1 0 0; 0 1 0; 0 0 1] * mpc.bus(:, 3);",
        "mpc.factor = pick(); mpc.baseMVA = mpc.factor;",
        "mpc.A = sparse(1, 7);",
        "mpc.A = [1 0 0 0 0 0 0];",
        "mpc.baseMVA = 1 2;",
        "if 1",
        "x = zeros(1e9, 1e9);",
        "x = 1:1e12;",
        "x = [1 1];" + "x = [x x];" * 60,
        "x = " + "(" * 5000,
    ],
    ids=lambda statement: statement[:40],
)
def test_any_other_statement_is_refused_by_line(statement):
    with pytest.raises(InputError, match=f"grid.m, line {AFTER_TABLES}: "):
        parse(CLEAN + statement)


def test_a_field_that_is_not_read_may_hold_anything():
    case = parse(CLEAN + "mpc.made = datestr(now);\nmpc.reserves.zones = [1 1\n 1];\nmpc.if.map = @(x) x;")
    assert case.notices == ("ignored mpc.if, mpc.made, mpc.reserves",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t140\t", "\t", "line 7: this row has 12 values, where others in its table have 13"),
        ("\t140\t", "\t140,5\t", "line 7: this row has 14 values"),
        ("\t140\t", "\t14O\t", 'line 7: expected a number but found "14O"'),
        ("\t140\t", "\t1_40\t", 'line 7: expected a number but found "1_40"'),
        ("\t140\t", "\t1.4.0\t", "line 7: expected a number"),
        ("\t140\t", "\tn/a\t", 'line 7: "n" is not a number'),
        ("\t140\t", "\t'140'\t", "line 7: mpc.bus must be a matrix of numbers"),
        ("];\nmpc.gen =", "mpc.gen =", "line 8: the table before .* lacks its closing bracket"),
        ("'South'", "'South", "a quote is never closed"),
        (CLEAN[CLEAN.index("];") :], "", 'line 4: this "\\[" is never closed'),
        (CLEAN, "scenario,gen_3\n1,2\n", "line 1: this does not look like a MATPOWER case"),
        (CLEAN, "", "it has no mpc.baseMVA, mpc.bus, mpc.gen, mpc.branch"),
    ],
    ids=lambda text: text[:12],
)
def test_a_slip_of_the_hand_names_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse(CLEAN.replace(old, new))


def test_a_missing_or_oversized_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_case(tmp_path / "absent.m")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", limits.MB)
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        parse_case(codecs.BOM_UTF8 + b" " * limits.MB, "grid.m")
