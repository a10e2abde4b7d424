"""Measure crawls whose results decide when they end, as that favours intervals that miss.

    python benchmarks/stopping.py FOLDER [--runs 50] [--part precision doubling]

`precision` sets crawls that `--precision` stopped against the least fixed budget at which half of
the crawls, or four in five, are reliable and as precise. `doubling` doubles the walk until the mean
degree is reliable.
"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
import pandas as pd
from accuracy import PAGES, Row, compare, headline, held, make_parser, measure, print_table, scored

from crawler.graphs.graph import Graph
from faircrawl import simulate

PRECISIONS = {
    "ca-CondMat": 0.15,
    "twitch-fr": 0.15,
    "lederberg": 0.15,
    "NYClimateMarch2014": 0.15,
    "p2p-Gnutella31": 0.08,
    "soc-Epinions1": 0.15,
}
DOUBLED = ("deezer-europe", "power-grid", "facebook-pages", "cora_citation", "lastfm-asia")
FIRST_WALKS = {"nbrw": 500, "calibrated": 300}
DOUBLINGS = 5
TRAVERSED = 0.08


def crawl(graph: Graph, method: str, walk: int | None = None) -> dict[str, Any]:
    """The options of `simulate`. A skim walk's length is in requests, and the others' in nodes."""
    if method == "skim":
        return {"method": method, "api": PAGES, "max_requests": walk}
    if method == "calibrated":
        return {"method": "bfs", "budget": round(TRAVERSED * graph.num_nodes), "calibrate": walk}
    return {"method": method, "budget": walk}


def at_a_precision(graph: Graph, seed: int, method: str) -> Iterator[Row]:
    (asked,) = (it for name, it in PRECISIONS.items() if graph.name.startswith(name))
    sample = simulate(graph, seed=seed, precision=asked, **crawl(graph, method))
    mean, looks = headline(sample).mean_degree, sample.manifest.looks
    traversed = sample.traversed if method == "calibrated" else 0
    yield scored(mean, graph.degrees.mean()) | {
        "stopped": sample.manifest.stop.reason == "precision",
        "requests": sample.requests,
        "too early": [
            traversed + look.tickets
            for look in looks
            if look.verdict != "reliable" or (look.precision or 1) > asked
        ],
        "looked at": [traversed + look.tickets for look in looks],
        "looks": msgspec.to_builtins(looks),
    }


def fixed_budget(runs: pd.DataFrame, share: float) -> int:
    """A crawl that has stopped counts as precise enough from then on, which favours this budget."""
    failed = Counter(budget for budgets in runs["too early"] for budget in budgets)
    budgets = max(runs["looked at"], key=len)
    return next((it for it in budgets if 1 - failed[it] / len(runs) >= share - 1e-9), budgets[-1])


def doubling(graph: Graph, seed: int, method: str) -> Iterator[Row]:
    for times in range(DOUBLINGS):
        walk = FIRST_WALKS[method] * 2**times
        if walk > 0.6 * graph.num_nodes:
            break
        result = headline(simulate(graph, seed=seed, **crawl(graph, method, walk)))
        mean, size, *_ = compare(result, graph)
        if mean["reliable"]:
            break
    yield from (mean, size)


def report_precision(options: Namespace) -> None:
    methods = [{"method": method} for method in options.methods]
    runs = measure(at_a_precision, methods, list(PRECISIONS), options)
    cells = runs.assign(held=held(runs)).groupby(["method", "graph"])
    means = cells[["stopped", "held", "requests"]].mean().assign(runs=cells.size())
    for share in (0.5, 0.8):
        means[f"over fixed, {share:.0%}"] = means["requests"] / cells.apply(fixed_budget, share)
    print_table("Stopped at a precision", means.round(2))
    print_table("Means over the graphs", means.groupby("method").mean().round(3))


def report_doubling(options: Namespace) -> None:
    cells = [{"method": method} for method in options.methods if method in FIRST_WALKS]
    runs = measure(doubling, cells, DOUBLED, options)
    runs = runs.assign(held=held(runs) & runs["reliable"])
    counts = runs.groupby(["method", "graph", "quantity"])[["held", "reliable"]].sum().astype(str)
    table = (counts["held"] + " of " + counts["reliable"]).unstack()
    print_table(f"Doubled until reliable, {runs['seed'].nunique()} runs: held of reliable", table)


def main() -> None:
    parts = {"precision": report_precision, "doubling": report_doubling}
    parser = make_parser(__doc__, runs=50)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--methods", nargs="+", default=["nbrw", "calibrated", "skim"])
    options = parser.parse_args()
    for part in options.part:
        parts[part](options)


if __name__ == "__main__":
    main()
