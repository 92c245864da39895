"""What a market did, in frames that any tool's answer fits."""

from typing import NamedTuple

import pandas as pd

from pima_core.results.answers import Answers


class Outcome(NamedTuple):
    """Rows are intervals, counted from 0. Columns are named as in gen.csv and bus.csv."""

    on: pd.DataFrame
    mw: pd.DataFrame
    lmp: pd.DataFrame  # $/MWh
    cost: pd.Series  # $, with starts and penalties

    @classmethod
    def of(cls, answers: Answers) -> "Outcome":
        """Of one scenario."""
        cleared, case = list(answers.cleared(answers.intervals)), answers.first_hour.case
        results, units, buses = [each.result for each in cleared], case.generators.name, map(str, case.buses.number)
        return cls(
            pd.DataFrame([each.running()[0] for each in results], columns=units).astype(int),
            pd.DataFrame([each.dispatch()[0] for each in results], columns=units),
            pd.DataFrame([each.lmp()[0] for each in results], columns=list(buses)),
            pd.Series([each.result.cost[0] * each.interval.length + each.result.startup_cost[0] for each in cleared]),
        )
