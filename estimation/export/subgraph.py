"""The links among the nodes that a crawl fetched."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from estimation.base.arrays import IntArray
from estimation.base.errors import InputError
from estimation.model.sample import SampleData

_EDGES_PER_BATCH = 100_000


@dataclass(frozen=True, eq=False)
class Subgraph:
    """Edges as pairs of the sample's rows, each once, in the order of the crawl."""

    sources: IntArray
    targets: IntArray
    directed: bool
    degrees: IntArray
    """For each row, its edges here; its outgoing ones if they are directed."""

    def __len__(self) -> int:
        return len(self.sources)

    def batches(self, ids: pa.Array) -> Iterator[pa.Table]:
        """Tables of `source` and `target`, so that the ids of all edges are never in memory."""
        for first in range(0, max(len(self), 1), _EDGES_PER_BATCH):
            rows = slice(first, first + _EDGES_PER_BATCH)
            yield pa.table(
                {"source": ids.take(self.sources[rows]), "target": ids.take(self.targets[rows])}
            )


def induced_subgraph(sample: SampleData) -> Subgraph:
    """Every link that joins two `ok` nodes. One that only one end lists counts too."""
    links, size = sample.links, len(sample)
    if sample.call_log is not None:
        raise InputError(
            "A skim walk reads only some pages of each list, so it has no subgraph to export. "
            "Export its node table, as CSV or Parquet."
        )
    if links is None:
        raise InputError(
            "This sample has degrees but no neighbour lists, so it has no edges to export. "
            "Export its node table, as CSV or Parquet."
        )
    fetched = np.zeros(max(links.bound, size), np.bool_)
    fetched[:size] = sample.ok
    tails = np.repeat(np.arange(size, dtype=np.int32), np.diff(links.offsets))
    inside = fetched[tails] & fetched[links.targets] & (tails != links.targets)
    tails, heads = tails[inside], links.targets[inside]
    directed = sample.manifest.source.links == "out"
    if not directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    pairs = tails.astype(np.int64) * size + heads
    pairs.sort()
    is_first = np.ones(len(pairs), np.bool_)
    is_first[1:] = pairs[1:] != pairs[:-1]
    sources, targets = np.divmod(pairs[is_first], max(size, 1))
    degrees = np.bincount(sources, minlength=size)
    if not directed:
        degrees += np.bincount(targets, minlength=size)
    return Subgraph(sources, targets, directed, degrees)
