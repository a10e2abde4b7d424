"""Which parts of the walks came within one link of each node."""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import IntArray
from estimation.inference.visits import Visits
from estimation.links import Links
from estimation.sample import Sample

Marks = NDArray[np.uint16]
"""For each node, bit `h` is set if the half block `h` visited it or one of its neighbours."""


def neighbors_of(links: Links, rows: IntArray) -> IntArray:
    """The lists of these rows, one after another."""
    begins = links.offsets[rows]
    lengths = links.offsets[rows + 1] - begins
    shifts = np.repeat(begins - np.cumsum(lengths) + lengths, lengths)
    shifts += np.arange(len(shifts))
    return links.targets[shifts]


def mark_reach(sample: Sample, visits: Visits) -> Marks:
    """Without neighbour lists, a half reaches only the nodes that it visited."""
    links = sample.links
    marks = np.zeros(len(sample) if links is None else links.bound, np.uint16)
    for half in range(2 * visits.block_count):
        rows = visits.rows[visits.rows_of(half)]
        marks[rows] |= 1 << half
        if links is not None:
            marks[neighbors_of(links, rows)] |= 1 << half
    return marks
