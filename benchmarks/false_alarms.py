"""How often `estimate` suspects an honest API, and how often it notices one that fails.

python -m benchmarks.false_alarms GRAPH... [--runs 2]
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import structs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import faircrawl
from estimation.designs import DESIGNS
from estimation.model.manifest import Source
from tests.support.lies import crawl_of

CRAWLS: list[dict[str, Any]] = [
    {"method": "bfs"},
    {"method": "bfs", "calibrate": 300},
    {"method": "dfs"},
    {"method": "ff"},
    {"method": "nbrw"},
    {"method": "mhrw"},
    {"method": "rw", "walkers": 1},
]
SKIM: dict[str, Any] = {"method": "skim", "api": {"page_size": 100, "seek": True, "profiles": True}}
BUDGETS = (600, 3_000)
OUTAGES = [(20, 1.0), (50, 1.0), (200, 1.0), (200, 0.3)]
"""Nodes asked for during an outage, and the share of them that it strikes."""


def communities(graph: faircrawl.Graph, rng: np.random.Generator) -> tuple[Any, Any]:
    """For each node the nearest of 40 random ones, and how far that is."""
    size = graph.num_nodes
    links = csr_array((np.ones(len(graph.targets)), graph.targets, graph.offsets), (size, size))
    centres = rng.choice(size, 40, replace=False)
    hops, _, community = dijkstra(links, indices=centres, min_only=True, return_predecessors=True)
    return community, hops


def hiding_rates(graph: faircrawl.Graph, rng: np.random.Generator) -> Iterator[tuple[str, Any]]:
    """Ways for nodes to hide."""
    size, degrees = graph.num_nodes, graph.degrees
    community, _ = communities(graph, rng)
    large = degrees > np.quantile(degrees, 0.9)
    yield "none", 0
    yield "at random", 0.2
    yield "half of the hubs", 0.5 * large
    yield "small nodes most", np.where(degrees <= np.median(degrees), 0.4, 0.1)
    yield "each community at its own rate", rng.beta(0.7, 3, size)[community]
    yield "a tenth of the communities at 90%", 0.9 * (rng.random(size) < 0.1)[community]


def honest_attributes(graph: faircrawl.Graph, rng: np.random.Generator) -> dict[str, Any]:
    """Values that follow the graph's shape, and so drift during any crawl."""
    community, hops = communities(graph, rng)
    rare = rng.random(graph.num_nodes) < 0.1
    return {
        "community": community,
        "flag of a community": rare[community],
        "absent in a community": np.where(rare[community], np.nan, rng.random(graph.num_nodes)),
        "hops": hops,
        "friends": graph.degrees,
        "is a leaf": graph.degrees == 1,
        "number": np.arange(graph.num_nodes),
        "half": np.arange(graph.num_nodes) < graph.num_nodes / 2,
    }


def as_crawled(sample: faircrawl.Sample, graph: faircrawl.Graph, values: Any) -> faircrawl.Sample:
    """With these attributes, as if an API had given them."""
    rows, nodes = np.asarray(pc.index_in(sample.nodes["node"], graph.ids)), sample.nodes
    for name, column in values.items():
        nodes = nodes.append_column(name, pa.array(column[rows], from_pandas=True))
    manifest = structs.replace(sample.manifest, started_at="now", source=Source(name="an API"))
    return replace(sample, nodes=nodes, manifest=manifest)


def bare(sample: faircrawl.Sample) -> faircrawl.Sample:
    """As another program might keep it: with degrees, but no lists or parents."""
    place = sample.nodes.column_names.index("parent")
    nodes = sample.nodes.set_column(place, "parent", pa.nulls(len(sample), pa.string()))
    return replace(sample, nodes=nodes, neighbor_lists=None)


def notices(
    graph: faircrawl.Graph, gone: Any, outage: tuple[int, float], **crawl: Any
) -> bool | None:
    """Whether an outage from the 250th node on is found. None if the crawl ends before it does."""
    (length, rate), rng = outage, np.random.default_rng(crawl["seed"])

    def answer(order: int, node: int) -> list[int] | str:
        if gone[node] or (0 <= order - 250 < length and rng.random() < rate):
            return "missing"
        return list(graph.targets[graph.offsets[node] : graph.offsets[node + 1]].tolist())

    sample = crawl_of(answer, start=str(rng.choice(np.flatnonzero(~gone))), **crawl)
    if len(sample) < 250 + length:
        return None
    return "answers-changed" in {
        flaw.code for flaw in DESIGNS[crawl["method"]].examine(sample).flaws
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--runs", type=int, default=2)
    arguments = parser.parse_args()
    tried: Counter[str] = Counter()
    raised: Counter[str] = Counter()

    def count(label: str, alarm: bool) -> None:
        tried[label] += 1
        raised[label] += alarm

    for path in arguments.graphs:
        graph = faircrawl.load_graph(path, largest_component=True)
        for run in range(arguments.runs):
            rng = np.random.default_rng([run, graph.num_nodes])
            values = honest_attributes(graph, rng)
            for crawl, budget in product([*CRAWLS, SKIM], BUDGETS):
                sample = faircrawl.simulate(graph, budget=budget, seed=run, **crawl)
                flaws = DESIGNS[crawl["method"]].examine(as_crawled(sample, graph, values)).flaws
                doubted = {flaw.figures.get("attribute") for flaw in flaws}
                for name in values:
                    count(f"false alarm, attributes, {crawl['method']}", name in doubted)
            for hiding, rates in hiding_rates(graph, rng):
                gone = rng.random(graph.num_nodes) < rates
                hidden = graph.ids.filter(gone).to_pylist()
                for crawl, budget in product(CRAWLS, BUDGETS):
                    seed = int(rng.integers(2**31))
                    sample = faircrawl.simulate(
                        graph, budget=budget, seed=seed, hidden=hidden, **crawl
                    )
                    for kept, one in (("dump", sample), ("degrees only", bare(sample))):
                        codes = {flaw.code for flaw in DESIGNS[crawl["method"]].examine(one).flaws}
                        count(f"false heap, {kept}", "cut-off-lists" in codes)
                        codes.discard("cut-off-lists")
                        count(f"false alarm, {kept}, hiding: {hiding}", bool(codes))
                        if codes:
                            print(graph.name, hiding, crawl, budget, kept, codes, flush=True)
                    if hiding in ("none", "at random") and budget == BUDGETS[0]:
                        for outage in OUTAGES:
                            seen = notices(graph, gone, outage, budget=budget, seed=seed, **crawl)
                            if seen is not None:
                                count(f"noticed, outage {outage}, hiding: {hiding}", seen)
    for label in sorted(tried):
        print(f"{label}: {raised[label]} of {tried[label]}")


if __name__ == "__main__":
    main()
