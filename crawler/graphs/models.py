"""Random graphs with given degrees, and rewiring that changes who links to whom."""

from collections.abc import Iterable
from dataclasses import replace
from math import isfinite, isqrt

import numpy as np
import pyarrow as pa

from crawler.graphs.graph import Graph
from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError
from estimation.base.options import whole_number
from estimation.base.public import public
from estimation.theory import Degrees, degree_shares

__all__ = [
    "assortativity",
    "configuration_model",
    "draw_degrees",
    "follower_graph",
    "heavy_tailed_degrees",
    "rewire",
]

MAX_MODEL_NODES = 20_000_000
_MAX_STUBS = 400_000_000
_MAX_ROUNDS = 300
_ASSORTATIVITY_TOLERANCE = 0.001


@public()
def draw_degrees(distribution: Degrees, size: int, *, seed: int = 0) -> IntArray:
    """Draw degrees from a distribution.

    Args:
        distribution: A mapping of degree to share, or other degrees.
        size: The number of nodes.
        seed: Equal seeds give equal results.

    Returns:
        One degree for each node.

    Raises:
        InputError: The distribution or the size is not valid.

    Example:
        >>> faircrawl.models.draw_degrees({3: 1.0}, 4)
        array([3, 3, 3, 3])
    """
    values, shares = degree_shares(distribution)
    size = whole_number("size", size, 2, MAX_MODEL_NODES)
    return _generator(seed, "degrees").choice(values.astype(np.int64), size, p=shares)


@public()
def heavy_tailed_degrees(
    size: int,
    *,
    exponent: float = 2.5,
    min_degree: int = 2,
    max_degree: int | None = None,
    seed: int = 0,
) -> IntArray:
    """Draw degrees from a power law.

    Args:
        size: The number of nodes.
        exponent: The share of degree k falls as k to the power `-exponent`.
        min_degree: The lowest degree.
        max_degree: The highest; by default twice the square root of `size`. Much larger hubs cannot
            link at random without repeating an edge, so they make a simple graph disassortative.
        seed: Equal seeds give equal results.

    Returns:
        One degree for each node.

    Raises:
        InputError: An option is out of range.

    Example:
        >>> int(faircrawl.models.heavy_tailed_degrees(1000, min_degree=3).min())
        3
    """
    size = whole_number("size", size, 2, MAX_MODEL_NODES)
    low = whole_number("min_degree", min_degree, 1, size - 1)
    if max_degree is None:
        max_degree = min(max(2 * isqrt(size), low), size - 1)
    high = whole_number("max_degree", max_degree, low, size - 1)
    if not (isfinite(exponent) and exponent >= 0):
        raise InputError(f"exponent must be a number from 0 up, such as 2.5, not {exponent!r}.")
    shares = {degree: (degree / low) ** -exponent for degree in range(low, high + 1)}
    return draw_degrees(shares, size, seed=seed)


@public()
def configuration_model(degrees: Iterable[int], *, seed: int = 0) -> Graph:
    """A random simple graph in which the node with id `str(i)` has the degree `degrees[i]`.

    Link ends are paired at random, and each self-loop or repeated edge then trades ends with a
    random edge. Ends that cannot be placed, such as the last of an odd number, are dropped and
    counted in `notes`. The graph need not be connected: see `Graph.largest_component`.

    Args:
        degrees: One for each node.
        seed: Equal seeds give equal results.

    Returns:
        The graph.

    Raises:
        InputError: A degree is not a whole number below the number of nodes.

    Example:
        >>> faircrawl.models.configuration_model([3] * 100)
        <Graph configuration model: 100 nodes, 150 edges>
    """
    if hasattr(degrees, "keys"):
        raise InputError("Give one degree per node. draw_degrees makes them from a distribution.")
    listed = degrees if isinstance(degrees, np.ndarray) else list(degrees)
    largest = degree_shares(listed)[0][-1]
    size = len(listed)
    if largest >= size:
        raise InputError(f"A degree of {largest:,.0f} needs more than the {size:,} nodes given.")
    wanted = np.asarray(listed, np.int64)
    if wanted.sum() > _MAX_STUBS:
        raise InputError(f"A model has at most {_MAX_STUBS // 2:,} edges. Give lower degrees.")
    generator = _generator(seed, "pairing")
    stubs = generator.permutation(np.repeat(np.arange(size), wanted))
    edges = stubs[: len(stubs) // 2 * 2].reshape(-1, 2)
    for _ in range(_MAX_ROUNDS):
        is_faulty = _faulty(edges, size)
        faulty = np.flatnonzero(is_faulty)[: len(edges) // 2]
        if not len(faulty):
            break
        others = np.delete(np.arange(len(edges)), faulty)
        partners = generator.choice(others, len(faulty), replace=False)
        _trade_ends(edges, *_allowed_trades(edges, faulty, partners, size, generator))
    edges = edges[~_faulty(edges, size)]
    dropped = len(stubs) - edges.size
    return Graph.from_edges(
        pa.array(np.arange(size)).cast(pa.string()),
        edges[:, 0],
        edges[:, 1],
        name="configuration model",
        notes=(f"Link ends that found no partner: {dropped:,}.",) if dropped else (),
    )


@public()
def follower_graph(size: int, *, directed: bool = True, seed: int = 0) -> Graph:
    """A social network with celebrities. It has no communities, and so flatters every walk.

    Each node has an activity z ~ N(0, 1), and follows about exp(1.9 + 1.5 z) others, 5,000 at most.
    They are drawn in proportion to their appeal: exp(0.9 z) times a Pareto variable of shape 1.15,
    up to 1% of all appeal. A million nodes have a mean degree of about 41.

    Args:
        size: The number of nodes.
        directed: Keep who follows whom, so that an API shows two lists for each node.
        seed: Equal seeds give equal results.

    Returns:
        The graph. Its attribute `posts` grows with a node's activity.

    Raises:
        InputError: The size is out of range.

    Example:
        >>> followers = faircrawl.models.follower_graph(5000)
        >>> bool(followers.degrees.max() > 20 * followers.degrees.mean())
        True
    """
    size = whole_number("size", size, 2, _MAX_STUBS // 50)
    generator = _generator(seed, "followers")
    activity = generator.normal(size=size)
    following = np.minimum(np.exp(1.9 + 1.5 * activity), 5_000).astype(np.int64) + 1
    appeal = np.exp(0.9 * activity) * (generator.pareto(1.15, size) + 1)
    appeal = np.minimum(appeal, appeal.sum() / 100)
    followers = generator.multinomial(following.sum(), appeal / appeal.sum())
    nodes = np.arange(size, dtype=np.int32)
    posts = np.exp(3 + 0.6 * activity + generator.normal(0, 0.6, size)).astype(np.int64)
    graph = Graph.from_edges(
        pa.array(nodes).cast(pa.string()),
        np.repeat(nodes, following),
        generator.permutation(np.repeat(nodes, followers)),
        attributes={"posts": pa.array(posts)},
        name="follower model",
        directed=bool(directed),
    )
    return replace(graph, notes=())


@public()
def assortativity(graph: Graph) -> float:
    """The correlation between the degrees at the two ends of an edge (Newman 2002).

    Args:
        graph: From `load_graph` or a model.

    Returns:
        A number from -1 to 1. It is positive if hubs favour hubs.

    Raises:
        InputError: All linked nodes have one degree.

    Example:
        >>> faircrawl.models.assortativity(graph) < 0
        True
    """
    ends = graph.degrees[graph.targets].astype(np.float64)
    if not len(ends) or ends.min() == ends.max():
        raise InputError(f"All linked nodes of {graph.name} have one degree: no assortativity.")
    ends -= ends.mean()
    starts = np.repeat(graph.degrees, graph.degrees)
    return float((starts * ends).sum() / (ends * ends).sum())


@public()
def rewire(graph: Graph, target: float, *, seed: int = 0) -> Graph:
    """A copy with the same degrees and attributes, and an assortativity within 0.001 of `target`.

    Random pairs of edges trade ends whenever that brings the target closer (Maslov and Sneppen
    2002). This may split the graph.

    Args:
        graph: From `load_graph` or a model.
        target: The assortativity to reach.
        seed: Equal seeds give equal results.

    Returns:
        The rewired graph.

    Raises:
        InputError: The target was not reached. The message says how far these degrees went.

    Example:
        >>> round(faircrawl.models.assortativity(faircrawl.models.rewire(graph, 0.05)), 2)
        0.05
    """
    if not -1 <= target <= 1:
        raise InputError(f"An assortativity must be from -1 to 1, not {target!r}.")
    gap = target - assortativity(graph)
    generator = _generator(seed, "rewiring")
    size, degrees = graph.num_nodes, graph.degrees.astype(np.float64)
    arcs = np.column_stack([np.repeat(np.arange(size), graph.degrees), graph.targets])
    edges = arcs[arcs[:, 0] < arcs[:, 1]]
    # With the degrees fixed, assortativity is linear in the sum over edges of their product.
    scale = len(edges) * degrees[graph.targets].var()
    for _ in range(_MAX_ROUNDS):
        if abs(gap) <= _ASSORTATIVITY_TOLERANCE / 10:
            break
        pairs = generator.permutation(len(edges))[: len(edges) // 2 * 2].reshape(2, -1)
        first, second = _allowed_trades(edges, pairs[0], pairs[1], size, generator)
        (a, b), (c, d) = degrees[edges[first]].T, degrees[edges[second]].T
        changes = (a - c) * (d - b) / scale
        helpful = np.flatnonzero((changes * gap > 0) & (np.abs(changes) < 2 * abs(gap)))
        remaining = gap - np.concatenate([[0], np.cumsum(changes[helpful])])
        count = int(np.abs(remaining).argmin())
        _trade_ends(edges, first[helpful[:count]], second[helpful[:count]])
        gap = float(remaining[count])
    if abs(gap) > _ASSORTATIVITY_TOLERANCE:
        raise InputError(
            f"Rewiring {graph.name} got to an assortativity of {target - gap:.3f}, not {target:g}: "
            "its degrees allow little more. Choose a target nearer to 0."
        )
    rewired = Graph.from_edges(graph.ids, edges[:, 0], edges[:, 1])
    note = f"Rewired to an assortativity of {target - gap:.3f}."
    return replace(graph, targets=rewired.targets, directions=None, notes=(*graph.notes, note))


def _generator(seed: int, purpose: str) -> np.random.Generator:
    """Return a random stream for one purpose, so that one seed can serve every step of a model."""
    return np.random.default_rng([whole_number("seed", seed, 0, 2**63 - 1), *purpose.encode()])


def _keys(tails: IntArray, heads: IntArray, size: int) -> IntArray:
    keys: IntArray = np.minimum(tails, heads) * size + np.maximum(tails, heads)
    return keys


def _faulty(edges: IntArray, size: int) -> BoolArray:
    """Return for each edge whether it is a self-loop, or repeats an earlier edge."""
    keys = _keys(edges[:, 0], edges[:, 1], size)
    order = np.argsort(keys, kind="stable")
    faulty: BoolArray = edges[:, 0] == edges[:, 1]
    faulty[order[1:][np.diff(keys[order]) == 0]] = True
    return faulty


def _allowed_trades(
    edges: IntArray, first: IntArray, second: IntArray, size: int, generator: np.random.Generator
) -> tuple[IntArray, IntArray]:
    """The pairs of edges that can all trade ends at once without a new loop or repeat.

    Half of the second edges are turned round first, so that both ways of trading get proposed.
    """
    turned = second[generator.random(len(second)) < 0.5]
    edges[turned] = edges[turned, ::-1]
    (a, b), (c, d) = edges[first].T, edges[second].T
    made = np.concatenate([_keys(a, d, size), _keys(c, b, size)])
    taken = np.sort(np.concatenate([made, _keys(edges[:, 0], edges[:, 1], size), [size * size]]))
    is_single = taken[np.searchsorted(taken, made) + 1] != made
    allowed = is_single.reshape(2, -1).all(axis=0) & (a != d) & (c != b)
    return first[allowed], second[allowed]


def _trade_ends(edges: IntArray, first: IntArray, second: IntArray) -> None:
    edges[first, 1], edges[second, 1] = edges[second, 1], edges[first, 1]
