"""The average clustering coefficient.

A walk that moves from `u` to `v` has both their lists. Over all `u`, the share of the other
neighbours of `v` that `u` also lists is the clustering of `v`. The older estimators test the one
neighbour that the walk takes next, and so need one formula for RW, which may step back, and another
for NBRW. Comparing the lists needs only the right weight for a move.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estimation.base.arrays import FloatArray, IntArray, starts_of, sums_by
from estimation.findings import Findings
from estimation.model.links import Links
from estimation.model.rows import Estimated, Quantity, Row
from estimation.weighting.fit import Fit, LinkSample
from estimation.weighting.weighting import Weighting, pool

AVERAGE = Quantity(
    "clustering", "average clustering", scopes=("clustering",), section="Graph", compared=True
)
_MOST_PROBES = 200_000
"""Neighbours tested in all. With more, the error is nearly all in which nodes were visited."""
_MOST_PATHS = 20_000_000


def average(fit: Fit, findings: Findings) -> Iterator[Row]:
    if fit.estimand.where is None and (found := _counted(fit) or _sampled(fit)):
        if findings.has("clustering-past-hiding"):
            # Hidden nodes then close an unknown share of triangles.
            found = found._replace(low=None, high=None)
        yield AVERAGE.row(found)


def _counted(fit: Fit) -> Estimated | None:
    """The value for a whole graph, unless the work is too much."""
    if (links := fit.adjacency()) is None:
        return None
    degrees, size = links.lengths.astype(float), len(links.lengths)
    if degrees @ degrees > _MOST_PATHS:
        return None
    from scipy.sparse import csr_array

    matrix = csr_array((np.ones(len(links.targets)), links.targets, links.offsets), (size, size))
    closed = ((matrix @ matrix) * matrix).sum(axis=1)
    value = float(np.mean(closed / np.maximum(degrees * (degrees - 1), 1)))
    return Estimated(value, value, value, value) if fit.weighting.exact else Estimated(value, value)


def _sampled(fit: Fit) -> Estimated | None:
    if not (parts := list(filter(None, map(_closed_shares, fit.moves())))):
        return None
    counts = [len(closed) for _, closed in parts]
    moves = fit.weighted(
        pool([part for part, _ in parts], counts, starts_of(counts)), np.ones(sum(counts))
    )
    found = moves.mean(np.concatenate([closed for _, closed in parts]))
    return Estimated._make([*(it and min(max(it, 0.0), 1.0) for it in found[:4]), found.replicates])


def _closed_shares(moves: LinkSample) -> tuple[Weighting, FloatArray] | None:
    """For each move, its weight and an unbiased estimate of the clustering where it arrived."""
    assert moves.lists is not None
    tails, heads, degrees = moves.tails, moves.heads, moves.lists.lengths
    costs, blocks = np.minimum(degrees[tails], degrees[heads]), moves.weighting.cells
    if not costs.all():
        return None
    weights = moves.weighting.masses / degrees[heads]
    if costs.sum() > _MOST_PROBES:
        # Keep the moves that weigh most for their cost, and make up for the others.
        worth = weights / np.sqrt(costs)
        chances = np.minimum(worth * _MOST_PROBES / (worth @ costs), 1)
        kept = np.random.default_rng(0).random(len(heads)) < chances
        tails, heads, blocks = tails[kept], heads[kept], blocks[kept]
        weights = weights[kept] / chances[kept]
        if not np.bincount(blocks, minlength=moves.weighting.factors.shape[1]).all():
            return None
    closed = _count_common(moves.lists, tails, heads) / np.maximum(degrees[heads] - 1, 1)
    weighting = Weighting.blocked(np.arange(len(heads)), weights, blocks)
    return replace(weighting, scales=moves.weighting.scales), closed


def _count_common(links: Links, ones: IntArray, others: IntArray) -> FloatArray:
    """For each pair of rows, the nodes in both lists. The shorter is looked up in the longer."""
    degrees = links.lengths
    swap = degrees[ones] > degrees[others]
    shorter, longer = np.where(swap, others, ones), np.where(swap, ones, others).astype(np.int64)
    listed = np.unique(longer)
    keys = np.sort(np.repeat(listed * links.bound, degrees[listed]) + links.of(listed))
    order = np.argsort(longer)
    pairs = np.repeat(order, degrees[shorter[order]])
    wanted = longer[pairs] * links.bound + links.of(shorter[order])
    found = keys.take(np.searchsorted(keys, wanted), mode="clip") == wanted
    return sums_by(pairs, found, len(ones))
