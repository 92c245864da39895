"""The lines of a .con, .mon or .sub file. A line is understood to its last word, or not at all."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.psse.text import QUOTED, numbered_lines, unquoted
from pima_core.formats.tables.headings import quoted

Text = tuple[bytes, str]  # a file's bytes, and its name for messages

MAX_RULES = 2_000  # the different lines of a file that choose branches by subsystem
MAX_REPEATS = 100_000  # of those lines
NUMBER = r"(?:\d++\.?+\d*+|\.\d++)"

_MOST_NOTICES = 12  # of one file
_BLANK = "\0"  # stands for a blank inside quotes, so that blanks part words
# A name in quotes, a comment, a bus's name in brackets after its number, or a plain word.
_WORD = re.compile(rf"""({QUOTED}|['"].*)|[/!].*|(?<=[\d']\s)\s*\[[^][]*]|((?:[^\s,/]|/(?![*/]))+)""")
_PASSED_OVER = re.compile(r"#|COM\b|(BUSNUMBERS|BUSNAMES)\s*(/|$)", re.IGNORECASE)  # a bus may always have either


def pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.ASCII)


def value(word: str) -> str:
    """A name, from its word in a statement."""
    return unquoted(word.replace(_BLANK, " "))


class Statement(NamedTuple):
    line: int
    words: str  # parted by single blanks, without comments
    text: str  # as written

    @property
    def is_end(self) -> bool:
        return self.words.upper() == "END"

    @property
    def place(self) -> str:
        return f"line {self.line}"


class StatementFile:
    """Gives each statement once, and gathers the notices."""

    def __init__(self, file: Text, skip_unknown: bool) -> None:
        data, self.source = file
        limits.check_size(len(data), limits.MAX_FILE_BYTES, self.source)
        self._statements = _statements(limits.decode_text(data, self.source), self.source)
        self._skip_unknown = skip_unknown
        self._notices: dict[str, None] = {}
        self._rules: set[str] = set()
        self._repeats = 0

    def __iter__(self) -> Iterator[Statement]:
        return self._statements

    def to_its_end(self) -> Iterator[Statement]:
        """The statements outside blocks. PSS/E stops at the END of the file, so what follows it is in doubt."""
        end = None
        for statement in self:
            if statement.is_end:
                end = end or statement
            elif end:
                self.unknown(statement, f"follows the END of the file on {end.place}, as does all below it")
                return
            else:
                yield statement

    def block(self, opening: Statement) -> Iterator[Statement]:
        """The statements up to the END that closes `opening`."""
        for statement in self:
            if statement.is_end:
                return
            yield statement
        raise self.not_closed(opening)

    def not_closed(self, opening: Statement) -> InputError:
        return InputError(self.source, f"{quoted(opening.text)} has no END", opening.place)

    def is_new_rule(self, statement: Statement) -> bool:
        if statement.words.upper() in self._rules:
            self._repeats += 1
            if self._repeats > MAX_REPEATS:
                cause = f"rules are repeated more than the limit of {MAX_REPEATS:,} times"
                raise InputError(self.source, cause, statement.place)
            return False
        self._rules.add(statement.words.upper())
        if len(self._rules) > MAX_RULES:
            raise InputError(self.source, f"the file has more than the limit of {MAX_RULES:,} rules", statement.place)
        return True

    def unknown(self, statement: Statement, cause: str = "is not understood") -> None:
        """Refuse a statement that cannot be applied, unless the user has allowed that."""
        text = quoted(statement.text)
        if not self._skip_unknown:
            advice = "correct it, or set security.skip_unknown = true to leave it out"
            cause = f"{text} {cause}, and without it the result may not be secure: {advice}"
            raise InputError(self.source, cause, statement.place)
        self.note(f"the result may not be secure: left out {statement.place}, {text}, which {cause}")

    def note(self, notice: str) -> None:
        self._notices[notice] = None

    @property
    def notices(self) -> list[str]:
        notices = list(self._notices)
        if len(notices) > _MOST_NOTICES:
            notices[_MOST_NOTICES:] = [f"and {len(notices) - _MOST_NOTICES:,} more such notices"]
        return notices


def _statements(text: str, source: str) -> Iterator[Statement]:
    for number, line in numbered_lines(text, source):
        if words := _words(line):
            yield Statement(number, words, line)


@lru_cache(maxsize=256)  # many lines are END
def _words(line: str) -> str:
    if _PASSED_OVER.match(line):
        return ""
    words = [plain or name.replace(" ", _BLANK) for name, plain in _WORD.findall(line.replace("\xa0", " "))]
    return " ".join(filter(None, words))
