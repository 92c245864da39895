import csv
import errno
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.tables import name_key, read_table, stream_table, text_blocks
from tests.support.tables import KINDS, as_csv, as_parquet, as_xlsx, damaged, file_of

ROWS = [["id", "Côte", "gen_2"], ["007", 1234.5, 0.25], ["été", 52.893, 3.0]]
PLAIN = "id,Côte,gen_2\n007,1234.5,0.25\nété,52.893,3\n"
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0], index=[4, 2])
SAME_TABLE = {
    **{kind: write(ROWS) for kind, write in KINDS.items()},
    **{encoding: PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzipped utf-16": gzip.compress(PLAIN.encode("utf-16")),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'id,Côte,gen_2\n007,"1234,5","0,25"\nété,"52,893",3\n',
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "thousands points": "id;Côte;gen_2\n007;1.234,5;0,25\nété;52,893;3\n",
    "thousands spaces": "id;Côte;gen_2\n007;1\u202f234,5;0,25\nété;52,893;3\n",
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "spaces before quotes": 'id, "Côte", gen_2\n "007", "1234.5", 0.25\nété , 52.893 , 3\n',
    "other spelling": PLAIN.replace("id,Côte,gen_2", " ID ,CÔTE (MW), Gen 2"),
    "reordered": as_csv([row[::-1] for row in ROWS]),
    "title": "Wind, as forecast; by farm\nExported,2018-08-28\n\n" + PLAIN,
    "padded title": "Wind,,\n,,\n" + PLAIN,
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "empty rows": "\n" + PLAIN.replace("\n", "\n\n,,\n  \n"),
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "pandas index": FRAME.to_csv(),
    "pandas index twice": pd.read_csv(io.StringIO(FRAME.to_csv()), dtype=str).to_csv(),
    "pandas index in parquet": FRAME.to_parquet(),
    "pandas named index in parquet": FRAME.set_index("id").to_parquet(),
    "sheet with a margin": as_xlsx([["Wind"], [], *([None, *row] for row in ROWS)], before=[["Read me"]]),
    "numbers as text in a sheet": as_xlsx([ROWS[0], ["007", "1234,5", "0.25"], ROWS[2]]),
}


def read(content, expected=("id", "gen_2")):
    return read_table(file_of(content), "wind.csv", expected)


@pytest.mark.parametrize("expected", [("id", "gen_2"), ()], ids=["with hints", "without"])
@pytest.mark.parametrize("name", SAME_TABLE)
def test_every_way_of_saving_gives_the_same_table(name, expected):
    table = read(SAME_TABLE[name], expected)
    assert len(table.columns) == 3
    assert table.text(table.require("id")) == ["007", "été"]
    assert table.numbers(table.require("côte")).tolist() == [1234.5, 52.893]
    assert table.numbers(table.require("gen_2")).tolist() == [0.25, 3]


def test_headings_match_loosely_but_keep_their_numbers_apart():
    assert name_key(" Hud Vl") == name_key("HUD_VL")
    assert name_key("N.Y.C.") == name_key("nyc")
    assert name_key("Farm 1-1") != name_key("Farm 11")


@pytest.mark.parametrize(
    ("content", "values", "notice"),
    [
        ("id;gen_2\na;1.234\nb;0,5\n", [1234, 0.5], False),
        ("id;gen_2\na;1.234\nb;0.5\n", [1.234, 0.5], False),
        ("id;gen_2;other\na;1.234;0,5\n", [1234], False),
        ("id;gen_2\na;1,234\n", [1.234], True),
        ('id,gen_2\na,"1,234"\n', [1234], True),
        ("id\tgen_2\na\t1.234\n", [1.234], False),
        ("gen_2\n1,5\n2,25\n", [1.5, 2.25], False),
    ],
)
@pytest.mark.parametrize("is_numeric", [None, lambda heading: heading != "id"], ids=["as text", "as numbers"])
def test_three_digits_after_a_mark_are_settled_by_evidence_or_with_a_notice(content, values, notice, is_numeric):
    (table,) = stream_table(file_of(content), "wind.csv", ["gen_2"], is_numeric)
    assert (table.numbers("gen_2").tolist(), bool(table.notices)) == (values, notice)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nid,gen_2\na,1\n\nb,n/a\n", 'wind.csv, line 6, column gen_2: "n/a" is not a number of MW'),
        ('id,gen_2\n"two\nlines",1\nb,\n', "line 4, column gen_2: the cell is empty"),
        (as_xlsx([[], ["id", "gen_2"], ["a", 1], ["b"]]), "row 4, column gen_2: the cell is empty"),
        ("id;gen_2\na;1.234\n", 'line 2, column gen_2: "1.234" is ambiguous'),
        ("id\tgen_2\na\t1,234\n", '"1,234" is ambiguous'),
        (as_xlsx([["id", "gen_2"], ["a", 0.5], ["b", "1,234"]]), '"1,234" is ambiguous'),
        ("id;gen_2\na;1,5\nb;2.5\nc;3,5\n", 'line 3, column gen_2: "2.5" does not have the same decimal mark'),
        ("id,gen_2\na,1\nb,2\nc,1,5\n", 'line 4: cell 3, "5", has no heading'),
        ("id,gen_2\na,1,5\nb,2,5\n", 'line 2: cell 3, "5", has no heading'),
        ("id,gen_2,gen_3\na,1,2\nb,1", "line 3: the row has 2 of the header's 3 cells"),
        ('id,gen_2\na,1\nb,"2', "line 3: a quote is out of place"),
        ("id,gen_2,GEN 2\na,1,2\n", "line 1: columns 2 and 3 are both"),
        (" \n,,\n", "the file is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "binary",
)
def test_faults_name_their_place_and_cause(content, message):
    with pytest.raises(InputError) as refusal:
        read(content).numbers("gen_2")
    assert message in str(refusal.value)


def _zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "id\n" + "x" * (limits.MAX_LINE_BYTES + 1) + "\n", "line 2: the line is longer than the limit"),
        (lambda: "x" * 9 * limits.MB, "line 1: the line is longer than the limit"),
        (lambda: ",".join(f"c{i}" for i in range(limits.MAX_COLUMNS + 1)), "limit of 20,000 columns"),
        (lambda: gzip.compress(b"\n" * 3 * limits.MB), "limit of 200 times its size"),
        (lambda: _zipped({"[Content_Types].xml": " " * 3 * limits.MB}), "limit of 200 times its size"),
        (lambda: "id,gen_2\n" + "a,1\n" * 501, "limit of 1,000 cells"),
        (lambda: _zipped({"wind.csv": PLAIN, "load.csv": PLAIN}), "zip archive"),
        (lambda: _zipped({"wind.csv": " " * 3 * limits.MB}), "limit of 200 times its size"),
    ],
)
def test_limits_are_refused(monkeypatch, make, message):
    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", limits.MB)
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match=message):
        read(make())


def test_a_failing_disk_is_not_blamed_on_the_file():
    class Failing(io.BytesIO):
        def read(self, size=-1):
            if size > 8:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size)

    with pytest.raises(OSError, match="Input/output"):
        read_table(Failing(as_parquet(ROWS)))


LABELS = st.text("ab é€,;\"'\t\n|.-01", min_size=1, max_size=8).map(str.strip).filter(bool)
BODIES = st.lists(
    st.tuples(LABELS, st.floats(-1e9, 1e9).map(lambda value: float(f"{value:.12g}"))), min_size=1, max_size=12
)


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(BODIES, st.sampled_from(",;\t"), st.booleans(), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_text_round_trips(body, delimiter, decimal_comma, encoding):
    body = [("first", 0.5), *body]
    cells = [(label, repr(value).replace(".", "," if decimal_comma else ".")) for label, value in body]
    table = read(as_csv([("id", "gen_2"), *cells], delimiter, encoding, "\r\n"))
    assert list(zip(table.text("id"), table.numbers("gen_2"), strict=True)) == body


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(BODIES, st.sampled_from(list(KINDS)))
def test_every_kind_round_trips(body, kind):
    table = read(KINDS[kind]([("id", "gen_2"), *body]))
    assert list(zip(table.text("id"), table.numbers("gen_2"), strict=True)) == body


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("block_bytes", [61, 64, 97])
def test_rows_and_line_numbers_survive_any_cut_into_blocks(monkeypatch, line_end, block_bytes):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", block_bytes)
    labels = [f"é\n{row}" if row % 5 == 4 else f"é{row}" for row in range(60)]
    content = as_csv([("id", "gen_2"), *zip(labels, range(60), strict=True)]).replace(b"\n", line_end.encode())
    parts = list(stream_table(file_of(content), "wind.csv", ["id"], lambda heading: heading != "id"))
    assert len(parts) > 3
    assert [label for part in parts for label in part.text("id")] == labels
    assert np.concatenate([part.lines for part in parts]).tolist() == [2 + row + row // 5 for row in range(60)]


@pytest.mark.parametrize("kind", ["gzip", "xlsx", "parquet"])
def test_a_packed_file_that_is_cut_short_is_always_refused(kind):
    data = KINDS[kind](ROWS)
    for length in range(0, len(data), len(data) // 60 + 1):
        with pytest.raises(InputError):
            read(data[:length]).numbers("gen_2")


@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_an_input_error_or_a_table(kind):
    data, rng, refused = KINDS[kind](ROWS), np.random.default_rng(0), 0
    for _ in range(150):
        try:
            table = read(damaged(data, rng))
            assert len(table.text(table.require("id"))) == len(table.numbers(table.require("gen_2")))
        except InputError:
            refused += 1
    assert refused > 30
