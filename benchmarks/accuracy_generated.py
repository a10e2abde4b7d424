"""Measure verdicts on graphs that are made to be hard, and walks that leave out the largest hubs.

python benchmarks/accuracy_generated.py [--runs 50] [--part shapes hubs]
"""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import networkx as nx
import numpy as np
from accuracy import (
    CRAWLS,
    Row,
    at_a_budget,
    headline,
    held,
    make_parser,
    measure,
    one_graph,
    print_table,
    scored,
    summarize,
)

from crawler.graphs.graph import Graph
from crawler.graphs.interchange import from_networkx
from faircrawl import simulate
from faircrawl.models import follower_graph

FOLLOWERS = 300_000
WALK = 10_000
_SIZE = 20_000
GENERATED: dict[str, Callable[[], nx.Graph]] = {
    "preferential attachment": lambda: nx.barabasi_albert_graph(_SIZE, 3, seed=1),
    "regular": lambda: nx.random_regular_graph(4, _SIZE, seed=1),
    "bipartite": lambda: nx.bipartite.gnmk_random_graph(4_000, 16_000, 60_000, seed=1),
    "two communities, 2% between": lambda: _communities(2, 0.02),
    "two communities, 0.1% between": lambda: _communities(2, 0.001),
    "20 communities, 2% between": lambda: _communities(20, 0.02),
    "small world": lambda: nx.watts_strogatz_graph(_SIZE, 8, 0.02, seed=1),
    "lattice": lambda: nx.grid_2d_graph(140, 140),
    "tree": lambda: nx.barabasi_albert_graph(_SIZE, 1, seed=1),
    "stars": lambda: _stars(),
}


def _communities(count: int, between: float) -> nx.Graph:
    """Sparse and dense communities by turns, with this share of links drawn across the graph."""
    size = _SIZE // count
    parts = [nx.barabasi_albert_graph(size, 2 + 3 * (n % 2), seed=n) for n in range(count)]
    graph = nx.disjoint_union_all(parts)
    extra = round(between * graph.number_of_edges() * count / (count - 1))
    graph.add_edges_from(np.random.default_rng(1).integers(_SIZE, size=(extra, 2)).tolist())
    return graph


def _stars() -> nx.Graph:
    """A well-connected core, a tenth of whose nodes have a heavy-tailed number of leaves."""
    graph = nx.random_regular_graph(6, _SIZE // 2, seed=1)
    leaves = np.minimum(3 * np.random.default_rng(1).pareto(1.1, _SIZE // 20), 2_000).astype(int)
    hubs = np.repeat(np.arange(len(leaves)), leaves).tolist()
    graph.add_edges_from((hub, _SIZE + leaf) for leaf, hub in enumerate(hubs))
    return graph


@lru_cache(1)
def make(name: str) -> Graph:
    if name == "follower":
        return replace(follower_graph(FOLLOWERS).largest_component(), attributes={})
    source = nx.convert_node_labels_to_integers(GENERATED[name]())
    return from_networkx(nx.Graph(source.edges)).largest_component()


def past_hubs(graph: Graph, seed: int, method: str) -> Iterator[Row]:
    """The hubs above the cap hold a tenth of the link ends."""
    degrees = np.sort(graph.degrees)[::-1]
    cap = int(degrees[np.searchsorted(np.cumsum(degrees), degrees.sum() / 10)])
    start = np.random.default_rng(seed).choice(
        np.flatnonzero((graph.degrees > 3) & (graph.degrees <= cap))
    )
    options = CRAWLS[method](WALK) | {
        "api": {"max_neighbors": cap},
        "start": graph.ids[start].as_py(),
    }
    mean = headline(simulate(graph, seed=seed, **options)).mean_degree
    yield scored(mean, degrees.mean()) | {
        "without": degrees[degrees <= cap].mean() / degrees.mean()
    }


def shapes(options: Namespace) -> None:
    cells = [{"method": method, "budget": 0.1} for method in ("nbrw", "calibrated")]
    found = summarize(measure(at_a_budget, cells, list(GENERATED), options, make))
    table = found[found["quantity"] == "mean degree"].groupby(["graph", "crawl"]).apply(one_graph)
    print_table("Mean degree: RMSE / reliable / coverage among those", table.unstack())


def hubs(options: Namespace) -> None:
    cells = [{"method": method} for method in ("nbrw", "rw", "mhrw", "calibrated")]
    runs = measure(past_hubs, cells, ["follower"], options, make)
    table = (
        runs.assign(bias=runs["estimate"] - 1, held=held(runs))
        .groupby("method")
        .agg(
            bias=("bias", "mean"),
            error=("bias", "sem"),
            reliable=("reliable", "mean"),
            held=("held", "mean"),
        )
    )
    print_table(f"Without the hubs the mean is {runs['without'][0] - 1:+.1%} off", table.round(3))


def main() -> None:
    parts = {part.__name__: part for part in (shapes, hubs)}
    parser = make_parser(__doc__, runs=50, files=False)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    for part in options.part:
        parts[part](options)


if __name__ == "__main__":
    main()
