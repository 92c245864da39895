"""A portfolio's profits and risk, as tables and as JSON."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from pima_core.analysis.days import Days
from pima_core.analysis.distributions import Distributions
from pima_core.analysis.portfolio_risk import Driver, PortfolioRisk, feasible_days
from pima_core.analysis.positions import PORTFOLIO
from pima_core.analysis.profits import Portfolio
from pima_core.errors import InputError

Row = dict[str, str | float]


def summary_rows(risk: PortfolioRisk, distributions: Distributions | None = None) -> list[Row]:
    """One for each position and the portfolio: of its profit by day, or of other `distributions`."""
    columns = {name: values.tolist() for name, values in (distributions or risk.by_day).columns().items()}
    return [
        {"position": position} | {name: values[row] for name, values in columns.items()}
        for row, position in enumerate(risk.names)
    ]


def hour_rows(risk: PortfolioRisk) -> pa.Table:
    return pa.Table.from_pylist(
        [{"hour": key, **row} for key, each in risk.by_hour.items() for row in summary_rows(risk, each)]
    )


def limit_rows(risk: PortfolioRisk) -> pa.Table:
    kinds = {str: pa.string(), float: pa.float64()}
    schema = pa.schema((name, kinds[kind]) for name, kind in Driver.__annotations__.items())
    return pa.Table.from_pylist([each._asdict() for each in risk.drivers], schema)


def profit_rows(portfolio: Portfolio, batches: Iterable[Days], by_hour: bool) -> Iterator[pa.Table]:
    """A row for each scenario, or for each of its hours, and a column for each position."""
    names, keys, found = [*(each.name for each in portfolio.positions), PORTFOLIO], list(portfolio.hours), False
    for days in feasible_days(portfolio, batches):
        profits, found = portfolio.profits(days), True
        if by_hour and keys != [None]:
            labels = {"scenario": np.repeat(days.ids, len(keys)), "hour": np.tile(np.array(keys), len(days))}
            columns = profits.T.reshape(len(names), -1)
        else:
            labels, columns = {"scenario": days.ids}, profits.sum(axis=0).T
        yield pa.table(labels | dict(zip(names, columns + 0.0, strict=True)))
    if not found:
        raise InputError("", "no scenario has a dispatch in every hour, so there is no day to value")


def document(risk: PortfolioRisk, notices: list[str]) -> dict[str, object]:
    figures = {str(row.pop("position")): row for row in summary_rows(risk)}
    return {
        "scenarios": risk.by_day.moments.count,
        "hours": [key for key in risk.by_hour if key is not None],
        "portfolio": figures.pop(PORTFOLIO),
        "positions": figures,
        "by_hour": hour_rows(risk).to_pylist(),
        "worst_days": [each._asdict() for each in risk.worst],
        "limits": [each._asdict() for each in risk.drivers],
        "notices": notices,
    }
