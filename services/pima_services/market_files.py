"""Market files, with the files that they name, from a folder or S3."""

from pima_core.formats.market_file import parse_market
from pima_core.grid.case import Case
from pima_core.market.rules import Market
from pima_services.case_files import Confine, fetch
from pima_services.storage import Location, locate


def fetch_market(source: str | Location, case: Case, confine: Confine = str) -> Market:
    """Read a market file for `case`. The names in it start at its own folder."""
    file = locate(source)
    return parse_market(*fetch(file, confine), case, lambda name: fetch(locate(name, base=file.parent), confine))
