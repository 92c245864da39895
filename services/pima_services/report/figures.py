"""Numbers as a reader wants to see them. None, which the statistics use for "not known", is a dash."""

import math

UNKNOWN = "–"


def number(value: float | None, digits: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:z,.{digits}f}".replace("-", "−")


def amount(value: float | None) -> str:
    return number(value, decimals(value))


def decimals(value: float | None) -> int:
    """None for large numbers, and enough for small ones."""
    size = abs(value or 0)
    return 0 if size >= 100 or size < 0.005 else 1 if size >= 1 else 2


def enough_digits(*values: float, negligible: float = 1e-9) -> int:
    """The decimals that show two figures of the least of these, so that only what is negligible reads as 0."""
    least = min((abs(each) for each in values if negligible < abs(each) < math.inf), default=10)
    return max(0, 1 - math.floor(math.log10(least) + 1e-9))


def significant(value: float) -> str:
    """An input as its author wrote it: six figures at most, and no zeros after the point."""
    return number(value) if abs(value) >= 1e5 else f"{value:z,.6g}".replace("-", "−")


def money(dollars: float) -> str:
    size = abs(dollars)
    text = f"{size / 1e6:,.2f} million" if size >= 1e6 else number(size, 2 if decimals(size) else 0)
    return f"{'−' if dollars < 0 and text != '0' else ''}${text}"


def percent(share: float | None) -> str:
    """Only "never" is 0% and only "always" is 100%."""
    if share is None:
        return UNKNOWN
    if 0 < share < 0.1:
        return f"{100 * share:.2g}%" if share >= 1e-5 else "<0.001%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def unbroken(text: str) -> str:
    """A browser would end a line between a minus and its dollars, which then read as a gain."""
    return text.replace("−$", "−\N{WORD JOINER}$")
