"""Reads the statements of a .m case: assignments, `if`, and MATPOWER's column names. All else is refused."""

import numpy as np

from pima_core.errors import InputError
from pima_core.formats.matpower import operations
from pima_core.formats.matpower.columns import INDEX_FUNCTIONS
from pima_core.formats.matpower.expressions import Expressions
from pima_core.formats.matpower.fields import READ_FIELDS, Field
from pima_core.formats.matpower.operations import Budget, UnsupportedError
from pima_core.formats.matpower.scanner import STATEMENT_ENDS, Scanner, Token

_NUMBERS_PER_CHARACTER = 20
_NUMBERS_FOR_ANY_FILE = 1_000_000
_MOST_NUMBERS = 250_000_000
_WITHOUT_EFFECT = ("clc", "close", "disp", "format", "fprintf", "warning")
_BLOCK_STARTS = ("if", "for", "parfor", "while", "switch", "try")
_BLOCK_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")
_ADVICE = "pima never runs a case; load it in MATPOWER and write it out with savecase"


def read_fields(text: str, source: str) -> dict[str, Field]:
    """The fields of the struct that the file would return."""
    scanner = Scanner(text, source)
    script = _Script(scanner, Budget(min(_NUMBERS_FOR_ANY_FILE + _NUMBERS_PER_CHARACTER * len(text), _MOST_NUMBERS)))
    try:
        with np.errstate(all="ignore"):  # 1/0 is Inf in MATLAB too
            script.read()
    except UnsupportedError as error:
        raise scanner.error(str(error)) from None
    except RecursionError:
        raise scanner.error("brackets or signs are nested too deeply") from None
    return script.fields()


class _Script:
    def __init__(self, scanner: Scanner, budget: Budget) -> None:
        self._scanner = scanner
        self._budget = budget
        self._variables: dict[str, Field] = {}  # a struct's field is known by its dotted name
        self._expressions = Expressions(scanner, self._variables, budget)
        self._struct = ""  # what the function returns; a script has no header to say so
        self._unread: dict[str, Field] = {}
        self._open_ifs: list[Token] = []

    def read(self) -> None:
        if self._next_statement().text == "function":
            self._header()
        while (first := self._next_statement()).text not in ("", "function", "endfunction"):
            if first.text == "return":
                return
            if first.text == "end" and not self._open_ifs:
                self._scanner.take()
                if self._next_statement().text not in ("", "function"):
                    raise self._scanner.error('this "end" closes nothing', first.line)
                return
            self._statement()
        if self._open_ifs:
            raise self._scanner.unclosed(self._open_ifs[-1])

    def fields(self) -> dict[str, Field]:
        everything = self._unread | self._variables
        structs = [name.removesuffix(".bus") for name in everything if name.endswith(".bus")]
        struct = self._struct or ("mpc" if "mpc" in structs else next(iter(structs), ""))
        if not struct:  # version 1 of the format has plain variables
            return {name: field for name, field in everything.items() if name in READ_FIELDS}
        return {name.split(".")[1]: field for name, field in everything.items() if name.startswith(f"{struct}.")}

    def _next_statement(self) -> Token:
        while self._scanner.accept(";", ",", "\n"):
            pass
        return self._scanner.token

    def _header(self) -> None:
        self._scanner.take()
        outputs = self._names() if self._scanner.token.text == "[" else [self._scanner.take().text]
        if len(outputs) == 1 and self._scanner.token.text == "=":
            self._struct = outputs[0]
        self._scanner.skip_statement()

    def _statement(self) -> None:
        first = self._scanner.token
        if first.text == "if":
            self._open_ifs.append(first)
            self._enter_true_branch()
        elif self._open_ifs and first.text in ("else", "elseif", "end", "endif"):
            while self._scanner.take().text not in _BLOCK_ENDS:
                self._skip_branch()
            self._open_ifs.pop()
        elif first.text == "[":
            self._column_names()
        elif self._scanner.accept("define_constants"):
            for columns in INDEX_FUNCTIONS.values():
                self._define(list(columns), columns)
        elif first.text in _WITHOUT_EFFECT or (first.text == "clear" and not self._variables):
            self._scanner.skip_statement()
        else:
            self._assignment_or_unread_field()

    def _enter_true_branch(self) -> None:
        while (keyword := self._scanner.take().text) in ("if", "elseif"):
            condition = operations.numbers(self._expressions.value())
            self._budget.spend(condition.size)
            if condition.size and condition.all():
                return
            self._skip_branch()
        if keyword != "else":
            self._open_ifs.pop()

    def _skip_branch(self) -> None:
        depth = 0
        while (first := self._next_statement()).text not in ("else", "elseif", *_BLOCK_ENDS) or depth:
            if first.kind == "eof":
                raise self._scanner.unclosed(self._open_ifs[-1])
            depth += (first.text in _BLOCK_STARTS) - (first.text in _BLOCK_ENDS)
            if not self._scanner.accept("else"):
                self._scanner.skip_statement()

    def _names(self) -> list[str]:
        opener, names = self._scanner.take(), []
        while not self._scanner.accept("]"):
            token = self._scanner.take()
            if token.kind == "name" or token.text == "~":
                names.append(token.text)
            elif token.text != ",":
                raise self._refusal(opener)
        return names

    def _column_names(self) -> None:
        """`[PQ, PV, REF, ...] = idx_bus;`"""
        first = self._scanner.token
        names = self._names()
        self._scanner.expect("=")
        columns = INDEX_FUNCTIONS.get(self._scanner.take().text, {})
        if not 0 < len(names) <= len(columns):
            raise self._refusal(first)
        if self._scanner.accept("("):
            self._scanner.expect(")")
        self._define(names, columns)

    def _define(self, names: list[str], columns: dict[str, int]) -> None:
        self._budget.spend(len(names))
        for name, number in zip(names, columns.values(), strict=False):
            self._variables[name] = Field(operations.scalar(float(number)))

    def _assignment_or_unread_field(self) -> None:
        """A field that pima has no use for may hold anything; if it cannot be evaluated, it stays undefined."""
        target = self._scanner.token
        try:
            self._assignment()
        except (InputError, UnsupportedError):
            path = target.text.split(".")
            if target.kind != "name" or len(path) < 2 or path[1] in READ_FIELDS:
                raise
            self._scanner.token = target
            self._scanner.skip_statement()
            self._variables.pop(target.text, None)
            self._unread[target.text] = Field(np.empty((0, 0)), target.line)

    def _assignment(self) -> None:
        target = self._scanner.take()
        if target.kind != "name":
            raise self._refusal(target)
        if self._scanner.token.text in ("(", "{") and target.text in self._variables:
            self._variables[target.text] = self._changed_in_part(self._variables[target.text], target)
        elif not self._scanner.accept("="):
            raise self._refusal(target)
        elif target.text == (self._struct or "mpc"):
            self._empty_struct(target)
        else:
            written_out = self._scanner.token.text in ("[", "{")
            value = self._expressions.value()
            lines = self._expressions.row_lines
            self._variables[target.text] = Field(
                value, target.line, lines if written_out and len(lines) == len(value) else ()
            )
        if self._scanner.token.text not in STATEMENT_ENDS:
            raise UnsupportedError(f"expected the end of the statement but found {self._scanner.token}")

    def _changed_in_part(self, field: Field, target: Token) -> Field:
        subscripts = self._expressions.subscripts(field.value)
        if not self._scanner.accept("="):
            raise self._refusal(target)
        written_out = self._scanner.token.text == "["
        new = self._expressions.value()
        if written_out and new.shape == (0, 0):
            return Field(operations.delete(field.value, subscripts, self._budget), target.line)
        value = operations.replace(field.value, subscripts, new, self._budget)
        if len(value) == len(field.value):
            return Field(value, field.line, field.row_lines)
        return Field(value, target.line)

    def _empty_struct(self, target: Token) -> None:
        """`mpc = struct();` or `mpc = [];` before any field is set."""
        self._budget.spend(len(self._variables))
        is_first = not any(name.startswith(f"{target.text}.") for name in self._variables)
        words = "".join(self._scanner.take().text for _ in range(3) if self._scanner.token.text not in STATEMENT_ENDS)
        if not is_first or words not in ("struct", "struct()", "[]"):
            cause = f"{target.text} is assigned as a whole, where a case sets {target.text}.bus and its other fields"
            raise self._scanner.error(f"{cause}. {_ADVICE}", target.line)

    def _refusal(self, first: Token) -> InputError:
        if not self._variables and not self._struct:
            return self._scanner.error(f"this does not look like a MATPOWER case: it starts with {first}", first.line)
        return self._scanner.error(f"the statement that starts with {first} is not understood. {_ADVICE}", first.line)
