"""`pima template`: a scenario file to fill in."""

from typing import TYPE_CHECKING, Annotated

import typer

from pima_services.cli import options

if TYPE_CHECKING:
    from pima_core.market.hour import Hour


def template(
    file: Annotated[str, typer.Argument(metavar="CASE.m", help="A MATPOWER case, .m or .mat.")],
    *,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="A new .csv, .csv.gz or .parquet file, or - to print CSV.")
    ] = "-",
    farms: options.Farms = None,
    names: Annotated[
        bool, typer.Option("--names", help="Head a farm's column by its name, if that is unique.")
    ] = False,
    loads: Annotated[bool, typer.Option("--loads", help="Add a column for the load of each area.")] = False,
) -> None:
    """Write a scenario file to fill in.

    It has a column for each farm, and one row with the case's own forecast in MW. Add a row for each scenario,
    and give the file to `pima clear --scenarios`.
    """
    import pyarrow as pa

    from pima_core.errors import InputError
    from pima_core.market.hour import Hour
    from pima_services.cli.case_file import load_case
    from pima_services.cli.table_file import write_table
    from pima_services.storage import locate

    if out != "-" and locate(out).exists():
        raise InputError(out, "this file exists, and may have been filled in: remove it, or choose another name")
    case = load_case(file)
    buses = case.buses
    areas = [area for area in sorted(set(buses.area.tolist())) if loads and buses.load[buses.area == area].sum() > 0]
    hour = Hour.of(case, farms=options.split_list(farms), load_areas=areas)
    if not hour.inputs:
        raise InputError(case.source, "no generator in service has the genfuel wind: name the farms with --farms")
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
