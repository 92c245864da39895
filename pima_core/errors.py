"""The errors that pima reports to its user as a message, without a traceback."""


class PimaError(Exception):
    """A failure that its message explains."""


class InputError(PimaError, ValueError):
    """Input that cannot be used: `wind.csv, line 14, column gen_17: "n/a" is not a number of MW`."""

    def __init__(self, source: str, cause: str, place: str = "") -> None:
        super().__init__(source, cause, place)
        self.source = source
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.source, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause


class InfeasibleError(PimaError):
    """No dispatch or schedule satisfies the limits."""
