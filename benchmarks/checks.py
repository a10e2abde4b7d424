"""Measure how often each check alone keeps a wrong interval from being called reliable.

    python benchmarks/checks.py FOLDER [--runs 100]

FOLDER is as for accuracy.py. A check acts *alone* on an estimate if no other fault bears on it, so
that the estimate would be reliable without the check. It is of use if those intervals miss more
often than reliable ones do. Each sign of `not-mixed` counts as a check of its own.
"""

from collections.abc import Iterator

import pandas as pd
from accuracy import (
    CRAWLS,
    HELD_OUT,
    TUNED_ON,
    Row,
    held,
    make_parser,
    measure,
    open_graph,
    print_table,
    scored,
    true_shares,
)
from accuracy_generated import GENERATED, make

from crawler.graphs.graph import Graph
from crawler.simulation import draw_start
from faircrawl import Result, estimate, simulate

BUDGETS = (400, 2_000)
STARTS = 4
"""Of every other crawl. Some checks look for walkers that began apart and stay apart."""


def faults_on(result: Result, *scopes: str) -> list[str]:
    """The checks whose faults bear on an estimate that answers to these scopes."""
    return sorted(
        sign
        for finding in result.findings
        if finding.severity == "fault" and (not finding.scope or {*finding.scope} & {*scopes})
        for sign in finding.figures.get("signs", [finding.code])
    )


def checked(graph: Graph, seed: int, method: str, budget: int) -> Iterator[Row]:
    starts = [draw_start(graph, 1_000 * seed + place) for place in range(STARTS ** (seed % 2))]
    result = estimate(simulate(graph, seed=seed, start=starts, **CRAWLS[method](budget)))
    found = [
        ("mean degree", result.mean_degree, graph.degrees.mean(), ["mean_degree"]),
        ("size", result.graph_size, graph.num_nodes, ["graph_size"]),
    ]
    for (name, value), truth in true_shares(graph).items():
        share = getattr(result.attributes.get(name), "shares", {}).get(value)
        found.append(("share", share, truth, ["attributes", f"attributes.{name}"]))
    for quantity, one, truth, scopes in found:
        if one is not None and one.low is not None:
            yield {"quantity": quantity, "faults": faults_on(result, *scopes)} | scored(one, truth)


def tabulate(runs: pd.DataFrame) -> pd.DataFrame:
    """For each check: the crawls in which it fired, and acted alone, and what those missed."""
    crawl = ["graph", "method", "budget", "seed"]
    runs = runs.assign(
        missed=~held(runs),
        alone=runs["faults"].map(len) <= 1,
        check=runs["faults"].map(lambda faults: faults or ["(none: reliable)"]),
    ).explode("check")

    def line(fired: pd.DataFrame) -> pd.Series:
        alone = fired[fired["alone"]]
        # A crawl counts once, however many shares it has.
        missed = alone.groupby([*crawl, "quantity"])["missed"].mean()
        return pd.Series(
            {
                "fired": len(fired.groupby(crawl)),
                "alone": len(alone.groupby(crawl)),
                "their intervals missed": f"{missed.mean():.0%}" if len(missed) else "",
                "on graphs": alone["graph"][alone["missed"]].nunique(),
            }
        )

    return runs.groupby("check").apply(line).sort_values("alone", ascending=False)


def main() -> None:
    options = make_parser(__doc__, runs=100).parse_args()
    cells = [{"method": method, "budget": budget} for method in CRAWLS for budget in BUDGETS]

    def graph_named(name: str) -> Graph:
        return make(name) if name in GENERATED else open_graph(name, options.folder)

    runs = measure(checked, cells, [*TUNED_ON, *HELD_OUT, *GENERATED], options, graph_named)
    for title, part in runs.groupby(runs["graph"].isin(GENERATED)):
        print_table("Generated graphs" if title else "Published graphs", tabulate(part))


if __name__ == "__main__":
    main()
