"""`pima template`: a scenario file, or a table of costs, to fill in."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pima_services.cli import options
from pima_services.cli.console import notice

if TYPE_CHECKING:
    from pima_core.market.hour import Hour


def template(
    file: Annotated[str, typer.Argument(metavar="CASE", help="A MATPOWER, PSS/E, PyPSA or RTS-GMLC case.")],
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
) -> None:
    """Write a scenario file, or a table of costs, to fill in.

    A scenario file has a column for each farm, and one row with the case's own forecast in MW. Add a row for each
    scenario, and give the file to `pima clear --scenarios`. A table of costs has a row for each generator: fill in
    c2, c1, c0 and the fuel, and give the file to any command as --costs.
    """
    import pyarrow as pa

    from pima_core.errors import InputError
    from pima_core.formats.cost_table import cost_template, lacks_costs
    from pima_core.market.hour import Hour
    from pima_services.cli.case_file import load_case
    from pima_services.cli.table_file import write_table
    from pima_services.storage import locate

    if out != "-" and locate(out).exists():
        raise InputError(out, "this file exists, and may have been filled in: remove it, or choose another name")
    case = load_case(file, costs=costs, snapshot=snapshot)
    if kind == "costs" or (kind is None and lacks_costs(case) and not (costs or farms or names or loads)):
        write_table([cost_template(case)], out)
        notice("Fill in c2, c1 and c0, for c2·p² + c1·p + c0 in $/h, and the fuel wind for each farm; then use --costs")
        return
    buses = case.buses
    areas = [area for area in sorted(set(buses.area.tolist())) if loads and buses.load[buses.area == area].sum() > 0]
    hour = Hour.of(case, farms=options.split_list(farms), load_areas=areas)
    if not hour.inputs:
        raise InputError(case.source, "no generator in service has the fuel wind: name the farms with --farms")
    headings = [*_names(hour), *hour.inputs[len(hour.farms) :]] if names else hour.inputs
    columns = [["forecast"], *([mw] for mw in hour.expected.tolist())]
    write_table([pa.table(columns, names=["scenario", *headings])], out)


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
