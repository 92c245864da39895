"""What a user probably meant."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(typed: str, known: Iterable[str]) -> str:
    """The end of a message, `; did you mean "noise"?`, or "" if nothing is close."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(typed.lower()[:100], by_lower_case, n=1, cutoff=0.7)
    return f'; did you mean "{by_lower_case[close[0]]}"?' if close else ""
