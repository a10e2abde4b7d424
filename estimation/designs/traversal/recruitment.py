"""Respondent-driven samples: blocks that keep recruiters and their recruits together.

People recruit others like themselves, so a tree of recruits is one observation rather than many.
The jackknife therefore leaves out whole trees. Where a few seeds hold most of the sample, their
trees are cut into branches, as a jackknife of two or three parts says next to nothing.

Two errors are shared by all trees, and get allowances. The seeds were chosen, not recruited. And
nobody is recruited twice, so the best-linked people run out, and weigh too little.
"""

from dataclasses import replace

import numpy as np

from estimation.base.arrays import FloatArray, IntArray, sums_by
from estimation.findings import Findings
from estimation.model.sample import SampleData, parent_rows
from estimation.weighting.inclusion import traversal_weights
from estimation.weighting.weighting import Allowance, Weighting

_FEWEST_PARTS = 4
"""Counted as so many parts of equal size."""
_MOST_BLOCKS = 40
_LARGEST_SHARE = 0.2
"""How much of a population of unknown size a survey is taken to cover at most."""


def by_trees(
    sample: SampleData,
    rows: IntArray,
    weights: FloatArray,
    population: float | None,
    findings: Findings,
) -> Weighting | None:
    """These rows' weights with replicates. None if nobody is known to have recruited anybody."""
    parents = parent_rows(sample)
    parents[parents >= np.arange(len(sample))] = -1
    if (parents < 0).all():
        return None
    seeds, waves = _roots(parents)
    parts = _cut(parents, seeds, waves)[rows]
    _, places, sizes = np.unique(parts, return_inverse=True, return_counts=True)
    # Largest first, dealt out in turn, so that many small trees give blocks of like size.
    blocks = (np.argsort(np.argsort(-sizes, kind="stable")) % _MOST_BLOCKS)[places]
    if (count := _effective_count(blocks)) < 2:
        return None
    trees = len(np.unique(seeds[rows]))
    findings.add("recruitment-trees", seeds=trees, waves=waves.max(), cut=len(sizes) > trees)
    findings.judge("waves", np.median(waves[rows]), waves=int(np.median(waves[rows])))
    weighting = replace(Weighting.blocked(rows, weights, blocks), df=count - 1)
    degrees = sample.degrees[rows]
    least = max(len(rows) / _LARGEST_SHARE, 2.0 * degrees.max())
    smaller = least if population is None else population / 2
    rivals: dict[Allowance, FloatArray] = {
        "seeds": weights * (waves[rows] > 0),
        "depletion": traversal_weights(degrees, max(smaller, len(rows))),
    }
    for allowance, rival in rivals.items():
        if rival.any():
            change = rival * weights.sum() / rival.sum() - weights
            weighting = weighting.allowing(allowance, sums_by(rows, change, len(sample)))
    return weighting


def _roots(parents: IntArray) -> tuple[IntArray, IntArray]:
    """Each row's first ancestor, and the links up to it. Each pass doubles the links followed."""
    above = np.where(parents < 0, np.arange(len(parents)), parents)
    links = (parents >= 0).astype(np.int64)
    while (above[above] != above).any():
        links, above = links + links[above], above[above]
    return above, links


def _cut(parents: IntArray, seeds: IntArray, waves: IntArray) -> IntArray:
    """Cut the largest part in two where that is most even, until there are enough parts."""
    parents, parts = parents.copy(), seeds
    order = np.argsort(-waves, kind="stable").tolist()
    for _ in range(2 * _FEWEST_PARTS):
        if _effective_count(parts) >= _FEWEST_PARTS:
            break
        largest = int(np.bincount(parts).argmax())
        below, above = [1] * len(parents), parents.tolist()
        for row in order:
            if above[row] >= 0:
                below[above[row]] += below[row]
        uneven = np.abs(np.array(below) - below[largest] / 2)
        parents[np.argmin(np.where(parts == largest, uneven, np.inf))] = -1
        parts = _roots(parents)[0]
    return parts


def _effective_count(parts: IntArray) -> float:
    return float(len(parts) ** 2 / (np.bincount(parts) ** 2).sum())
