"""Evaluates MATLAB expressions as it reads them. It has no access to anything but the file's own variables."""

from array import array
from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from pima_core.formats.matpower import operations
from pima_core.formats.matpower.fields import Field, Value
from pima_core.formats.matpower.operations import Budget, Subscript, UnsupportedError
from pima_core.formats.matpower.scanner import Scanner, Token

_RANGE = 6
_PRECEDENCE = {
    "||": 1, "&&": 2, "|": 3, "&": 4, **dict.fromkeys(("==", "~=", "!=", "<", "<=", ">", ">="), 5), ":": _RANGE,
    "+": 7, "-": 7, "*": 8, "/": 8, ".*": 8, "./": 8,
}  # fmt: skip


class Expressions:
    """A precedence-climbing reader. `listed` is true directly inside brackets, where spaces separate elements."""

    def __init__(self, scanner: Scanner, variables: Mapping[str, Field], budget: Budget) -> None:
        self._scanner = scanner
        self._variables = variables
        self._budget = budget
        self._end: int | None = None  # what `end` means in the subscript being read
        self.row_lines: list[int] = []  # of the brackets closed last

    def value(self, above: int = 0, *, listed: bool = False) -> Value:
        left = self._signed(self._power, listed)
        while (precedence := self._operator_precedence(listed)) > above:
            if precedence == _RANGE:
                bounds = [left]
                while self._scanner.accept(":"):
                    bounds.append(self.value(_RANGE, listed=listed))
                left = operations.span(bounds, self._budget)
            else:
                sign = self._scanner.take().text
                left = operations.combine(sign, left, self.value(precedence, listed=listed), self._budget)
        return left

    def subscripts(self, indexed: Value | None) -> list[Subscript]:
        """What stands in the parentheses or braces that open here; `indexed` is None for a function."""
        closer = ")" if self._scanner.take().text == "(" else "}"
        outer_end = self._end
        found: list[Subscript] = []
        while not found or self._scanner.accept(","):
            if indexed is not None:  # a lone subscript counts along a vector
                self._end = indexed.shape[1] if found or self._is_lone_subscript_of_row(indexed) else len(indexed)
            found.append(None if self._scanner.accept(":") else self.value())
        self._scanner.expect(closer)
        self._end = outer_end
        return found

    def _is_lone_subscript_of_row(self, indexed: Value) -> bool:
        if len(indexed) != 1:
            return False
        start, depth = self._scanner.token, 0
        while depth >= 0 and self._scanner.token.kind != "eof" and (depth or self._scanner.token.text != ","):
            self._budget.spend(1)
            text = self._scanner.take().text
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
        self._scanner.token = start
        return depth < 0

    def _operator_precedence(self, listed: bool) -> int:
        token = self._scanner.token
        if listed and token.spaced and token.text in ("+", "-") and not self._scanner.space_follows():
            return 0  # [1 -2] has two elements, and [1 - 2] has one
        return _PRECEDENCE.get(token.text, 0)

    def _signed(self, operand: Callable[[bool], Value], listed: bool) -> Value:
        if self._scanner.token.text not in ("+", "-", "~", "!"):
            return operand(listed)
        sign = self._scanner.take().text
        value = self._signed(operand, listed)
        return operations.combine(sign if sign in "+-" else "==", operations.scalar(0.0), value, self._budget)

    def _power(self, listed: bool) -> Value:
        value = self._operand(listed)
        while (token := self._scanner.token).text in ("^", ".^", "'", ".'"):
            if token.text == "'" and token.spaced:
                raise UnsupportedError("a quote is never closed")
            self._scanner.take()
            if "'" in token.text:
                value = value.T
            else:
                value = operations.combine(token.text, value, self._signed(self._operand, listed), self._budget)
        return value

    def _operand(self, listed: bool) -> Value:
        token = self._scanner.token
        if token.kind in ("sign", "eof") and token.text not in ("(", "[", "{"):
            cause = "a quote is never closed" if token.text in ("'", '"') else f"expected a number but found {token}"
            raise UnsupportedError(cause)
        self._scanner.take()
        if token.kind == "number":
            return operations.scalar(float(token.text.lower().replace("d", "e")))
        if token.kind == "text":
            quote = token.text[0]
            return operations.scalar(token.text[1:-1].replace(quote * 2, quote))
        if token.kind == "name":
            return self._named(token, listed)
        if token.text == "(":
            value = self.value()
            self._scanner.expect(")")
            return value
        return self._brackets(token)

    def _named(self, name: Token, listed: bool) -> Value:
        following = self._scanner.token
        indexed = following.text in ("(", "{") and not (listed and following.spaced)
        if name.text in self._variables:
            value = self._variables[name.text].value
            if indexed:
                return operations.select(value, self.subscripts(value), self._budget)
            value.flags.writeable = False  # now shared: whoever changes it copies it first
            return value
        if name.text == "end" and self._end is not None:
            return operations.scalar(float(self._end))
        if name.text in operations.CONSTANTS:
            return operations.scalar(operations.CONSTANTS[name.text])
        if name.text in operations.FUNCTIONS and indexed:
            arguments = [np.empty((0, 0), object) if each is None else each for each in self.subscripts(None)]
            return operations.call(name.text, arguments, self._budget)
        if following.text == "=" and listed:
            raise self._scanner.error(f"the table before {name} lacks its closing bracket", name.line)
        cause = (
            f"pima does not run MATLAB functions such as {name}"
            if indexed
            else f"{name} is not a number, and is not defined above"
        )
        raise self._scanner.error(cause, name.line)

    def _brackets(self, opener: Token) -> Value:
        closer = "]" if opener.text == "[" else "}"
        rows = _Rows()
        while True:
            if closer == "]":
                for line, numbers in self._scanner.plain_rows():
                    rows.add_plain(line, numbers)
            if self._scanner.accept(closer):
                break
            if self._scanner.token.kind == "eof":
                raise self._scanner.unclosed(opener)
            if not self._scanner.accept(";", "\n"):
                rows.add(self._scanner.token.line, self._row(closer))
        if odd := rows.odd_one_out():
            line, width, usual = odd
            raise self._scanner.error(f"this row has {width} values, where others in its table have {usual}", line)
        self.row_lines = rows.lines
        value = operations.join(rows.blocks(), np.vstack, self._budget)
        return value if closer == "]" else value.astype(object)

    def _row(self, closer: str) -> Value:
        elements = []
        while self._scanner.token.text not in (closer, ";", "\n", ""):
            elements.append(self.value(listed=True))
            following = self._scanner.token
            if not (self._scanner.accept(",") or following.spaced or following.text in (closer, ";", "\n", "")):
                raise UnsupportedError(f"{following} cannot follow a value")
        return operations.join(elements, np.hstack, self._budget)


class _Rows:
    """The rows of one pair of brackets. Runs of plain numbers are packed as they come."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        self._widths: list[int] = []
        self._blocks: list[Value | array[float]] = []

    def add_plain(self, line: int, numbers: list[float]) -> None:
        if self._blocks and isinstance(packed := self._blocks[-1], array):
            packed.extend(numbers)
        else:
            self._blocks.append(array("d", numbers))
        self.lines.append(line)
        self._widths.append(len(numbers))

    def add(self, line: int, block: Value) -> None:
        if block.size:
            self._blocks.append(block)
            self.lines += [line] * len(block)
            self._widths += [block.shape[1]] * len(block)

    def odd_one_out(self) -> tuple[int, int, int] | None:
        """The line and width of the first row whose width is not the usual one, and the usual width."""
        counts = Counter(self._widths)
        if len(counts) < 2:
            return None
        usual = counts.most_common(1)[0][0]
        return next(
            (line, width, usual) for line, width in zip(self.lines, self._widths, strict=True) if width != usual
        )

    def blocks(self) -> list[Value]:
        return [np.reshape(block, (-1, self._widths[0])) for block in self._blocks]
