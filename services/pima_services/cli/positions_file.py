"""Reading the table of positions that a command names."""

from pima_core.analysis.position_table import read_positions
from pima_core.analysis.positions import Place
from pima_core.analysis.profits import Portfolio
from pima_services.analysis.runs import Keys
from pima_services.report.names import Names
from pima_services.runs.run import Run
from pima_services.storage import locate


def read_portfolio(address: str, run: Run, keys: Keys) -> tuple[Portfolio, list[str]]:
    """The positions in a file, and notices. Buses and zones may go by the names that the report gives them."""
    hours = {key: run.hour(key) for key in keys}
    names = Names.of(hours[keys[0]].case, run.coordinates())
    places = [(name, Place(bus=row)) for row, name in enumerate(names.buses.values())]
    places += [(name, Place(area=area)) for area, name in names.zones.items()]
    with locate(address).open() as file:
        positions, notices = read_positions(file, address, hours[keys[0]], places)
    for position in positions:
        if position.hours is not None and keys[0] is None:
            notices.append(f'"{position.name}" is valued whatever its hours, since a case has no time of day')
        elif position.hours is not None and position.hours.isdisjoint(keys):
            notices.append(f'"{position.name}" is held in none of these hours, and makes nothing')
    return Portfolio(positions, hours), notices
