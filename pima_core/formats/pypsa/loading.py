"""From a file's bytes to PyPSA's own `Network`, within the size limits."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import pypsa

from pima_core.errors import InputError
from pima_core.formats import limits
from pima_core.formats.pypsa.csv_folder import unpack_folder
from pima_core.formats.tables.table import listed

_OTHER_TABLES = ("network", "snapshots", "investment_periods", "scenario")
_ONE_AT_A_TIME = threading.Lock()  # PyPSA's options are global, and the HDF5 library is not safe for threads


def load_network(data: bytes, source: str) -> tuple[pypsa.Network, list[str]]:
    """The network with its impedances in per unit, and notices. `data` is netCDF, or a folder as a ZIP archive."""
    with _ONE_AT_A_TIME, _quiet_and_offline(), TemporaryDirectory(prefix="pima-") as folder:
        network = pypsa.Network()
        try:
            if data.startswith(b"PK"):
                tables = unpack_folder(data, source, Path(folder), network)
                network.import_from_csv_folder(folder, encoding="utf-8")
            else:
                (file := Path(folder, "network.nc")).write_bytes(data)
                tables = _checked_variables(file, source)
                network.import_from_netcdf(file)
            if network.has_scenarios or len(network.periods) > 1:
                kind = "scenarios" if network.has_scenarios else "several investment periods"
                raise InputError(source, f"the network has {kind}, which pima does not model: export one of them")
            network.calculate_dependent_values()
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in PyPSA, pandas or the netCDF library
            cause = str(error).replace(folder, "")[:300]
            raise InputError(source, f"PyPSA cannot read this network: {type(error).__name__}: {cause}") from None
    known = (*_OTHER_TABLES, *(network.components[name].list_name for name in network.all_components))
    unknown = [name for name in tables if not name.startswith(known)]
    notices = [f"left out {listed(unknown)}, which PyPSA does not know"] if unknown else []
    return network, [*notices, *_keep_to_its_period(network)]


def _keep_to_its_period(network: pypsa.Network) -> list[str]:
    """Switch off what is not yet built in the network's one investment period, or already retired. Returns notices."""
    notices = []
    for period, components in product(network.periods, network.components):
        if "build_year" in components.static:
            absent = components.static["active"] & ~components.get_active_assets(period)
            components.static.loc[absent, "active"] = False
            if names := listed([str(name) for name in absent.index[absent]]):
                notices.append(f"by their build_year and lifetime, {components.list_name} {names} are off in {period}")
    return notices


def _checked_variables(file: Path, source: str) -> list[str]:
    try:
        with netCDF4.Dataset(file) as dataset:
            sizes = {name: 8 * int(variable.size) for name, variable in dataset.variables.items()}
    except OSError:
        raise InputError(source, "this is not a netCDF file, or it is cut short or damaged") from None
    limits.check_size(sum(sizes.values()), limits.MAX_UNPACKED_BYTES, source, "the unpacked network")
    limits.check_packing(sum(sizes.values()), file.stat().st_size, source)
    if "buses_i" not in sizes:
        raise InputError(source, "it has no buses: pima reads what PyPSA's export_to_netcdf writes")
    return list(sizes)


@contextmanager
def _quiet_and_offline() -> Iterator[None]:
    """PyPSA would ask GitHub for its newest release, and log each step."""
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), pypsa.option_context("general.allow_network_requests", False):
            yield
    finally:
        logger.setLevel(level)
