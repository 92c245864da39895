"""What all of PSS/E's text files share: their limits, and how they quote a name."""

from collections.abc import Iterator

from pima_core.errors import InputError

MAX_LINES = 2_000_000  # a case of 100,000 buses has about a quarter of that
LONGEST_LINE = 10_000

# A quote inside a name is doubled. Many files forget that, so a quote closes a name only before a separator.
QUOTED = "|".join(rf"{q}(?:[^{q}]|{q}{q})*+{q}(?=[\s,/]|$)|{q}.*?{q}(?=[\s,/]|$)" for q in "'\"")


def numbered_lines(text: str, source: str) -> Iterator[tuple[int, str]]:
    if text.count("\n") > MAX_LINES:
        raise InputError(source, f"the file has more than the limit of {MAX_LINES:,} lines")
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > LONGEST_LINE:
            raise InputError(source, f"it is longer than the limit of {LONGEST_LINE:,} characters", f"line {number}")
        yield number, line.strip().rstrip("\x1a")


def unquoted(field: str) -> str:
    quote = field[:1]
    return field[1:].removesuffix(quote).replace(2 * quote, quote).strip() if quote in ("'", '"') else field
