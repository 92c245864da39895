"""`pima template`: a scenario file, or a table of costs, to fill in."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pima_services.cli import options
from pima_services.cli.console import notice, print_notices, progress_bars

if TYPE_CHECKING:
    from pima_core.grid.case import Case
    from pima_core.market.hour import Hour
    from pima_core.simulation.options import SpanOptions


def template(
    file: options.Source,
    *,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A new .csv, .csv.gz or .parquet file, or - to print CSV.")
    ] = "-",
    kind: Annotated[
        Literal["scenarios", "costs"] | None,
        typer.Option(help="What to write.  [default: costs while the case lacks some, else scenarios]"),
    ] = None,
    costs: options.Costs = None,
    snapshot: options.Snapshot = None,
    farms: options.Farms = None,
    names: Annotated[
        bool, typer.Option("--names", help="Head a farm's column by its name, if that is unique.")
    ] = False,
    loads: Annotated[bool, typer.Option("--loads", help="Add a column for the load of each area.")] = False,
    days: options.Days = None,
    hours: options.Hours = None,
    step: options.Step = None,
    start: options.Start = None,
    until: options.Until = None,
) -> None:
    """Write a scenario file, or a table of costs, to fill in.

    A scenario file has a column for each farm, and one row with the case's own forecast in MW; a study's has
    one for each interval. Add rows for further scenarios, and give the file to `pima clear --scenarios`. A table of
    costs has a row for each generator: fill in c2, c1, c0 and the fuel, and give the file to any command as --costs.
    """
    import pyarrow as pa

    from pima_core.errors import InputError
    from pima_core.formats.cost_table import cost_template, lacks_costs
    from pima_core.market.hour import Hour
    from pima_core.simulation.loading import is_study
    from pima_core.simulation.options import SpanOptions
    from pima_services.cli.case_file import load_case
    from pima_services.cli.table_file import write_table
    from pima_services.storage import locate

    if out != "-" and locate(out).exists():
        raise InputError(out, "this file exists, and may have been filled in: remove it, or choose another name")
    when: dict[str, object] = {"days": options.parse_days(days), "hours": options.parse_hours(hours)}
    when |= {"step": step, "start": start, "until": until}
    if is_study(file):
        if kind == "costs":
            raise InputError(file, "a table of costs is for a case: name the study's case")
        chosen = SpanOptions.model_validate(when | {"farms": farms, "costs": costs, "snapshot": snapshot})
        _write_forecast(file, chosen, out, names=names, loads=loads)
        return
    for flag in (flag for flag, given in when.items() if given is not None):
        raise InputError(file, f"a case is a single hour; --{flag} is for a study")
    case = load_case(file, costs=costs, snapshot=snapshot)
    if kind == "costs" or (kind is None and lacks_costs(case) and not (costs or farms or names or loads)):
        write_table([cost_template(case)], out)
        notice("Fill in c2, c1 and c0, for c2·p² + c1·p + c0 in $/h, and the fuel wind for each farm; then use --costs")
        return
    hour = Hour.of(case, farms=options.split_list(farms), load_areas=_loaded_areas(case) if loads else [])
    if not hour.inputs:
        raise InputError(case.source, "no generator in service has the fuel wind: name the farms with --farms")
    headings = [*_names(hour), *hour.inputs[len(hour.farms) :]] if names else hour.inputs
    columns = [["forecast"], *([mw] for mw in hour.expected.tolist())]
    write_table([pa.table(columns, names=["scenario", *headings])], out)


def _write_forecast(study: str, chosen: "SpanOptions", out: str, *, names: bool, loads: bool) -> None:
    from dataclasses import replace

    from pima_core.remembered import OnDemand
    from pima_core.simulation.sources import forecast_tables
    from pima_services.cli.table_file import write_table
    from pima_services.day_ahead.loading import load_span

    with progress_bars() as progress:
        span = load_span(study, chosen, progress)
    print_notices(span.notices, span.warnings)
    first = span.first_hour
    areas, headings = _loaded_areas(first.case) if loads else [], dict(zip(first.farms, _names(first), strict=True))
    tables = forecast_tables(
        replace(span, hours=OnDemand(span.hours, lambda key: span.hours[key].with_load_areas(areas)))
    )
    write_table((table.rename_columns(headings if names else {}) for table in tables), out)


def _loaded_areas(case: "Case") -> list[int]:
    buses = case.buses
    return [area for area in sorted(set(buses.area.tolist())) if buses.load[buses.area == area].sum() > 0]


def _names(hour: "Hour") -> list[str]:
    """Each farm's name, or its label where a scenario file would read the name as something else."""
    from pima_core.formats.generator_names import generator_rows
    from pima_core.formats.scenario_file.columns import holds_megawatts
    from pima_core.formats.tables import name_key

    known, headings = generator_rows(hour.case, hour.farm_rows), []
    for label, row in zip(hour.farms, hour.farm_rows, strict=True):
        name = hour.case.generators.name[row]
        key = name_key(name)
        headings.append(
            name if known.get(key) == row and holds_megawatts(name) and not key.startswith("load") else label
        )
    return headings
