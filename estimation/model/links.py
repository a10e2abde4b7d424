"""A sample's neighbour lists, as text for people and as integers for the estimators."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.base.arrays import BoolArray, IntArray, ranges

Number = TypeVar("Number", bound=np.generic)

_ROWS_AT_ONCE = 50_000
_ENTRIES_PER_LOOKUP = 1_500_000
"""Each lookup passes over all known ids, so few large ones are faster."""
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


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

    @cached_property
    def lengths(self) -> IntArray:
        return np.diff(self.offsets)

    def of(self, rows: IntArray) -> IntArray:
        """The lists of these rows, one after another."""
        return np.asarray(self.targets[ranges(self.offsets[rows], self.lengths[rows])])

    def into(self, is_head: BoolArray) -> tuple[IntArray, IntArray]:
        """The tails and heads of the links to the marked rows."""
        places = np.flatnonzero(np.append(is_head, False).take(self.targets, mode="clip"))
        return np.searchsorted(self.offsets, places, "right") - 1, self.targets[places]

    def combine(self, how: np.ufunc, values: NDArray[Number]) -> NDArray[Number]:
        """For each row, its neighbours' values combined. The last stands for unasked nodes."""
        combined = np.zeros_like(values)
        listed = np.flatnonzero(self.lengths)
        for first in range(0, len(listed), _ROWS_AT_ONCE):
            rows = listed[first : first + _ROWS_AT_ONCE]
            begins = self.offsets[rows]
            theirs = values.take(self.targets[begins[0] : self.offsets[rows[-1] + 1]], mode="clip")
            combined[rows] = how.reduceat(theirs, begins - begins[0])
        return combined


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
        numbering = _Numbering(self.ids)
        lengths = [np.zeros(1, np.int64)]
        targets: list[IntArray] = [np.zeros(0, np.int32)]
        waiting = []
        for batch in self.batches():
            batch = batch.slice(0, rows)
            rows -= len(batch)
            lengths.append(pc.list_value_length(batch).fill_null(0).to_numpy())
            waiting.append(_fingerprints(batch.flatten()))
            if sum(map(len, waiting)) >= _ENTRIES_PER_LOOKUP:
                targets.append(numbering.number(np.concatenate(waiting)))
                waiting = []
            if rows == 0:
                break
        if waiting:
            targets.append(numbering.number(np.concatenate(waiting)))
        return Links(np.cumsum(np.concatenate(lengths)), np.concatenate(targets), numbering.count)


class _Numbering:
    """Numbers ids by sorting their fingerprints, as a hash table of millions misses the cache."""

    def __init__(self, ids: pa.Array | pa.ChunkedArray) -> None:
        keys = _fingerprints(ids.combine_chunks() if hasattr(ids, "chunks") else ids)
        self._numbers = np.argsort(keys).astype(np.int32)
        self._keys = keys[self._numbers]

    @property
    def count(self) -> int:
        return len(self._keys)

    def number(self, keys: NDArray[np.uint64]) -> IntArray:
        """Each id's number. One that is new gets the next free number."""
        order = np.argsort(keys)
        keys = keys[order]
        is_first = np.ones(len(keys), np.bool_)
        is_first[1:] = keys[1:] != keys[:-1]
        distinct = keys[is_first]
        places = np.searchsorted(self._keys, distinct)
        found = self._numbers.take(places, mode="clip")
        is_new = self._keys.take(places, mode="clip") != distinct
        found[is_new] = self.count + np.arange(is_new.sum())
        self._keys = np.insert(self._keys, places[is_new], distinct[is_new])
        self._numbers = np.insert(self._numbers, places[is_new], found[is_new])
        numbers = np.empty(len(keys), np.int32)
        numbers[order] = found[np.cumsum(is_first) - 1]
        return numbers


def _fingerprints(texts: pa.Array) -> NDArray[np.uint64]:
    """64 bits for each text. Among ten million ids, two share one in about 1 of 400,000 samples."""
    if not len(texts):
        return np.zeros(0, np.uint64)
    texts = texts.cast(pa.large_string())
    _, offsets, content = texts.buffers()
    edges = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    padded = np.append(
        np.frombuffer(content, np.uint8)[edges[0] : edges[-1]], np.zeros(8, np.uint8)
    )
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    places, left = edges[:-1] - edges[0], np.diff(edges)
    keys, unfinished = left.astype(np.uint64) * _SCRAMBLE, np.arange(len(texts))
    while len(unfinished):
        mixed = keys[unfinished] ^ words[places] & _FIRST_BYTES.take(left, mode="clip")
        for _ in range(2):
            mixed *= _SCRAMBLE
            mixed ^= mixed >> np.uint64(32)
        keys[unfinished] = mixed
        more = left > 8
        unfinished, places, left = unfinished[more], places[more] + 8, left[more] - 8
    return keys
