"""The array types that cross module borders."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.signedinteger[Any]]


def sums_by(codes: IntArray, weights: FloatArray, kinds: int) -> FloatArray:
    """The sum of the weights for each code. NumPy's stubs take this for an array of integers."""
    return np.asarray(np.bincount(codes, weights, kinds), np.float64)


def ranges(firsts: IntArray, lengths: IntArray, steps: IntArray | None = None) -> IntArray:
    """Several `arange`s, one after another."""
    places, before = np.arange(lengths.sum()), np.cumsum(lengths) - lengths
    if steps is not None:
        places, before = places * np.repeat(steps, lengths), before * steps
    return np.asarray(places + np.repeat(firsts - before, lengths))


def starts_of(lengths: Sequence[int]) -> list[int]:
    """Where each of several runs begins, if they follow each other."""
    return [0, *accumulate(lengths[:-1])]
