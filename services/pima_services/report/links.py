"""Addresses within a report, as `assets/address.js` reads them."""

from datetime import date
from typing import NamedTuple
from urllib.parse import urlencode


class Link(NamedTuple):
    text: str
    address: str


def address(**choices: str | int) -> str:
    """`#hour=17:00&bus=5988`. A choice that is "", as the hour of a case is, is left out."""
    return "#" + urlencode({name: value for name, value in choices.items() if value != ""}, safe=":")


def on_map(**choices: str | int) -> str:
    """Makes the choices, and leads to the map."""
    return address(**choices, section="where")


def on_day(day: date) -> str:
    """Opens a day in the report of a long run."""
    return address(day=day.isoformat(), section="day")


def branch_key(row: int) -> str:
    """What an address calls a branch. `row` is 0-based."""
    return str(row + 1)


def interface_key(name: str) -> str:
    return f"interface {name}"


def line_title(key: str) -> str:
    """Such as `Branch 1558` or `Interface West`."""
    return f"Branch {key}" if key.isdigit() else key[0].upper() + key[1:]
