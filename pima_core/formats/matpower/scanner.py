"""MATLAB text as a stream of tokens, with a fast path for rows of plain numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pima_core.errors import InputError

_TOKEN = re.compile(
    r"""(?P<space>(?:[^\S\n]++|[%#][^\n]*+|\.\.\.[^\n]*+\n?)*+)
    (?: (?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?(?![\w]|\.[0-9]))
      | (?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)
      | (?P<text>(?<![\w)\]}'.])'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+")
      | (?P<sign>[=~!<>]=|&&|\|\||\.[*/^']|[\w.]++|[\s\S])
      | (?P<eof>\Z) )""",
    re.VERBOSE,
)
_PLAIN_ROW = re.compile(r"([-+0-9.eE \t,IinfNa]++)(?=[\];\n%#])(?:[\s;]++|[%#][^\n]*+)*+")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
STATEMENT_ENDS = (";", ",", "\n", "")


class Token(NamedTuple):
    kind: str  # number, name, text, sign or eof
    text: str
    line: int
    start: int
    spaced: bool  # inside brackets, a space before a token can start a new element

    def __str__(self) -> str:
        return {"": "the end of the file", "\n": "the end of the line"}.get(self.text, f'"{_printable(self.text)}"')


class Scanner:
    """A position in a MATLAB file. `token` is the next one not yet taken."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._text = _without_block_comments(text.rstrip("\x1a"))  # DOS editors end a file with Ctrl-Z
        self.token = self._scan(0, 1)

    def take(self) -> Token:
        taken = self.token
        self.token = self._scan(taken.start + len(taken.text), taken.line + (taken.text == "\n"))
        return taken

    def accept(self, *texts: str) -> bool:
        found = self.token.text in texts
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.error(f'expected "{text}" but found {self.token}')

    def space_follows(self) -> bool:
        end = self.token.start + len(self.token.text)
        return self._text[end : end + 1].isspace() or self._text.startswith("...", end)

    def plain_rows(self) -> Iterator[tuple[int, list[float]]]:
        """Take whole rows of a matrix for as long as they hold only numbers; gives each with its line."""
        position, line = self.token.start, self.token.line
        while match := _PLAIN_ROW.match(self._text, position):
            try:
                numbers = list(map(float, match[1].replace(",", " ").split()))
            except ValueError:
                break
            if numbers:
                yield line, numbers
            line += self._text.count("\n", position, match.end())
            position = match.end()
        if position != self.token.start:
            self.token = self._scan(position, line)

    def skip_statement(self) -> None:
        opened: list[Token] = []
        while opened or self.token.text not in STATEMENT_ENDS:
            token = self.take()
            if token.kind == "eof":
                raise self.unclosed(opened[0])
            if token.text in _CLOSERS:
                opened.append(token)
            elif opened and token.text == _CLOSERS[opened[-1].text]:
                opened.pop()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.source, cause, f"line {line or self.token.line}")

    def unclosed(self, opener: Token) -> InputError:
        return self.error(f"this {opener} is never closed; the file may be cut short", opener.line)

    def _scan(self, position: int, line: int) -> Token:
        match = _TOKEN.match(self._text, position)
        assert match and match.lastgroup  # noqa: PT018 - the pattern takes any character, and the end
        kind, space = match.lastgroup, match["space"]
        return Token(kind, match[kind], line + space.count("\n"), match.start(kind), bool(space))


def _without_block_comments(text: str) -> str:
    """Blank what stands between `%{` and `%}`, which nest, and keep the line count."""
    kept, depth, position = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        part = text[position : mark.start()]
        kept.append("\n" * part.count("\n") if depth else part)
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
        position = mark.end()
    return "".join(kept) + ("" if depth else text[position:])


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text[:40])
