"""The market of each of a study's intervals: its case and rules, with all that is dated laid over them."""

from dataclasses import replace

import numpy as np

from pima_core.arrays import Bools, Floats
from pima_core.formats.study.inputs import StudyInputs
from pima_core.grid.case import Branches, Case, Costs, Generators
from pima_core.market.batteries import Batteries
from pima_core.market.emissions import Emissions
from pima_core.market.hour import Hour
from pima_core.market.rules import Market, with_ratings
from pima_core.remembered import Remembered


class Markets:
    """An interval is known by its `number`: its position in `inputs.intervals`."""

    def __init__(self, inputs: StudyInputs) -> None:
        self.inputs, self.merit_order = inputs, inputs.study.commitment.method == "merit order"
        generators, emissions = inputs.base.case.generators, inputs.fuel.emissions
        self._always_on = np.isin(np.arange(len(generators)), [*inputs.base.farm_rows, *inputs.fixed.rows])
        self.in_service: Bools = generators.in_service | self._always_on  # the generators that may be on
        self._emissions = (
            Emissions(emissions.per_mwh, 0 * emissions.per_hour_on) if emissions and self.merit_order else emissions
        )
        self._costs = Remembered[tuple[Costs, bytes, bytes], tuple[Costs, Floats]](4)
        self._branches = Remembered[tuple[Branches, int, bytes], Branches](4)

    def paper_hour(self, number: int, on: Bools) -> Hour:
        """Without the market's rules, and with those of the generators `on` (generators,) that are not out."""
        inputs, own, penalties = self.inputs, self.inputs.cases[number], self.inputs.study.penalties
        base, generators = inputs.base, self._generators(number, on)
        buses = replace(own.buses, demand=inputs.demand.over(own.buses.demand, number))
        return Hour(
            Case(own.source, own.base_mva, buses, generators, self._dated_branches(number), own.dc_lines, own.notices),
            base.farm_rows,
            nameplate=base.nameplate if inputs.wind is None else np.maximum(base.forecast, inputs.wind[number]),
            shed_penalty=float(penalties.shed),
            curtail_penalty=float(penalties.curtail),
            dc_lines=base.dc_lines,
            load_areas=(),
            emissions=self._emissions,
            farm_limit=self._farm_limit(number),
        )

    def rules(self, number: int) -> Market | None:
        """The study's market, with the interval's own limits and requirements."""
        inputs, market, limits = self.inputs, self.inputs.market, self.inputs.limits
        if market is None:
            return None
        if market.ratings and (len(limits.ratings.rows) or inputs.outages):
            market = replace(market, ratings=None)  # `paper_hour` has them, under the dated ones
        if len(limits.interfaces.rows):
            most = limits.interfaces.over(np.array([each.max_mw for each in market.interfaces]), number).tolist()
            interfaces = (replace(each, max_mw=mw) for each, mw in zip(market.interfaces, most, strict=True))
            market = replace(market, interfaces=tuple(interfaces))
        if len(limits.reserves.rows):
            required = limits.reserves.over(
                np.array([each.mw for each in market.reserves], dtype=float), number
            ).tolist()
            reserves = (replace(each, mw=mw) for each, mw in zip(market.reserves, required, strict=True))
            market = replace(market, reserves=tuple(reserves))
        return market

    def batteries(self, number: int, charge: Floats | None = None) -> Batteries | None:
        """With the interval's length and inflow, and with this `charge` in place of the one that they begin with."""
        if not (stated := self.inputs.batteries):
            return None
        return replace(
            stated,
            charge=stated.charge if charge is None else charge,
            final_mwh=stated.charge if stated.final_mwh is None else stated.final_mwh,
            inflow=None if self.inputs.inflow is None else self.inputs.inflow[number],
            length=self.inputs.intervals[number].length,
        )

    def out(self, number: int) -> Bools:
        """(generators,) the units that have nothing available."""
        inputs = self.inputs
        out: Bools = (self._shares(number) == 0) & (inputs.base.case.generators.min_mw >= 0)
        out |= inputs.base.case.generators.in_service & ~inputs.cases[number].generators.in_service
        out[inputs.fixed.rows] = False
        if inputs.outages:
            out |= inputs.outages.at(number).generators == 0
        out[inputs.base.farm_rows] = False
        return out

    def _shares(self, number: int) -> Floats:
        return self.inputs.availability.over(np.ones(len(self.in_service)), number)

    def _generators(self, number: int, on: Bools) -> Generators:
        inputs, own, share = self.inputs, self.inputs.cases[number].generators, self._shares(number)
        costs, offered = self._dated_costs(number)
        # A unit that is partly there is a smaller unit. One that can draw power keeps that ability.
        min_mw = np.minimum(own.min_mw, 0.0 if self.merit_order else np.maximum(own.min_mw, 0.0) * share)
        max_mw = np.minimum(own.max_mw, inputs.base.case.generators.max_mw * share)
        if inputs.wind is not None:
            max_mw[inputs.base.farm_rows] = inputs.wind[number]
        if inputs.offers:
            min_mw, max_mw = np.minimum(min_mw, offered), np.minimum(max_mw, offered)
        min_mw, max_mw = inputs.fixed.over(min_mw, number), inputs.fixed.over(max_mw, number)
        if inputs.outages:
            remaining = inputs.outages.at(number).generators
            min_mw, max_mw = min_mw.clip(-remaining, remaining), max_mw.clip(-remaining, remaining)
        # In merit order a unit costs nothing at 0 MW, so it can stay among the hour's units while it is out.
        in_service = on | self._always_on if self.merit_order else (on | self._always_on) & ~self.out(number)
        ramp_30 = own.ramp_30 if inputs.ramp_30 is None else inputs.ramp_30
        return Generators(own.bus, in_service, min_mw, max_mw, ramp_30, costs, own.fuel, own.name)

    def _dated_costs(self, number: int) -> tuple[Costs, Floats]:
        """The generators' costs, and the MW that each offers. Intervals with the same prices and offers share them."""
        inputs, own, prices = self.inputs, self.inputs.cases[number].generators.costs, self.inputs.fuel_prices[number]

        def make() -> tuple[Costs, Floats]:
            costs, offered = inputs.fuel.costs_at(own, prices), np.full(len(self.in_service), np.inf)
            if inputs.offers:
                rows, steps, most_mw = inputs.offers.at(number)
                costs, offered[rows] = costs.replaced(rows, steps), most_mw
            return costs.without_no_load(self.in_service) if self.merit_order else costs, offered

        return self._costs.get(
            (own, prices.tobytes(), inputs.offers.current[number].tobytes() if inputs.offers else b""), make
        )

    def _dated_branches(self, number: int) -> Branches:
        inputs, own, ratings = self.inputs, self.inputs.cases[number], self.inputs.limits.ratings
        if not (len(ratings.rows) or inputs.outages):
            return own.branches

        def make() -> Branches:
            branches = with_ratings(own, inputs.market.ratings if inputs.market else None).branches
            rating, emergency, in_service = (
                ratings.over(branches.rating, number),
                branches.emergency_rating,
                branches.in_service,
            )
            emergency = np.where(
                (emergency > 0) & (rating != branches.rating), np.maximum(emergency, rating), emergency
            )
            if inputs.outages:
                remaining = inputs.outages.at(number).branches
                in_service, derated = in_service & (remaining > 0), np.where(remaining > 0, remaining, np.inf)
                rating, emergency = np.minimum(rating, derated), np.minimum(emergency, derated)
            return replace(branches, in_service=in_service, rating=rating, emergency_rating=emergency)

        stretch = int(inputs.outages.stretch[number]) if inputs.outages else 0
        return self._branches.get((own.branches, stretch, ratings.values[number].tobytes()), make)

    def _farm_limit(self, number: int) -> Floats | None:
        if not self.inputs.outages:
            return None
        remaining = self.inputs.outages.at(number).generators[self.inputs.base.farm_rows]
        return remaining if np.isfinite(remaining).any() else None
