"""Market files: the rules that operators add to a case, in TOML, with the tables that it names."""

from pima_core.formats.market_file.reader import is_market_file, parse_market, parse_market_file, read_market

__all__ = ["is_market_file", "parse_market", "parse_market_file", "read_market"]
