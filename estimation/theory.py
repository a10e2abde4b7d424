"""What a crawl is expected to see on a random graph with a given degree distribution.

This is Section V of Kurant, Markopoulou and Thiran (2011). A traversal at time t, from 0 to 1, has
sampled a node of degree k with probability 1 - (1 - t)^k.

Every function takes the true `degrees`: one per node, such as `graph.degrees`, or a mapping from
each degree to its share or count.
"""

from collections.abc import Iterable, Mapping
from math import exp, expm1, inf, log, log1p

import numpy as np

from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.base.options import real_number
from estimation.base.public import public
from estimation.designs import design_named

__all__ = [
    "expected_degree_distribution",
    "expected_mean_degree",
    "fraction_at_time",
    "time_at_fraction",
]

Degrees = Iterable[int] | Mapping[int, float]

_ROUNDING = 1e-12
_CERTAIN_RATE = 50.0
"""At this -log(1 - t), a node of degree 1 is missed with a chance below a float's precision."""


@public()
def fraction_at_time(degrees: Degrees, time: float) -> float:
    """f(t): the expected fraction of the nodes that a traversal has sampled by this time.

    Args:
        degrees: The true degrees: one per node, or a mapping from each degree to its share.
        time: From 0 to 1.

    Returns:
        The fraction, from 0 to 1.

    Raises:
        InputError: The degrees or the time are not valid.

    Example:
        >>> faircrawl.theory.fraction_at_time([2, 2], 0.5)
        0.75
    """
    values, shares = degree_shares(degrees)
    time = real_number("time", time, 0, 1)
    return float(shares @ _inclusion(values, inf if time == 1 else -log1p(-time)))


@public()
def time_at_fraction(degrees: Degrees, fraction: float) -> float:
    """t(f): the time by which a traversal is expected to have sampled this fraction.

    Args:
        degrees: The true degrees: one per node, or a mapping from each degree to its share.
        fraction: The share of all nodes.

    Returns:
        The time, from 0 to 1.

    Raises:
        InputError: The degrees are not valid, or too few nodes have a link.

    Example:
        >>> round(faircrawl.theory.time_at_fraction([2, 2], 0.75), 6)
        0.5
    """
    return -expm1(-_rate_at(*degree_shares(degrees), fraction))


@public()
def expected_degree_distribution(
    degrees: Degrees, *, method: str = "bfs", fraction: float | None = None
) -> dict[int, float]:
    """The share of each degree in the raw sample.

    Args:
        degrees: The true degrees.
        method: All traversals and `weighted` have one answer, which depends on `fraction`. That of
            `rw` and `nbrw` is its limit at 0, and `mhrw` and `uniform` see the truth.
        fraction: The share of all nodes that a traversal samples.

    Returns:
        Each degree with its expected share.

    Raises:
        InputError: The method is unknown, or is a traversal with no fraction.

    Example:
        >>> faircrawl.theory.expected_degree_distribution([1, 3], method="rw")
        {1: 0.25, 3: 0.75}
    """
    values, shares = degree_shares(degrees)
    design = design_named(method)
    if not design.depletes:
        sampled = shares * design.stationary(values)
    elif fraction is None:
        raise InputError(f"What {method} sees depends on how far it goes. Give a fraction.")
    else:
        rate = _rate_at(values, shares, fraction)
        sampled = shares * (_inclusion(values, rate) if rate else values)
    sampled = sampled / sampled.sum()
    return dict(zip(map(int, values), sampled.tolist(), strict=True))


@public()
def expected_mean_degree(
    degrees: Degrees, *, method: str = "bfs", fraction: float | None = None
) -> float:
    """The mean degree of the raw sample.

    Args:
        degrees: The true degrees: one per node, or a mapping from each degree to its share.
        method: The sampling method.
        fraction: The share of all nodes that a traversal samples.

    Returns:
        The expected mean, before any correction.

    Raises:
        InputError: As for `expected_degree_distribution`.

    Example:
        >>> faircrawl.theory.expected_mean_degree([1, 3], method="rw")
        2.5
    """
    shares = expected_degree_distribution(degrees, method=method, fraction=fraction)
    return sum(degree * share for degree, share in shares.items())


def degree_shares(degrees: Degrees) -> tuple[FloatArray, FloatArray]:
    """The distinct degrees in rising order, and their shares."""
    try:
        if isinstance(degrees, Mapping):
            values, counts = np.array(sorted(degrees.items()), np.float64).reshape(-1, 2).T
        else:
            listed = degrees if isinstance(degrees, np.ndarray) else list(degrees)
            if np.ndim(listed) != 1:
                raise ValueError
            values, tally = np.unique(np.asarray(listed, np.float64), return_counts=True)
            counts = tally.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(
            "degrees must be one number per node, or a mapping from each degree to its share."
        ) from None
    if not (np.isfinite(values) & (values >= 0) & (values == np.floor(values))).all():
        raise InputError(
            "Degrees must be whole numbers from 0 up. Give shares as a mapping: {degree: share}."
        )
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError("The share of each degree must be a number from 0 up.")
    if not counts @ values:
        raise InputError("At least one node must have a degree above 0.")
    return values, counts / counts.sum()


def _inclusion(values: FloatArray, rate: float) -> FloatArray:
    """1 - (1 - t)^k, given rate = -log(1 - t), which keeps its precision at both ends."""
    return -np.expm1(-min(rate, _CERTAIN_RATE) * values)


def _rate_at(values: FloatArray, shares: FloatArray, fraction: float) -> float:
    from scipy.optimize import brentq

    fraction = real_number("fraction", fraction, 0, 1)
    reachable = float(shares[values > 0].sum())
    if fraction > reachable + _ROUNDING:
        raise InputError(
            f"Only {reachable:.4g} of the nodes have a link, so no traversal samples {fraction:g}."
        )
    if fraction >= reachable - _ROUNDING:
        return inf
    # f <= rate * mean degree, so the root lies above this.
    lowest = fraction / float(shares @ values) / 2
    if lowest == 0:
        return 0.0

    def excess(log_rate: float) -> float:
        return float(shares @ _inclusion(values, exp(log_rate))) - fraction

    return exp(brentq(excess, log(lowest), log(_CERTAIN_RATE), xtol=1e-14))
