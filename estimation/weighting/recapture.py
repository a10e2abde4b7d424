"""The graph's size from a plain walk, by capture and recapture.

The nodes that the other blocks reached can be counted, and a block's own weighted steps tell what
share of the graph they are. This is the neighbour-overlap idea of Kurant, Butts and Markopoulou
(2012), with each node counted once however many links lead to it, which keeps hubs from deciding.
"""

import numpy as np

from estimation.base.arrays import FloatArray, IntArray, sums_by
from estimation.model.sample import SampleData, parent_rows
from estimation.weighting.visits import Visits
from estimation.weighting.weighting import leave_one_out

FEWEST_RECAPTURES = 20
_FEWEST_NAMINGS = (0, 2, 3, 4, 6, 10, 20)
"""Where each class of nodes begins, by the number of lists that name them."""
_CLASSES = len(_FEWEST_NAMINGS)
_PRIOR_NODES = 2
_TURNS_AFTER = 3


def recapture_sizes(visits: Visits) -> FloatArray | str:
    """The size in the full sample and in each replicate, or why it is not estimable."""
    blocks, marks = visits.block_count, visits.marks
    patterns = np.arange(2**blocks)
    visited_by = marks[visits.rows]
    recaptured = visits.rows[visited_by & ~(1 << visits.blocks) > 0]
    recaptures = np.count_nonzero(np.bincount(recaptured))
    if recaptures < FEWEST_RECAPTURES:
        return (
            f"the walkers came upon each other's paths at only {recaptures} nodes, and it takes "
            f"{FEWEST_RECAPTURES}"
        )
    masses = np.bincount(
        visits.blocks * len(patterns) + visited_by, visits.masses, blocks * len(patterns)
    ).reshape(blocks, -1)
    kept = leave_one_out(blocks)
    own = 1 << np.arange(blocks)
    nodes = _nodes_by_pattern(visits)
    others = (kept.astype(np.int64) @ own)[:, None] & ~own
    # As in a calibration, a replicate is the mean of leaving out all of a block and only its steps.
    sizes = []
    for reached in (others, others[:1]):
        is_known = (reached[:, :, None] & patterns > 0) * kept[:, :, None]
        hits = (is_known * masses).sum(axis=(1, 2))
        if not hits.all():
            return "the walkers' meetings all rest on one of them"
        sizes.append(np.einsum("lbp,lp->lb", is_known, nodes) @ masses.sum(axis=1) / hits)
    return np.asarray(np.mean(sizes, axis=0))


def _nodes_by_pattern(visits: Visits) -> FloatArray:
    """The available nodes that each set of blocks reached, in each replicate."""
    sample, marks, blocks = visits.sample, visits.marks, visits.block_count
    patterns, rows = 2**blocks, len(sample)
    if sample.links is None or sample.ok.all():
        return np.tile(np.bincount(marks, minlength=patterns).astype(np.float64), (blocks + 1, 1))
    classes, available = _named_availability(sample, blocks)
    named = np.bincount(classes * patterns + marks[rows:], minlength=_CLASSES * patterns)
    asked = np.bincount(marks[:rows], sample.ok, patterns)
    return np.asarray(asked + available @ named.reshape(_CLASSES, patterns))


def _named_availability(sample: SampleData, blocks: int) -> tuple[IntArray, FloatArray]:
    """Each only-named node's class, and each class's available share with its replicates.

    Such a node is taken to be available as often as the asked ones that are named as often.
    """
    links, rows = sample.links, len(sample)
    assert links is not None
    tails, heads = links.into(np.ones(rows, np.bool_))
    # An available node leads the walk to its neighbours, whose lists then name it.
    just_after = (tails > heads) & (tails <= heads + _TURNS_AFTER * len(sample.walks))
    unprompted = ~just_after & (parent_rows(sample)[tails] != heads)
    classes = _class_of(np.bincount(heads[unprompted], minlength=rows))
    cells, kept = np.arange(rows) % blocks * _CLASSES + classes, leave_one_out(blocks)
    answered, asked = (
        kept @ sums_by(cells, counted, blocks * _CLASSES).reshape(blocks, _CLASSES)
        for counted in (sample.ok.astype(np.float64), np.ones(rows))
    )
    overall = answered.sum(axis=1, keepdims=True) / asked.sum(axis=1, keepdims=True)
    shares = (answered + _PRIOR_NODES * overall) / (asked + _PRIOR_NODES)
    return _class_of(np.bincount(links.targets, minlength=links.bound)[rows:]), shares


def _class_of(namings: IntArray) -> IntArray:
    return np.searchsorted(_FEWEST_NAMINGS, namings, "right") - 1
