"""A walk's moves as a sample of links.

A walk crosses each link equally often, or at a rate that follows from the degrees of its ends, and
it has fetched both ends. Its blocks give the intervals.
"""

import numpy as np

from estimation.base.arrays import IntArray
from estimation.weighting.fit import LinkSample
from estimation.weighting.visits import BLOCKS, Visits, Walk, burn_in_steps
from estimation.weighting.weighting import Weighting

_MOST_MOVES = 500_000
_FEWEST_BLOCKS = 3


def crossed_links(whole: Walk, burn_in: float, inflation: float) -> LinkSample | str:
    """The links that were crossed after the burn-in, or `few`."""
    sample = whole.sample
    walks = [walk for walk in sample.walks if len(walk)]
    if not walks:
        return "no-walk"
    path, stretches, first = np.concatenate(walks), [], 0
    crosses = path != np.roll(path, 1)
    if sample.call_log is not None:
        crosses &= ~sample.call_log.jumps
    for walk in walks:
        steps = np.arange(first + max(burn_in_steps(walk, burn_in), 1), first := first + len(walk))
        stretches += np.array_split(steps, max(BLOCKS // len(walks), 1))
    blocks = np.repeat(np.arange(len(stretches)) % BLOCKS, list(map(len, stretches)))
    steps = np.concatenate(stretches)
    # In a very long walk, moves some way apart tell as much as all. An odd stride suits bipartite
    # graphs.
    kept = np.flatnonzero(crosses[steps])[:: 1 + len(steps) // _MOST_MOVES // 2 * 2]
    used, blocks = np.unique(blocks[kept], return_inverse=True)
    if len(used) < _FEWEST_BLOCKS:
        return "few"
    tails, heads = path[steps[kept] - 1], path[steps[kept]]
    return LinkSample(tails, heads, _weighting(whole, tails, heads, blocks, inflation))


def moves_with_lists(visits: Visits) -> list[LinkSample]:
    """Every move within a block, if whole lists were kept and every block moved."""
    lists, counts = visits.sample.links, [len(path) - 1 for path in visits.paths]
    blocks = np.repeat(np.arange(len(counts)) % BLOCKS, counts)
    if lists is None or np.count_nonzero(np.bincount(blocks)) < visits.block_count:
        return []
    tails = np.concatenate([path[:-1] for path in visits.paths])
    heads = np.concatenate([path[1:] for path in visits.paths])
    weighting = _weighting(visits, tails, heads, blocks, visits.autocorrelation.inflation)
    return [LinkSample(tails, heads, weighting, lists)]


def _weighting(
    walk: Walk, tails: IntArray, heads: IntArray, blocks: IntArray, inflation: float
) -> Weighting:
    degrees = walk.sample.degrees.clip(1)
    weights = np.ones(len(tails)) / walk.crossings(degrees[tails], degrees[heads])
    weighting = Weighting.blocked(np.arange(len(tails)), weights, blocks)
    return weighting.inflated("autocorrelation", inflation)
