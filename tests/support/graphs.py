"""Small graphs for tests."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from crawler.graphs.graph import Graph


def graph_of(edges, *, isolated=(), attributes=None):
    """A graph from pairs of ids. `attributes` maps a name to a function of the id."""
    ids = sorted({str(node) for edge in edges for node in edge} | set(isolated))
    place = {node: index for index, node in enumerate(ids)}
    ends = np.array([[place[str(a)], place[str(b)]] for a, b in edges], np.int64).reshape(-1, 2)
    columns = {name: pa.array(map(value, ids)) for name, value in (attributes or {}).items()}
    return Graph.from_edges(pa.array(ids), ends[:, 0], ends[:, 1], attributes=columns)


def heavy_tailed(size, *, seed=0, attributes=None):
    """A connected graph with hubs and leaves."""
    rng = np.random.default_rng(seed)
    degrees = np.minimum((2 * rng.pareto(1.8, size) + 1).astype(int), size // 5)
    stubs = rng.permutation(np.repeat(np.arange(size), degrees))
    tree = [(node, int(rng.integers(node))) for node in range(1, size)]
    return graph_of([*zip(stubs[0::2], stubs[1::2], strict=False), *tree], attributes=attributes)


def with_leaves(size):
    """Half of the nodes are leaves of hubs, so they end those lists. A fifth have a trait."""
    rng, core = np.random.default_rng(0), size // 2
    pull = rng.pareto(1.6, core).clip(0, size / 100) + 0.3
    ends = rng.choice(core, (6 * size, 2), p=pull / pull.sum())
    tree = [(node, rng.integers(node)) for node in range(1, core)]
    leaves = zip(range(core, size), rng.choice(core, core, p=pull / pull.sum()), strict=True)
    graph = graph_of([*ends, *tree, *leaves])
    return replace(graph, attributes={"trait": pa.array(rng.random(size) < 0.2)})
