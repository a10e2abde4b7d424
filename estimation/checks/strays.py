"""Whether a walker strayed into a large part of the graph that the walk has hardly covered.

A walk that has mixed lays its weight evenly, so the mean weight of a node's neighbours is the same
everywhere. A small community that one walker happened upon has more than its due, which the
intervals allow for. A stretch that finds far less is in a region that is too large for the steps
spent there, and the shortfall tells how large.
"""

import numpy as np

from estimation.base.arrays import FloatArray, IntArray, sums_by
from estimation.weighting.visits import Visits

_PIECES = 16
_FIRST, _LAST = np.triu_indices(_PIECES + 1, 1)
"""Every run of pieces is tried as the stretch."""
_STANDARD_ERRORS = 3


def uncovered_links(visits: Visits) -> float:
    """A lower limit on the links of such a region, as a share of those of the rest."""
    links = visits.sample.known_links
    if links is None or visits.jumps_freely:
        return 0
    weights = sums_by(visits.rows, visits.masses, len(visits.sample) + 1)
    around, lengths = links.combine(np.add, weights), links.lengths
    densities, units = [], []
    for walk, arrivals, path in zip(visits.walks, visits.arrivals, visits.paths, strict=True):
        stays = np.diff(arrivals, append=len(walk))
        own = stays * visits.step_weights(path)
        # The moves before and after are at neighbours on any graph.
        was_read = lengths[path[1:-1]] > 0
        adjoining, rows = (own[:-2] + own[2:])[was_read], path[1:-1][was_read]
        densities.append((around[rows] - adjoining).clip(0) / lengths[rows])
        units.append(adjoining / 2 / lengths[rows])
    precisions = 1 / np.concatenate(units)
    if not len(precisions):
        return 0
    usual = float(np.average(np.concatenate(densities), weights=precisions))
    missing = max(_missing_moves(*pair, usual) for pair in zip(densities, units, strict=True))
    return missing / len(precisions)


def _missing_moves(densities: FloatArray, units: FloatArray, usual: float) -> float:
    """The most moves that any stretch's region lacks. `units` are what one meeting would add."""
    edges: IntArray = np.arange(_PIECES + 1) * len(densities) // _PIECES
    moves, found, unit = (
        sums[_LAST] - sums[_FIRST]
        for sums in (edges, *(np.append(0, part.cumsum())[edges] for part in (densities, units)))
    )
    per_meeting = unit / moves.clip(1) + 1e-300
    # The square root of a Poisson count has a standard error of a half.
    most = (np.sqrt(found / per_meeting + 0.5) + _STANDARD_ERRORS / 2) ** 2 * per_meeting
    return float((moves * (moves * usual / most - 1)).max(initial=0))
