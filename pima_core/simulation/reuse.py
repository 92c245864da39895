"""The scenarios of an earlier run, for a changed case or study. Only the inputs that the run lacks are drawn."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pima_core.analysis.pairing import earlier_rows
from pima_core.arrays import Floats
from pima_core.formats.tables.table import listed
from pima_core.intervals import Interval, paired
from pima_core.market.hour import Hour
from pima_core.market.terms import area_load
from pima_core.remembered import OnDemand
from pima_core.scenarios import Sampling
from pima_core.scenarios.options import OpenFile, SamplingOptions
from pima_core.simulation.span import Hours, Span


class InputSources(NamedTuple):
    """Where the inputs of a changed hour come from."""

    columns: tuple[str | None, ...]  # of the earlier run; None for an input that is drawn
    scale: Floats  # the new forecast over the old, so that each keeps its relative error

    def inputs(self, earlier: Callable[[str], Floats], hour: Hour, sampling: Sampling, rows: range) -> Floats:
        """(scenarios, inputs) for these `rows` of the hour's scenarios. `earlier` gives a column of the earlier run."""
        known = np.full((len(self.columns), len(rows)), np.nan)
        for place, name in enumerate(self.columns):
            if name:
                known[place] = earlier(name) * self.scale[place]
        return known.T if all(self.columns) else sampling.draw_missing(hour, rows.start, rows.stop, known.T)


@dataclass(frozen=True, eq=False)
class Reuse:
    span: Span  # whose hours have the run's inputs, and any new ones
    partners: Mapping[Interval, Interval]  # the run's interval for each of the span's
    earlier: Hours  # the run's hours, by the span's intervals
    sources: Mapping[Interval, InputSources]
    sampling: Sampling  # of the new inputs
    digest: str  # changes when the scenarios do

    @staticmethod
    def of(span: Span, earlier: Hours, run_digest: str, options: SamplingOptions, open_file: OpenFile) -> "Reuse":
        """`earlier` are the run's hours, and `options` say how new inputs are drawn."""
        partners = paired(list(span.hours), list(earlier))
        old, (prepared, sampling) = (
            OnDemand(partners, lambda key: earlier[partners[key]]),
            span.uncertain(options, open_file),
        )
        first, old_first = prepared.first_hour, next(iter(old.values()))
        rows = earlier_rows(first.case, old_first.case).tolist()
        first = _with_earlier_inputs(first, old_first, rows)
        inputs = {"load_areas": first.load_areas, "uncertain_rows": first.uncertain_rows}
        hours = OnDemand(partners, lambda key: replace(prepared.hours[key], **inputs))  # type: ignore[arg-type]
        sources = {key: _sources(hours[key], old[key], rows) for key in partners}
        # The seed follows the run, so that a farm added to this run in turn gets other errors than one added here.
        identity = hashlib.sha256(f"{run_digest} {sampling.to_json()}".encode())
        sampling = replace(sampling, seed=int.from_bytes(identity.digest()[:7]))
        identity.update(repr([(each.columns, each.scale.tolist()) for each in sources.values()]).encode())
        notices = (*span.notices, *_notices(first.inputs, list(sources.values())))
        return Reuse(
            replace(prepared, hours=hours, notices=notices), partners, old, sources, sampling, identity.hexdigest()
        )


def sampling_like(drawn_with: Mapping[str, object] | None, study: SamplingOptions) -> SamplingOptions:
    """The options of a drawn run over the study's. Load and units that a scenario file left certain stay so."""
    if drawn_with is None:
        return study.model_copy(update=dict.fromkeys(("load_noise", "failure_rate", "failures")))
    stated = {name: value for name, value in drawn_with.items() if name in SamplingOptions.model_fields}
    return SamplingOptions.model_validate(stated).over(study)


def _with_earlier_inputs(hour: Hour, earlier: Hour, rows: list[int]) -> Hour:
    """What was uncertain stays so, where it still exists."""
    areas = [area for area in earlier.load_areas if area_load(hour.case, area) > 0]
    live, later = hour.case.buses.in_service[hour.case.generators.bus], {old: row for row, old in enumerate(rows)}
    kept = [later[old] for old in earlier.uncertain_rows if old in later]
    units = dict.fromkeys(row for row in (*kept, *hour.uncertain_rows) if live[row] and row not in hour.farm_rows)
    return hour.with_load_areas([*areas, *hour.load_areas]).with_units(f"gen_{row + 1}" for row in units)


def _sources(hour: Hour, earlier: Hour, rows: list[int]) -> InputSources:
    old_names = [
        *(f"gen_{rows[row] + 1}" if rows[row] in earlier.farm_rows else None for row in hour.farm_rows),
        *(f"load_{area}" if area in earlier.load_areas else None for area in hour.load_areas),
        *(f"gen_{rows[row] + 1}" if rows[row] in earlier.uncertain_rows else None for row in hour.uncertain_rows),
    ]
    forecasts = dict(zip(earlier.inputs, earlier.expected.tolist(), strict=True))
    old = np.array([forecasts[name] if name else np.nan for name in old_names])
    unchanged = np.isclose(old, hour.expected, rtol=1e-9, atol=0)
    kept = unchanged | (old > 0)  # a forecast of zero leaves no relative error to keep
    scale = np.divide(hour.expected, old, out=np.ones(len(old)), where=kept & ~unchanged)
    return InputSources(tuple(name if is_kept else None for name, is_kept in zip(old_names, kept, strict=True)), scale)


def _notices(names: list[str], sources: list[InputSources]) -> Iterator[str]:
    if drawn := [name for place, name in enumerate(names) if not all(each.columns[place] for each in sources)]:
        yield f"these inputs are new, and are drawn: {listed(drawn)}"
    if scaled := [name for place, name in enumerate(names) if any(each.scale[place] != 1 for each in sources)]:
        yield f"these inputs have another forecast, and the run's MW are scaled with it: {listed(scaled)}"
