"""An undirected simple graph in compressed rows."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import IntArray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Graph:
    """Node `i` has the id `ids[i]` and the neighbours `targets[offsets[i]:offsets[i + 1]]`.

    Ids are sorted as text and so is each row, which makes a row equal to the sorted list that a
    live crawl sees. That is why `simulate` and `crawl` draw the same sample.
    """

    ids: pa.Array
    offsets: IntArray
    targets: IntArray
    attributes: dict[str, pa.Array]
    """Columns in the order of `ids`."""
    name: str = "graph"
    notes: tuple[str, ...] = ()
    """What was dropped or changed on the way in."""

    @classmethod
    def from_edges(
        cls,
        ids: pa.Array,
        sources: IntArray,
        targets: IntArray,
        *,
        attributes: dict[str, pa.Array] | None = None,
        name: str = "graph",
        notes: tuple[str, ...] = (),
    ) -> Self:
        """Build from distinct ids in any order, and edges as positions among those ids."""
        size = len(ids)
        by_id = pc.sort_indices(ids)
        rank = np.empty(size, np.int64)
        rank[by_id.to_numpy()] = np.arange(size)
        proper = sources != targets
        tails, heads = rank[sources[proper]], rank[targets[proper]]
        arcs = np.concatenate([tails * size + heads, heads * size + tails])
        arcs.sort()
        is_first = np.ones(len(arcs), np.bool_)
        is_first[1:] = arcs[1:] != arcs[:-1]
        arcs = arcs[is_first]
        loops, repeats = len(sources) - len(tails), len(tails) - len(arcs) // 2
        if loops or repeats:
            notes = (*notes, f"Dropped {loops:,} self-loops and {repeats:,} repeated edges.")
        return cls(
            ids=ids.take(by_id),
            offsets=np.searchsorted(arcs, np.arange(size + 1) * size),
            targets=(arcs % max(size, 1)).astype(np.int32),
            attributes={key: column.take(by_id) for key, column in (attributes or {}).items()},
            name=name,
            notes=notes,
        )

    def __repr__(self) -> str:
        return f"<Graph {self.name}: {self.num_nodes:,} nodes, {self.num_edges:,} edges>"

    @property
    def num_nodes(self) -> int:
        return len(self.ids)

    @property
    def num_edges(self) -> int:
        return len(self.targets) // 2

    @cached_property
    def degrees(self) -> IntArray:
        return np.diff(self.offsets)

    def index_of(self, node: str) -> int | None:
        """The position of an id, or None if the graph has no such node."""
        index = bisect_left(self.ids, node, key=lambda value: value.as_py())
        return index if index < self.num_nodes and self.ids[index].as_py() == node else None

    def rows(self, nodes: IntArray) -> tuple[IntArray, IntArray]:
        """The offsets and targets of just these nodes' rows, in the order given."""
        lengths = self.degrees[nodes]
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        shifts = np.repeat(self.offsets[nodes] - offsets[:-1], lengths)
        return offsets, self.targets[shifts + np.arange(offsets[-1])]

    def largest_component(self) -> Self:
        """The largest connected part; among equals, the one with the first id."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        size = self.num_nodes
        ones = np.ones(len(self.targets), np.int8)
        matrix = csr_array((ones, self.targets, self.offsets), shape=(size, size))
        count, labels = connected_components(matrix, directed=False)
        if count <= 1:
            return self
        inside = labels == np.bincount(labels).argmax()
        kept = np.flatnonzero(inside)
        offsets, targets = self.rows(kept)
        note = f"Kept the largest of {count:,} components: {len(kept):,} of {size:,} nodes."
        return replace(
            self,
            ids=self.ids.take(kept),
            offsets=offsets,
            targets=(np.cumsum(inside, dtype=np.int32) - 1)[targets],
            attributes={key: column.take(kept) for key, column in self.attributes.items()},
            notes=(*self.notes, note),
        )
