"""The classifier's inputs. The paper's are the net load at each bus, and the load flow on each branch."""

import numpy as np

from pima_core.arrays import Floats
from pima_core.market.hour import Hour


def feature_matrix(hour: Hour, load_flows: bool) -> Floats:
    """(buses + branches, inputs): the change in net load, and in equation (9), per MW of each input."""
    injections, network = hour.injections, hour.network
    at_buses = [*hour.uncertain_rows, *(hour.ramps.rows if hour.ramps else ())]
    buses = np.r_[hour.case.generators.bus[at_buses], hour.batteries.bus if hour.batteries else []]
    net_load: Floats = -np.hstack(
        [
            injections.placement[:, injections.farms.start : injections.loads.stop].toarray(),
            np.arange(len(hour.case.buses))[:, None] == buses,
        ]
    )
    if not load_flows:
        return net_load
    return np.vstack([net_load, (network.flows(net_load.T) - network.loop_flow).T])


def feature_map(hour: Hour, deviations: Floats, load_flows: bool) -> Floats:
    """(inputs, inputs): from a scenario's deviation in MW to its features, in an orthonormal basis of their span.

    Thousands of features span only as many dimensions as a scenario has columns. A first layer on these coordinates
    can do exactly what one on all the features can, and lengths and angles between samples are the same.
    """
    coordinates = np.zeros((len(hour.inputs),) * 2)
    if len(coordinates):
        _, strength, axes = np.linalg.svd(feature_matrix(hour, load_flows), full_matrices=False)
        coordinates[: len(strength)] = strength[:, None] * axes
    return coordinates / (np.sqrt(np.square(deviations @ coordinates.T).sum(axis=1).mean()) or 1.0)


def standardising_map(deviations: Floats) -> Floats:
    """(inputs, inputs): each column over its standard deviation. One that never varies is left out."""
    spread = deviations.std(axis=0)
    return np.diag(np.divide(1.0, spread, out=np.zeros(len(spread)), where=spread > 1e-9))
