"""How well lists fit the nodes that own them. Of two readings of a file, the true one fits."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.reading.tables.cells.arrays import first_rows, lengths_of


def named_share(ids: pa.Array, lists: pa.Array) -> float:
    """The share of the nodes that another node's list names. In a crawl, all but the starts."""
    _, heads = _links(ids, lists)
    return np.count_nonzero(np.bincount(heads)) / max(len(ids.unique()), 1)


def are_mutual(ids: pa.Array, lists: pa.Array) -> bool:
    """Whether there are links between the nodes, and nearly all are listed at both ends."""
    return is_symmetric(*_links(ids, lists), share=0.9)


def is_symmetric(tails: IntArray, heads: IntArray, share: float = 1) -> bool:
    returned = np.isin(tails << 32 | heads, heads << 32 | tails)
    return len(returned) >= 2 and bool(returned.mean() >= share)


def _links(ids: pa.Array, lists: pa.Array) -> tuple[IntArray, IntArray]:
    """The links from one row's node to another's, by the first row of each."""
    tails = np.repeat(first_rows(ids), lengths_of(lists))
    heads = pc.index_in(lists.flatten(), ids).fill_null(-1).to_numpy().astype(np.int64)
    inside = (heads >= 0) & (heads != tails)
    return tails[inside], heads[inside]
