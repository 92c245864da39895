import pytest

from pima_core.errors import InputError
from pima_core.formats.market_file import parse_market_file
from pima_core.formats.toml_file import read_document


def steps(count):
    return [[5, 100 + number] for number in range(count)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n" + "a." * 100_000 + "b = 1", "line 2: .* limit of 16 deep"),
        ("[" + '"a" . ' * 2000 + "b]", "line 1: .* limit of 16 deep"),
        ("a = " + "{b.c.d = " * 200 + "1" + "}" * 200, "a: .* limit of 16 deep"),
        ("#" * 2**20 + "\n", "limit of 1 MB"),
        (f"overload.steps = {steps(1000)}", "overload.steps: there are 1,000 in all, .* limit of 100"),
        (f"reserve = {{name = 'a', mw = 1, minutes = 5, shortage = {steps(5001)}}}", "reserve.shortage: .* of 5,000"),
        ("".join(f"[[reserve]]\nname = '{n}'\nmw = 1\nminutes = 5\n" for n in range(1001)), "reserve: .* of 1,000"),
    ],
    ids=range(7),
)
def test_a_file_past_a_limit_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_market_file(text.encode(), "market.toml")


def test_dots_in_texts_and_comments_make_no_key():
    dots = "a." * 40
    text = (
        f'a = \'{dots}\' # {dots}\nb = "\\"{dots}"\nc = \'\'\'\n{dots}\'\'\'\nd = """\n"{dots}"""\ne = [{"1.5, " * 40}]'
    )
    expected = {"a": dots, "b": f'"{dots}', "c": dots, "d": f'"{dots}', "e": [1.5] * 40}
    assert read_document(text.encode(), "study.toml") == expected
