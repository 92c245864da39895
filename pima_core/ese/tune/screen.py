"""Fitting the flow screen of `certify.screen` to a sample of the core columns' outputs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from pima_core.arrays import Floats, Ints
from pima_core.ese.certify.findings import REACHED
from pima_core.ese.certify.outages import OUTAGE, SHARES, cover_flows
from pima_core.ese.certify.screen import GROUP, UNLISTED, FlowScreen, ScreenCounts, in_groups, no_screen
from pima_core.ese.kernel import Kernel
from pima_core.ese.problem.columns import columns_of_injections
from pima_core.market.hour import Hour
from pima_core.native.dense import padded, padded_zeros
from pima_core.native.pinned import pinned
from pima_core.native.records import record

MOST_ENTRIES = 50_000_000  # of the flows' sensitivities to the core columns, which are held while a screen is built
MOST_CORRELATED = 512  # sites whose correlations are worth a matrix
CHEAPER_THAN_SOLVING = 4  # entries of the screen for each number that a check by solving the network reads
COVERED = 80  # per cent of the sample within whose distance no flow may pass its cap


class _Limits(NamedTuple):
    limit: Ints
    branch: Ints
    lower: Floats  # MW
    upper: Floats
    reach: Floats  # MW that unlisted outages can add
    flow_weights: sparse.csr_array  # (limits, branches)


def screen_of(hour: Hour, kernel: Kernel, core: Ints, moves: Floats) -> FlowScreen:
    """For answers in which only `core` has left its rest. `moves` (sample, core) are MW from there."""
    elements = kernel.elements
    if not 0 < elements.branches * len(core) <= MOST_ENTRIES or len(moves) < 2:
        return no_screen()
    site, one_of_site = _sites(hour, kernel.columns.injection[core])
    at_sites = sparse.csr_array((np.ones(len(core)), (np.arange(len(core)), site)))
    centre, shifts = kernel.columns.rest[core] + moves.mean(axis=0), (moves - moves.mean(axis=0)) @ at_sites
    flow, sensitivity, sites = _flows(hour, kernel, core, centre), _sensitivities(hour, one_of_site), len(one_of_site)
    slack = np.minimum(elements.upper[: len(flow)] - flow, flow - elements.lower[: len(flow)])
    scale = _scale(sensitivity, slack, shifts, correlated=bool(hour.limits.outages))
    whitening = solve_triangular(scale, np.eye(sites), lower=True) if scale.ndim == 2 else np.zeros((0, sites))
    norm, distance = _norms(sensitivity, scale), _distances(shifts, scale)

    limits, cap_radius = [_base_limits(kernel)], np.inf
    if hour.limits.outages:
        kernel.grid.flow[: len(flow)] = np.abs(flow) + norm * np.percentile(distance, COVERED)
        cover_flows(pinned(kernel.threats), pinned(kernel.grid), pinned(kernel.outages))
        cap_radius = max(np.min((kernel.threats.cap[: len(flow)] - np.abs(flow)) / norm), 1e-9)
        limits += [_listed_limits(kernel), _unlisted_limits(kernel)]
    *fields, blocks = zip(*limits, strict=True)
    (limit, branch, lower, upper, reach), weights = map(np.concatenate, fields), sparse.vstack(blocks, format="csr")
    lower, upper, norm = lower - weights @ flow, upper - weights @ flow, abs(weights) @ norm
    slack = np.minimum(upper, -lower) - 2 * REACHED
    radius = np.minimum((slack - reach) / norm, slack / (norm + reach / cap_radius))

    solving = hour.network.factors.nnz + 2 * elements.branches + weights.nnz // 8
    most, order = GROUP * (CHEAPER_THAN_SOLVING * solving // sites // GROUP + 1), np.argsort(radius)
    near = order[:most]
    return FlowScreen(
        site=site,
        centre=padded(centre @ at_sites),
        inverse_spread=padded(1 / scale if scale.ndim == 1 else np.zeros(sites)),
        whitening=in_groups(whitening),
        cap_radius=float(cap_radius),
        radius=np.append(radius[near[::GROUP]], radius[order[most:]].min(initial=np.inf)),
        limit=limit[near],
        branch=branch[near],
        lower=padded(lower[near], -np.inf),
        upper=padded(upper[near], np.inf),
        reach=padded(reach[near]),
        sensitivity=in_groups(weights[near] @ sensitivity),
        shift=padded_zeros(sites),
        above=padded_zeros(GROUP),
        below=padded_zeros(GROUP),
        margin=padded_zeros(len(near)) - REACHED,
        active=np.zeros(len(near), dtype=np.int64),
        counts=record(ScreenCounts),
    )


def _sites(hour: Hour, injections: Ints) -> tuple[Ints, Ints]:
    """The site of each, and one injection of each site. One that is spread over several buses is a site of its own."""
    placement = hour.injections.placement
    at_one_bus = (np.diff(placement.indptr) == 1) & (placement.sum(axis=0) == 1)
    place = np.where(at_one_bus[injections], hour.injections.bus[injections], -1 - injections)
    _, first, site = np.unique(place, return_index=True, return_inverse=True)
    return site, injections[first]


def _flows(hour: Hour, kernel: Kernel, core: Ints, centre: Floats) -> Floats:
    """MW on each branch, with the core columns at their centre."""
    output, injections = kernel.columns.rest.copy(), hour.injections
    output[core] = centre
    return hour.network.flows(
        injections.placement @ output[columns_of_injections(kernel.columns)] - injections.fixed_load
    )


def _sensitivities(hour: Hour, injections: Ints) -> Floats:
    """(branches, injections) MW more on each branch for each MW."""
    network, sensitivity = hour.network, np.zeros((len(hour.case.branches), len(injections)))
    for first in range(0, len(injections), 32):
        injected = hour.injections.placement[:, injections[first : first + 32]].toarray().T
        sensitivity[:, first : first + 32] = (network.flows(injected) - network.loop_flow).T
    return sensitivity


def _scale(sensitivity: Floats, slack: Floats, shifts: Floats, correlated: bool) -> Floats:
    """A spread for each site; or, where that leaves many limits to evaluate, a triangular matrix for all together."""
    spread = np.sqrt(shifts.std(axis=0) + 0.05)  # by the deviation itself, a rare move would look far away
    near = np.searchsorted(np.sort(slack / _norms(sensitivity, spread)), _distances(shifts, spread)).mean()
    if len(spread) > MOST_CORRELATED or (near < len(spread) / 2 + GROUP and not correlated):
        return np.asarray(spread)
    # The sum of squared norms, times the mean squared distance, is least for the geometric mean of two matrices: the
    # shifts' covariance, and the inverse of the Gram matrix of the rows, each over its slack.
    covariance = shifts.T @ shifts / len(shifts)
    covariance += np.diag(0.003 * covariance.diagonal() + 0.01)
    rows = (
        sensitivity
        / np.maximum(slack, 3 * _norms(sensitivity, np.asarray(np.linalg.cholesky(covariance), float)) + 1)[:, None]
    )
    gram = rows.T @ rows
    root = _root(gram + (1e-5 * gram.diagonal().mean() + 1e-15) * np.eye(len(gram)))
    mean = np.linalg.solve(root, np.linalg.solve(root, _root(root @ covariance @ root)).T)
    return np.linalg.cholesky(mean + 1e-6 * mean.diagonal().mean() * np.eye(len(mean)))


def _root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)


def _norms(rows: Floats, scale: Floats) -> Floats:
    scaled = rows * scale if scale.ndim == 1 else rows @ scale
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", scaled, scaled)) + 1e-12)


def _distances(shifts: Floats, scale: Floats) -> Floats:
    whitened = shifts / scale if scale.ndim == 1 else solve_triangular(scale, shifts.T, lower=True).T
    return np.asarray(np.linalg.norm(whitened, axis=1))


def _own_flows(kernel: Kernel, branches: Ints) -> sparse.csr_array:
    return sparse.eye_array(kernel.elements.branches, format="csr")[branches]


def _base_limits(kernel: Kernel) -> _Limits:
    lower, upper = kernel.elements.lower, kernel.elements.upper
    rated = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    return _Limits(rated, rated, lower[rated], upper[rated], np.zeros(len(rated)), _own_flows(kernel, rated))


def _listed_limits(kernel: Kernel) -> _Limits:
    elements, outages, listed = kernel.elements, kernel.outages, kernel.threats.listed
    branch, place = np.nonzero(listed[..., OUTAGE] >= 0)
    entries = listed[branch, place]
    outage = entries[:, OUTAGE].astype(np.int64)
    row, nth = np.nonzero(np.arange(len(outages.share)) < np.diff(outages.first)[outage, None])
    lost = outages.branch[outages.first[outage[row]] + nth]
    moved = sparse.csr_array((entries[row, SHARES + nth], (row, lost)), shape=(len(branch), elements.branches))
    limit, rating = branch + elements.size * (outage + 1), elements.emergency[branch]
    return _Limits(limit, branch, -rating, rating, np.zeros(len(branch)), _own_flows(kernel, branch) + moved)


def _unlisted_limits(kernel: Kernel) -> _Limits:
    watched = np.flatnonzero(np.isfinite(kernel.elements.emergency))
    rating, reach = kernel.elements.emergency[watched], kernel.threats.nearest[watched]
    return _Limits(np.full(len(watched), UNLISTED), watched, -rating, rating, reach, _own_flows(kernel, watched))
