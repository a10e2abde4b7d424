"""A traversal's exact part, plus the rest of the graph as a calibration walk saw it."""

import numpy as np

from estimation.inference.reach import Marks
from estimation.inference.visits import Visits
from estimation.inference.weighting import Weighting, jackknife_spread, leave_one_out
from estimation.sample import Sample


def calibrate(sample: Sample, visits: Visits, marks: Marks, size: float | None) -> Weighting | None:
    """Weights that sum to the given size, or to an estimated one. None if the walk saw too little."""
    links, first, blocks = sample.links, sample.traversed, visits.block_count
    assert links is not None
    inward = np.bincount(links.targets[: links.offsets[first]], minlength=links.bound)
    strata = (inward > 0) * 1
    counts = np.bincount(strata[first:], minlength=2) * sample.ok[first:].mean()
    outside = visits.rows >= first
    rows, masses = visits.rows[outside], visits.masses[outside]
    cells = visits.blocks[outside] * 2 + strata[rows]
    kept = leave_one_out(blocks)
    seen = kept @ np.bincount(cells, masses, blocks * 2).reshape(blocks, 2)
    if not seen[:, 1].all():
        return None
    inside = np.flatnonzero(sample.ok[:first])
    scale = np.repeat(counts[1] / seen[:, 1:], 2, axis=1)
    if size is not None and seen.all():
        scale[:, 0] = max(size - len(inside) - counts[1], 0) / seen[:, 0]
    factors = (kept[:, :, None] * scale[:, None, :]).reshape(blocks + 1, -1)
    rows = np.concatenate([inside, rows])
    return Weighting(
        rows=rows,
        cells=np.concatenate([np.full(len(inside), blocks * 2), cells]),
        masses=np.concatenate([np.ones(len(inside)), masses]),
        factors=np.hstack([factors, np.ones((blocks + 1, 1))]),
        spread=jackknife_spread(blocks),
        freedom=blocks - 1,
        grains=scale[0, 1] / sample.degrees[rows],
        sized=True,
    )
