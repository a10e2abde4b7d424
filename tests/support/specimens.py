"""Seeded samples of every kind, each with the question that is asked of it."""

from dataclasses import replace
from functools import cache, partial

import networkx as nx
import numpy as np
import pyarrow as pa

from faircrawl import compare, estimate, jackknife, models, read_sample, simulate
from tests.support.checkout import CHECKOUT
from tests.support.inference import from_nx, sample_of, social, with_lists
from tests.support.lies import crawl_of, lists_of
from tests.support.questions import GRAPH, LABELS, NETWORK

DUMPS = CHECKOUT / "tests/estimation/dump"
PAGES = {"page_size": 20, "seek": True, "profiles": True}
SIZE = 3_000
HIDDEN = range(3, SIZE, 7)


@cache
def graph(name):
    if name == "social":
        return social(SIZE)
    if name == "follower":
        return models.follower_graph(SIZE)
    if name == "lattice":
        return from_nx(nx.grid_2d_graph(50, 50), side=lambda node: "NS"[node < 1_250])
    if name == "stars":
        core = nx.random_regular_graph(4, 600, seed=1)
        core.add_edges_from((leaf % 30, 600 + leaf) for leaf in range(2_400))
        return from_nx(core)
    if name == "halves":
        halves = nx.disjoint_union(*(nx.barabasi_albert_graph(1_000, m, seed=m) for m in (2, 5)))
        halves.add_edges_from((node, 1_999 - node) for node in range(500, 510))
        return from_nx(halves, half=lambda node: "AB"[node >= 1_000], rank=lambda node: node)
    return from_nx(nx.karate_club_graph(), odd=lambda node: node % 2 == 1)


def crawl(method, on="social", **settings):
    return simulate(graph(on), method=method, **{"seed": 1, **settings})


def hubs(share):
    degrees = graph("social").degrees
    return graph("social").ids.take(np.flatnonzero(degrees > 12)[::share]).to_pylist()


def labelled(seed=1, **options):
    walk = simulate(GRAPH, method="nbrw", budget=700, seed=seed)
    return estimate(walk, attributes=LABELS, **options)


def only_degrees(method, **changes):
    return replace(crawl(method, budget=600), neighbor_lists=None, **changes)


def outage(order, node, lists=lists_of(NETWORK)):  # noqa: B008
    return "missing" if 300 <= order < 420 else lists[node]


def odd_values():
    walk = crawl("nbrw", budget=500)
    rows = range(len(walk))
    columns = {
        "blank": [str(row % 9) if row % 5 else "N/A" for row in rows],
        "name": [f"user {row}" for row in rows],
        "flag": [row % 3 == 0 for row in rows],
        "same": [7] * len(walk),
        "town": [f"t{row % 70}" for row in rows],
    }
    nodes = pa.table({name: walk.nodes[name] for name in walk.nodes.column_names} | columns)
    return replace(walk, nodes=nodes)


def mean_age(nodes, weights):
    return {"mean": nodes["age"] @ weights / weights.sum(), "oldest": nodes["age"].max()}


def of(method, on="social", ask=(), **settings):
    return lambda: estimate(crawl(method, on, **settings), **dict(ask))


def pool(*crawls, **options):
    return lambda: estimate([make() for make in crawls], **options)


SIZED = {"graph_size": SIZE}
NBRW, SKIM = partial(crawl, "nbrw", budget=800), partial(crawl, "skim", max_requests=500, api=PAGES)
CALIBRATED = partial(crawl, "bfs", budget=500, calibrate=600)

SPECIMENS = {
    "bfs": of("bfs", budget=400),
    "bfs, sized": of("bfs", budget=400, ask=SIZED | {"by": "kind"}),
    "bfs, size too small": of("bfs", budget=400, ask={"graph_size": 500}),
    "bfs, rw weights": of("bfs", budget=400, calibrate=200, ask={"weights": "rw"}),
    "bfs, hidden": of("bfs", budget=600, hidden=HIDDEN, ask=SIZED),
    "bfs, depth": of("bfs", max_depth=3),
    "bfs, degrees only": lambda: estimate(only_degrees("bfs")),
    "bfs, outage": lambda: estimate(crawl_of(outage, budget=900)),
    "bfs, cut lists": lambda: estimate(with_lists(crawl("bfs", budget=600), lambda _, x: x[:20])),
    "dfs": of("dfs", budget=400, ask={"fraction": 0.15}),
    "ff": of("ff", budget=400),
    "snowball": of("snowball", budget=400),
    "snowball, table": lambda: estimate(only_degrees("snowball")),
    "rds": of("rds", budget=500, start=[1, 20, 300, 2_000], ask={"by": "kind"}),
    "rds, sized": of("rds", budget=500, ask=SIZED),
    "complete": of("bfs", "karate", budget=99, ask={"by": "odd"}),
    "complete, by a walk": of("nbrw", "karate", budget=99),
    "complete, by skim": of("skim", "karate", max_requests=999, api=PAGES),
    "complete, directed": of("bfs", "follower", budget=SIZE),
    "complete, with hubs lost": of("bfs", budget=SIZE, api={"max_neighbors": 60}),
    "calibrated": lambda: estimate(CALIBRATED(), by="kind"),
    "calibrated, sized": lambda: estimate(CALIBRATED(), **SIZED),
    "calibrated, size too small": lambda: estimate(CALIBRATED(), graph_size=2_200),
    "calibrated, hidden": lambda: estimate(CALIBRATED(hidden=HIDDEN)),
    "calibrated, hubs": lambda: estimate(CALIBRATED(api={"max_neighbors": 60})),
    "calibrated, too short": of("bfs", budget=300, calibrate=2),
    "calibrated, halves": lambda: estimate(CALIBRATED(on="halves")),
    "rw": of("rw", budget=800),
    "rw, one walker": of("rw", budget=800, walkers=1, ask={"burn_in": 50, "level": 0.9}),
    "rw, visit counts": lambda: estimate(only_degrees("rw", ordered=False), **SIZED),
    "rw, degrees only": lambda: estimate(only_degrees("rw")),
    "mhrw": of("mhrw", budget=800),
    "mhrw, stars": of("mhrw", "stars", budget=400),
    "nbrw": lambda: estimate(NBRW(), by="kind"),
    "nbrw, exact size": lambda: estimate(NBRW(), exact_size=True, **SIZED),
    "nbrw, size too large": lambda: estimate(NBRW(), graph_size=4 * SIZE),
    "nbrw, tiny": of("nbrw", budget=40),
    "nbrw, many walkers": of("nbrw", budget=300, walkers=60),
    "nbrw, hubs hide": lambda: estimate(NBRW(hidden=hubs(2)), **SIZED),
    "nbrw, hubs too large": lambda: estimate(NBRW(api={"max_neighbors": 60}), by="kind"),
    "nbrw, precision": of("nbrw", precision="10%"),
    "nbrw, directed": of("nbrw", "follower", budget=500),
    "nbrw, lattice": of("nbrw", "lattice", budget=600, ask={"by": "side"}),
    "nbrw, stars": of("nbrw", "stars", budget=700),
    "nbrw, halves": of("nbrw", "halves", budget=600, start=[5, 1_005]),
    "nbrw, odd values": lambda: estimate(odd_values(), by="flag"),
    "nbrw, where": lambda: labelled(where="age > 25", by="country", reference="FR"),
    "nbrw, rare group": lambda: labelled(define="old = age > 38", by="old"),
    "nbrw, few labels": lambda: estimate(
        simulate(GRAPH, method="nbrw", budget=700), attributes=LABELS[:400]
    ),
    "skim": lambda: estimate(SKIM(), by="kind"),
    "skim, where": lambda: estimate(SKIM(), where="degree > 2", **SIZED),
    "skim, batch": lambda: estimate(SKIM(api={"page_size": 20, "batch": 10})),
    "skim, no counts": lambda: estimate(SKIM(api=None)),
    "skim, jumps": lambda: estimate(SKIM(api=PAGES | {"random": True})),
    "skim, ids": lambda: estimate(SKIM(api=PAGES | {"used_ids": 0.5})),
    "skim, hidden": lambda: estimate(SKIM(hidden=HIDDEN)),
    "skim, counts high": lambda: estimate(SKIM(api=PAGES | {"overcount": 0.3})),
    "skim, hubs": lambda: estimate(SKIM(api={"page_size": 20, "max_neighbors": 40, "batch": 5})),
    "skim, directed": lambda: estimate(SKIM(on="follower")),
    "uniform": of("uniform", budget=500, ask={"by": "kind"}),
    "uniform, sized": of("uniform", budget=500, hidden=HIDDEN, ask=SIZED),
    "weighted": of("weighted", budget=500, ask=SIZED),
    "table of three": lambda: estimate(sample_of([3, 1, 2], colour=["red", "red", None])),
    "pool of walks": pool(NBRW, partial(crawl, "rw", budget=400, seed=2), by="kind"),
    "pool of kinds": pool(NBRW, partial(SKIM, seed=2), partial(CALIBRATED, seed=3), **SIZED),
    "pool with a traversal": pool(NBRW, partial(crawl, "bfs", budget=300, seed=2)),
    "format 1": lambda: estimate(read_sample(DUMPS / "format-1")),
    "format 2, nbrw": lambda: estimate(read_sample(DUMPS / "format-2/nbrw")),
    "format 2, skim": lambda: estimate(read_sample(DUMPS / "format-2/skim")),
    "compare walks": lambda: compare(labelled(1, by="country"), labelled(2, by="country")),
    "compare kinds": lambda: compare(NBRW(on="follower"), SKIM(on="follower", seed=2)),
    "compare graphs": lambda: compare(crawl("bfs", budget=300), odd_values()),
    "jackknife": lambda: jackknife(SKIM(), mean_age),
}
