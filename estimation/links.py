"""A sample's neighbour lists, as text for people and as integers for the estimators."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import IntArray

_ENTRIES_PER_LOOKUP = 3_000_000
"""Each lookup rebuilds a hash table of all known ids, so few large ones are faster."""


@dataclass(frozen=True, eq=False)
class Links:
    """Neighbour lists in compressed rows: row `r` has `targets[offsets[r]:offsets[r + 1]]`.

    A target below the sample's length is the row of a node that was asked for. Higher ones number
    the nodes that were only seen in a list, in no set order and perhaps with gaps.
    """

    offsets: IntArray
    targets: IntArray
    bound: int
    """Every target is below this."""


class NeighborLists(Protocol):
    """One list per row of a sample, loaded only on demand."""

    def batches(self) -> Iterator[pa.Array]:
        """Arrays of `list<string>` in row order, null where a node is not `ok`."""

    def links(self, rows: int) -> Links:
        """The lists of the first `rows` rows, coded as integers."""


@dataclass(frozen=True, eq=False)
class TextLists:
    """Lists of ids that are read in batches, so that their text is never all in memory."""

    ids: pa.Array | pa.ChunkedArray
    """The id of every row."""
    read: Callable[[], Iterable[pa.Array]]

    def batches(self) -> Iterator[pa.Array]:
        return iter(self.read())

    def links(self, rows: int) -> Links:
        known = pa.chunked_array(self.ids.chunks if hasattr(self.ids, "chunks") else [self.ids])
        lengths = [np.zeros(1, np.int64)]
        targets = [np.zeros(0, np.int32)]
        waiting: list[pa.Array] = []
        for batch in self.batches():
            batch = batch.slice(0, rows)
            rows -= len(batch)
            lengths.append(pc.list_value_length(batch).fill_null(0).to_numpy())
            waiting.append(batch.flatten())
            if rows == 0 or sum(map(len, waiting)) >= _ENTRIES_PER_LOOKUP:
                known, codes = _encode(known, waiting)
                targets.append(codes)
                waiting = []
            if rows == 0:
                break
        return Links(np.cumsum(np.concatenate(lengths)), np.concatenate(targets), len(known))


def _encode(known: pa.ChunkedArray, texts: list[pa.Array]) -> tuple[pa.ChunkedArray, IntArray]:
    """Give each text its place among the known ids, and append those that are new."""
    encoded = pa.chunked_array([*known.chunks, *texts], known.type).dictionary_encode()
    encoded = encoded.combine_chunks()
    return pa.chunked_array([encoded.dictionary]), encoded.indices.to_numpy()[len(known) :].copy()
