"""Short forms of the Arrow operations that every reader needs. Masks come as NumPy arrays."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray


def to_mask(mask: pa.Array) -> BoolArray:
    """An Arrow mask as a NumPy one, with null as false."""
    return np.asarray(mask.fill_null(False).to_numpy(zero_copy_only=False), np.bool_)


def matches(texts: pa.Array, pattern: str) -> BoolArray:
    return to_mask(pc.match_substring_regex(texts, pattern))


def is_in(values: pa.Array, others: pa.Array) -> BoolArray:
    return to_mask(pc.is_in(values, others))


def equals(values: pa.Array, other: object) -> BoolArray:
    return to_mask(pc.equal(values, other))


def first_rows(values: pa.Array) -> IntArray:
    """For each row, the first row that has the same value."""
    return np.asarray(pc.index_in(values, values).to_numpy(), np.int64)


def counts_up(texts: pa.Array | list[str]) -> bool:
    """Whether these are consecutive whole numbers."""
    values = texts if isinstance(texts, list) else texts.to_pylist()
    if len(values) < 2 or not (values[0].isascii() and values[0].isdigit() and len(values[0]) < 9):
        return False
    return values == [str(int(values[0]) + step) for step in range(len(values))]


def offsets_of(lengths: IntArray) -> IntArray:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def lengths_of(lists: pa.Array) -> IntArray:
    return np.asarray(pc.list_value_length(lists).fill_null(0).to_numpy(), np.int64)


def list_array(offsets: IntArray, items: pa.Array, nulls: pa.Array | None = None) -> pa.Array:
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), items, mask=nulls)


def with_items(lists: pa.Array, items: pa.Array) -> pa.Array:
    """Lists of the same lengths, with other items."""
    return list_array(offsets_of(lengths_of(lists)), items, lists.is_null())


def keep_items(lists: pa.Array, kept: BoolArray) -> pa.Array:
    """The lists with only some of their items."""
    offsets = offsets_of(kept.astype(np.int8))[offsets_of(lengths_of(lists))]
    return list_array(offsets, lists.flatten().filter(kept), lists.is_null())
