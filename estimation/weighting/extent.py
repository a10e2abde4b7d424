"""How far a sample's lists reach beyond the nodes that it asked for."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.model.links import Links
from estimation.model.sample import SampleData

ENTRIES_READ_WHOLE = 3_000_000
"""A traversal's lists are checked in full up to this many entries, and beyond it in part."""
ENTRIES_FOR_MUTUALITY = 300_000


def is_closed(sample: SampleData) -> bool:
    """Whether every listed neighbour was asked for, so that nothing is left to crawl."""
    stop = sample.manifest.stop
    if stop is not None and stop.reason == "exhausted":
        return True
    if sample.neighbor_lists is None:
        return False
    if sample.degrees.sum() > ENTRIES_READ_WHOLE:
        # Nearly always a glance at each batch finds an unasked node, and spares coding them all.
        for batch in sample.neighbor_lists.batches():
            named = batch.slice(max(len(batch) - 200, 0)).flatten().unique().cast(pa.string())
            if pc.sum(pc.is_in(sample.nodes["node"], named)).as_py() < len(named):
                return False
    links = sample.links
    return links is not None and 0 <= links.targets.max(initial=-1) < len(sample)


def count_seen(sample: SampleData) -> int:
    """A number of distinct nodes that the graph is known to have at least."""
    links = leading_links(sample)
    unasked = 0
    if links is not None:
        named = np.zeros(links.bound, np.bool_)
        named[links.targets] = True
        unasked = int(named[len(sample) :].sum())
    return max(int(sample.ok.sum()) + unasked, int(sample.degrees.max()) + 1)


def rows_within(sample: SampleData, entries: int) -> int:
    return max(int(np.searchsorted(np.cumsum(sample.degrees), entries, "right")), 1)


def leading_links(sample: SampleData) -> Links | None:
    """All the lists if they are short or needed anyway, and otherwise the first of them."""
    if sample.neighbor_lists is None or sample.walks or sample.degrees.sum() <= ENTRIES_READ_WHOLE:
        return sample.links
    return sample.neighbor_lists.links(rows_within(sample, ENTRIES_FOR_MUTUALITY))


def named_population(sample: SampleData) -> float | None:
    """The available nodes that a traversal's lists name, or None if it kept none.

    That is too few, but serves better than the true size. On real graphs the correction overshoots,
    as a traversal meets a clustered part's small nodes early, and too small a size corrects less.
    """
    first = sample.traversed
    links = leading_links(sample)
    if links is None or sample.neighbor_lists is None:
        return None
    if len(links.offsets) <= first:
        links = sample.neighbor_lists.links(first)
    named = np.zeros(links.bound, np.bool_)
    named[links.targets[: links.offsets[first]]] = True
    unasked, fetched = int(named[first:].sum()), int(sample.ok[:first].sum())
    return fetched + unasked * fetched / first if unasked else None
