"""Measure whether an API's small lies end in reliable intervals that miss.

    python benchmarks/lies.py FOLDER [--part alone mixed honest pooled rare] [--runs 12]

FOLDER is as for accuracy.py. Each run draws a list order and what the API offers from its seed.
`alone` tells one lie at each of some strengths, and `mixed` two or three at once, to every live
design. The truth is the graph's own. `honest` and `pooled` show what the checks cost, and `rare`
how intervals hold for a small cluster.
"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from random import Random
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from accuracy import (
    HELD_OUT,
    PAGES,
    TUNED_ON,
    Row,
    headline,
    held,
    make_parser,
    measure,
    open_graph,
    print_table,
    scored,
)
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from crawler.graphs.graph import Graph
from faircrawl import InputError, Result, estimate, simulate

REQUESTS = 2_000
OFFERS = {
    "pages": PAGES,
    "batch": {"page_size": 100, "batch": 25},
    "seek": {"page_size": 100, "seek": True},
    "random": PAGES | {"random": True},
    "random, batch": {"page_size": 100, "seek": True, "batch": 25, "random": True},
    "ids": PAGES | {"used_ids": 0.5},
}
ANY, DRAWING, RANDOM = (
    tuple(OFFERS),
    ("random", "random, batch", "ids"),
    ("random", "random, batch"),
)
LIES: dict[str, tuple[tuple[Any, ...], tuple[str, ...]]] = {
    "undercount": ((0.005, 0.01, 0.025, 0.1), ANY),
    "uncounted": ((0.005, 0.02, 0.1), ANY),
    "count_digits": ((2, 1), ANY),
    "unlisted": ((0.01, 0.03, 0.1), ANY),
    "list_depth": ((1_000, 200), ANY),
    "remote": ((0.05, 0.4), ANY),
    "batch_cut": ((20,), ("batch", "random, batch")),
    "batch_omits": ((0.001, 0.01), ("batch", "random, batch")),
    "frame_covers": ((0.97, 0.9, 0.8, 0.5), DRAWING),
    "favor_trait": ((1.1, 1.3, 2, 4), RANDOM),
    "favor_degree": ((1.1, 1.3, 2), RANDOM),
    "growth": ((0.03, 0.25), ("pages", "batch", "random")),
}
"""Each lie's strengths, and the offers that it can be told with."""
HONEST: dict[str, dict[str, Any]] = {
    "plain": {},
    "counts high": {"overcount": 0.2},
    "a tenth hide": {},
    "grows by 1%": {"growth": 0.01, "growth_requests": REQUESTS},
}
DESIGNS = {
    "skim": {"method": "skim"},
    "nbrw": {"method": "nbrw"},
    "rw": {"method": "rw"},
    "mhrw": {"method": "mhrw"},
    "calibrated": {"method": "bfs", "budget": 500, "calibrate": 500},
}


@lru_cache(1)
def with_trait(graph: Graph) -> Graph:
    """A fifth of the nodes have the trait, and those with few links more often."""
    chances = np.where(graph.degrees <= np.median(graph.degrees), 0.27, 0.11)
    trait = np.random.default_rng(0).random(graph.num_nodes) < chances
    return replace(graph, attributes={"trait": pa.array(trait)})


def told(lie: str, strength: Any) -> dict[str, Any]:
    if lie.startswith("favor"):
        return {
            "draws_favor": "degree" if "degree" in lie else "trait=true",
            "favor_factor": strength,
        }
    return {lie: strength} | ({"growth_requests": REQUESTS} if lie == "growth" else {})


def judged(
    result: Result, graph: Graph, *, declares: bool = False, among: Any = slice(None)
) -> Iterator[Row]:
    """With `declares`, counts rightly exceed the lists, and the listed mean is to be judged."""
    listed, trait = result.mean_listed_degree, result.attributes.get("trait")
    degrees, has_trait = graph.degrees[among], np.asarray(graph.attributes["trait"])[among]
    found = {
        "mean degree": ((declares and listed) or result.mean_degree, degrees.mean()),
        "size": (result.graph_size, len(degrees)),
        "share": (trait and trait.shares.get("true"), has_trait.mean()),
    }
    if listed and not declares:
        found["mean listed degree"] = listed, degrees.mean()
    faults = " ".join(sorted({it.code for it in result.findings if it.severity == "fault"}))
    for quantity, (one, truth) in found.items():
        yield {"quantity": quantity, "faults": faults} | scored(one, truth)


def crawl(graph: Graph, seed: int, design: str, offer: str, **api: Any) -> Iterator[Row]:
    graph, order = with_trait(graph), ("id", "degree")[seed % 2]
    api = OFFERS[offer] | {"order": order} | api
    requests = REQUESTS if design == "skim" else 3 * REQUESTS
    try:
        result = headline(
            simulate(graph, seed=seed, max_requests=requests, api=api, **DESIGNS[design])
        )
    except InputError:
        return  # The start was walled in.
    for row in judged(result, graph, declares="remote" in api):
        yield row | {"offer": offer, "order": order}


def alone(graph: Graph, seed: int, lie: str, strength: Any) -> Iterator[Row]:
    offer = Random(f"{graph.name} {seed} {lie}").choice(LIES[lie][1])
    return crawl(graph, seed, "skim", offer, **told(lie, strength))


def mixed(graph: Graph, seed: int, design: str) -> Iterator[Row]:
    random = Random(f"{graph.name} {seed}")
    offer, api = random.choice(ANY), {}
    possible = [lie for lie, (_, offers) in LIES.items() if offer in offers]
    for lie in random.sample(possible, random.choice([2, 3])):
        if design == "skim" or lie != "growth":
            api |= told(lie, random.choice(LIES[lie][0]))
    return crawl(graph, seed, design, offer, **api)


def honest(graph: Graph, seed: int, kind: str) -> Iterator[Row]:
    graph, offer = with_trait(graph), ANY[seed % len(ANY)]
    shows = np.random.default_rng(1).random(graph.num_nodes) >= 0.1 * ("hide" in kind)
    api, hidden = OFFERS[offer] | HONEST[kind], graph.ids.filter(~shows).to_pylist()
    try:
        sample = simulate(
            graph, method="skim", seed=seed, max_requests=REQUESTS, api=api, hidden=hidden
        )
    except InputError:
        return
    population = np.flatnonzero(shows)
    if offer not in DRAWING:
        links = csr_matrix((np.ones(len(graph.targets)), graph.targets, graph.offsets))
        _, parts = connected_components(links[shows][:, shows])
        population = population[parts == np.bincount(parts).argmax()]
    for row in judged(headline(sample), graph, declares="overcount" in api, among=population):
        yield row | {"offer": offer, "spare": sample.call_log.margin[0] > 0}


def pooled(graph: Graph, seed: int, skim: int, nbrw: int) -> Iterator[Row]:
    graph = with_trait(graph)
    parts = [
        simulate(graph, method="skim", seed=seed, max_requests=skim, api=PAGES),
        simulate(graph, method="nbrw", seed=seed + 1_000, budget=nbrw),
    ]
    for which, samples in {"skim": parts[0], "nbrw": parts[1], "both": parts}.items():
        yield from (row | {"which": which} for row in judged(estimate(samples), graph))


def rare(graph: Graph, seed: int, requests: int) -> Iterator[Row]:
    """The nodes nearest to one that the seed draws, which are 1% of the graph."""
    links = csr_matrix((np.ones(len(graph.targets)), graph.targets, graph.offsets))
    nearest, _ = breadth_first_order(links, Random(seed).randrange(graph.num_nodes))
    inside = np.isin(np.arange(graph.num_nodes), nearest[: graph.num_nodes // 100])
    graph = replace(graph, attributes={"inside": pa.array(inside)})
    sample = simulate(graph, method="skim", seed=seed, max_requests=requests, api=PAGES)
    try:
        result = estimate(sample, where="inside")
    except InputError:
        return  # No node of the group was seen.
    yield {"quantity": "mean degree"} | scored(result.mean_degree, graph.degrees[inside].mean())
    yield {"quantity": "size"} | scored(result.subpopulation.size, inside.sum())


def outcome(runs: pd.DataFrame) -> str:
    """The reliable runs, their share, and how many of their intervals missed."""
    reliable = runs[runs["reliable"]]
    missed = f" / {1 - held(reliable).mean():.0%}" if len(reliable) else ""
    return f"{len(reliable)} ({runs['reliable'].mean():.0%}){missed}"


def report(title: str, runs: pd.DataFrame, by: list[str]) -> None:
    for tuned, part in runs.groupby(runs["graph"].isin(TUNED_ON)):
        table = part.groupby([*by, "quantity"]).apply(outcome).unstack().fillna("")
        print_table(
            f"{title}, {'tuning' if tuned else 'held-out'} graphs: reliable / missed", table
        )


def run_part(part: str, options: Namespace) -> None:
    def runs_of(run: Any, cells: list[Row]) -> pd.DataFrame:
        return measure(
            run, cells, TUNED_ON + HELD_OUT, options, lambda name: open_graph(name, options.folder)
        )

    if part == "alone":
        lies = options.lies or LIES
        cells = [{"lie": lie, "strength": it} for lie in lies for it in LIES[lie][0]]
        report("One lie", runs_of(alone, cells), ["lie", "strength"])
    elif part == "mixed":
        report("Mixed lies", runs_of(mixed, [{"design": it} for it in DESIGNS]), ["design"])
    elif part == "honest":
        report("Honest APIs", runs := runs_of(honest, [{"kind": it} for it in HONEST]), ["kind"])
        print_table("Runs that were given spare slots", runs.groupby("kind")[["spare"]].mean())
    elif part == "rare":
        report("A cluster of 1%", runs_of(rare, [{"requests": 5_000}]), ["requests"])
    else:
        sizes = ((300, 4_000), (1_500, 1_500), (3_000, 500))
        runs = runs_of(pooled, [{"skim": skim, "nbrw": nbrw} for skim, nbrw in sizes])
        report("Pooled", runs[runs["which"] == "both"], ["skim", "nbrw"])
        is_used = runs["reliable"] & (runs["which"] == "both")
        keys = [runs[it] for it in ("graph", "seed", "skim", "nbrw", "quantity")]
        runs = runs.assign(width=runs["high"] - runs["low"])[is_used.groupby(keys).transform("any")]
        widths = runs.pivot_table("width", ["skim", "nbrw", "quantity", "graph"], "which")
        over = (widths["both"] / widths[["skim", "nbrw"]].min(axis=1)).groupby(level=[0, 1, 2])
        print_table(
            "Reliable pools: mean width over the best part's", over.agg(["mean", "max"]).round(2)
        )


def main() -> None:
    parser = make_parser(__doc__, runs=12)
    parts = ["alone", "mixed", "honest", "pooled", "rare"]
    parser.add_argument("--part", nargs="+", choices=parts, default=parts)
    parser.add_argument("--lies", nargs="+", choices=LIES, help="only these, for `alone`")
    options = parser.parse_args()
    for part in options.part:
        run_part(part, options)


if __name__ == "__main__":
    main()
