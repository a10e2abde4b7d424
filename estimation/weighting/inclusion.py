"""The correction for traversals of Kurant, Markopoulou and Thiran (2011).

On a random graph with given degrees, a traversal that has run for a time `t` holds a node of
degree `k` with probability `1 - (1 - t)^k`. A node's weight is one over that.
"""

from math import exp, isfinite, log
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.base.options import MAX_GRAPH_SIZE
from estimation.base.public import public

_MAX_ITERATIONS = 200


@public()
def traversal_weights(degrees: ArrayLike, graph_size: float | None = None) -> FloatArray:
    """For each node of a BFS, DFS, Forest Fire or snowball sample, how many nodes it stands for.

    The corrected mean of any `x` is `numpy.average(x, weights=traversal_weights(degrees, N))`.

    Args:
        degrees: The full degree of every sampled node, each node once.
        graph_size: The number of nodes in the graph, which the weights then sum to. With None they
            are `1 / degree`, the limit for a vanishing sample, which makes the mean degree too low.

    Returns:
        One weight for each degree.

    Raises:
        InputError: A degree is not a positive whole number, or the size is below the sample's.

    Example:
        >>> faircrawl.traversal_weights([1, 2, 40], graph_size=6).round(2)
        array([3.14, 1.86, 1.  ])
    """
    values = _checked(degrees)
    if graph_size is None:
        return 1 / values
    return -1 / np.expm1(-_rate(values, graph_size) * values)


def _checked(degrees: ArrayLike) -> FloatArray:
    try:
        values = np.asarray(degrees, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"degrees must be a list of numbers: {error}.") from None
    if values.ndim != 1 or not len(values):
        raise InputError("degrees must be a flat list with one number for each sampled node.")
    bad = np.flatnonzero(~np.isfinite(values) | (values < 1) | (values != np.floor(values)))
    if len(bad):
        raise InputError(
            f"Degrees must be whole numbers from 1 up, but degrees[{bad[0]}] is "
            f"{values[bad[0]]:g}. Leave out nodes whose degree is zero or unknown."
        )
    return values


def _rate(degrees: FloatArray, graph_size: float) -> float:
    """Solve for `-log(1 - t)`, which keeps its precision as `t` nears either 0 or 1."""
    if not isinstance(graph_size, Real) or not 0 < graph_size <= MAX_GRAPH_SIZE:
        raise InputError(f"graph_size must be a positive number of nodes, not {graph_size!r}.")
    unseen = graph_size - len(degrees)
    if unseen < 0:
        raise InputError(
            f"The graph size {graph_size:,} is below the {len(degrees):,} nodes of the sample. "
            "Give the size of the whole graph."
        )
    if unseen == 0:
        return float("inf")
    values, counts = np.unique(degrees, return_counts=True)
    # Each node stands for 1 / expm1(rate k) unseen ones. The log of their sum falls and is concave
    # or nearly straight in the log of the rate, so Newton's steps, kept in a bracket, are few.
    high = log(counts @ (1 / values) / unseen)
    low = min(high, log(np.log1p(len(degrees) / unseen) / values[-1]))
    guess = (low + high) / 2
    for _ in range(_MAX_ITERATIONS):
        exposure = np.minimum(exp(guess) * values, 700)
        others = 1 / np.expm1(exposure)
        total = counts @ others
        excess = log(total / unseen)
        if abs(excess) < 1e-13 or high - low < 1e-14:
            break
        low, high = (guess, high) if excess > 0 else (low, guess)
        guess += excess * total / (counts @ (exposure * others * (1 + others)))
        if not (isfinite(guess) and low < guess < high):
            guess = (low + high) / 2
    return exp(guess)
