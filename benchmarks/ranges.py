"""Measure the errors of model-based estimates, which no interval from the sample can show.

    python benchmarks/ranges.py FOLDER [--runs 40]

Prints the table of `estimation.checks.experience` as the graphs in TUNED_ON give it, how
often the one in use holds on the others, and how often a respondent-driven sample's intervals hold.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from accuracy import (
    HELD_OUT,
    TUNED_ON,
    Row,
    headline,
    held,
    make_parser,
    measure,
    print_table,
    scored,
    true_shares,
)

from crawler.graphs.graph import Graph
from estimation.analysis.definitions import variable
from estimation.analysis.options import make_options
from estimation.checks.experience import Ranges, ratios
from estimation.designs import DESIGNS
from estimation.findings import Findings
from estimation.weighting.intervals import Weighted
from faircrawl import Sample, simulate

SHARES = (0.003, 0.01, 0.03, 0.1, 0.3, 0.6)
NODES = (100, 300, 1_000, 3_000, 10_000)
EXTENTS = {"size from lists": (0.03, 0.1, 0.2, 0.4, 0.8), "stated size": SHARES}
MOST_NODES = 25_000
SEEDS = 6
SLOW = ("bahamas", "email-EuAll", "power-grid")
"""The graphs on which no walk is called reliable."""
TAIL = 0.04
"""A little under 5% on each side, as other graphs differ from these."""
LOWEST = 0.95
"""Every range reaches below the estimate, which is right where links are truly random."""


def crawls(graph: Graph, seed: int) -> Iterator[tuple[float, Sample, dict[str, Any]]]:
    """Each sample with its budget, and the options to estimate it with."""
    for share in SHARES:
        if NODES[0] <= (budget := round(share * graph.num_nodes)) <= MOST_NODES:
            sample = simulate(graph, method="bfs", budget=budget, seed=seed)
            for options in ({}, {"graph_size": graph.num_nodes}, {"weights": "rw"}):
                yield share, sample, options
    seeds = np.random.default_rng(seed).choice(graph.num_nodes, SEEDS, replace=False)
    for budget in NODES[:-1]:
        walk = simulate(graph, method="rw", budget=budget, seed=seed, walkers=1)
        yield budget, replace(walk, ordered=False), {}
    for budget in NODES[:-2]:
        start = graph.ids.take(seeds).to_pylist()
        survey = simulate(graph, method="rds", budget=budget, seed=seed, start=start)
        yield budget, replace(survey, neighbor_lists=None), {}


def by_a_model(graph: Graph, seed: int) -> Iterator[Row]:
    for budget, sample, options in crawls(graph, seed):
        fit = DESIGNS[sample.method].fit(sample, make_options([sample], **options), Findings())
        if (found := fit.model) is None:
            continue
        statistics = fit.nodes
        mean, truth = statistics.mean(fit.degrees.astype(float)), graph.degrees.mean()
        row = {"budget": budget, "model": found[0], "extent": found[1], "raw": mean.raw / truth}
        yield row | {"quantity": "mean degree"} | scored(mean, truth)
        if fit.estimator.name == "rds" and graph.attributes:
            yield from (row | one for one in surveyed_shares(graph, sample, statistics))


def surveyed_shares(graph: Graph, sample: Sample, statistics: Weighted) -> Iterator[Row]:
    """Each value that the result lists, and every value as a column of 0 and 1 by itself."""
    attributes = headline(sample).attributes
    for (name, value), share in true_shares(graph).items():
        if listed := attributes[name].shares.get(value):
            yield {"quantity": "share"} | scored(listed, share)
        has_it = variable([sample], name).cast("string").to_numpy(False) == value
        yield {"quantity": "share, as 0 and 1"} | scored(statistics.mean(has_it * 1.0), share)


def fit_ranges(runs: pd.DataFrame) -> Ranges:
    ranges: Ranges = {}
    for model, some in runs.groupby("model"):
        extents = np.array(EXTENTS.get(model, NODES))
        nearest = extents[np.abs(np.log(some[["extent"]].to_numpy() / extents)).argmin(axis=1)]
        limits = some.groupby(nearest)["ratio"].quantile([TAIL, 1 - TAIL]).unstack().round(2)
        ranges[model] = {at: (min(low, LOWEST), high) for at, low, high in limits.itertuples()}
    return ranges


def report(runs: pd.DataFrame) -> None:
    runs = runs.assign(ratio=1 / runs["estimate"], held=held(runs))
    surveys, runs = runs[runs["model"] == "recruitment"], runs[runs["quantity"] == "mean degree"]
    print(fit_ranges(runs[runs["graph"].isin(TUNED_ON)]))
    limits = np.array([ratios(run.model, run.extent) for run in runs.itertuples()])
    runs = runs.assign(inside=(limits[:, 0] <= runs["ratio"]) & (runs["ratio"] <= limits[:, 1]))
    others = runs[runs["graph"].isin(HELD_OUT)]
    inside = others.groupby(["model", "budget"])["inside"].mean()
    print_table("The range holds, on held-out graphs", inside.round(2).to_frame())
    plain = runs[runs["budget"] == 0.1]
    errors = plain.pivot_table("estimate", "graph", "model", aggfunc=rmse)
    errors["raw"] = plain.groupby("graph")["raw"].agg(rmse)
    errors.loc["geometric mean"] = np.exp(np.log(errors).mean())
    errors["range holds"] = (
        plain[plain["model"] == "size from lists"].groupby("graph").inside.mean()
    )
    print_table("RMSE of a BFS of a tenth; `no size` has weights of 1/degree", errors.round(3))
    table = surveys.pivot_table("held", "graph", "quantity")
    table.loc["where walks mix"] = (
        surveys[~surveys["graph"].isin(SLOW)].groupby("quantity").held.mean()
    )
    print_table("A survey's interval holds", table.round(2))


def rmse(estimates: pd.Series) -> float:
    return float(((estimates - 1) ** 2).mean() ** 0.5)


def main() -> None:
    options = make_parser(__doc__, runs=40).parse_args()
    report(measure(by_a_model, [{}], TUNED_ON + HELD_OUT, options))


if __name__ == "__main__":
    main()
