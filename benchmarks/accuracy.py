"""Measure errors, interval coverage and verdicts on graphs whose true values are known.

    python benchmarks/accuracy.py FOLDER [--methods nbrw skim] [--runs 200]

FOLDER holds the files of the graphs in TUNED_ON and HELD_OUT, at any depth. Every crawl starts at a
uniformly drawn node. The output is the Markdown tables of docs/accuracy.md. Runs are kept in
--cache, so empty it after a change to the estimators.
"""

import json
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from crawler.graphs.graph import Graph
from estimation.analysis.preparing import analyse
from estimation.analysis.summarising import summarise
from estimation.model.results import CategoricalAttribute, Estimate, Total
from estimation.statistics import HEADLINE
from faircrawl import Result, Sample, load_graph, simulate

Row = dict[str, Any]
Run = Callable[..., Iterable[Row]]

TUNED_ON = (
    "as-caida20071105",
    "ca-CondMat",
    "deezer-europe",
    "email-Enron",
    "email-EuAll",
    "facebook-pages",
    "movielens_1m",
    "power-grid",
    "soc-Slashdot0811",
    "twitch-fr",
    "wikipedia-crocodile",
)
"""The graphs on which the limits of the checks and the widening of intervals were set."""
HELD_OUT = (
    "bahamas",
    "cit-HepTh",
    "cora_citation",
    "facebook-links",
    "lastfm-asia",
    "lederberg",
    "linux",
    "NYClimateMarch2014",
    "p2p-Gnutella31",
    "soc-Epinions1",
)
CATEGORIES = ("page_type", "gender", "country_id", "mature", "partner")
"""The attributes whose shares are checked."""
LEAST_SHARE = 0.01
FEWEST_RUNS = 30
"""A graph's own coverage is judged where it has this many reliable runs."""

_ROUND = 25
PAGES = {"page_size": 100, "seek": True, "profiles": True}
CRAWLS: dict[str, Callable[[int], dict[str, Any]]] = {
    "nbrw": lambda budget: {"method": "nbrw", "budget": budget},
    "calibrated": lambda budget: {
        "method": "bfs",
        "budget": budget - round(budget / 5),
        "calibrate": round(budget / 5),
    },
    "skim": lambda budget: {"method": "skim", "max_requests": budget, "api": PAGES},
    "rw": lambda budget: {"method": "rw", "budget": budget},
    "mhrw": lambda budget: {"method": "mhrw", "budget": budget},
}
"""From a budget to the options of `simulate`."""


@lru_cache(1)
def open_graph(name: str, folder: Path) -> Graph:
    edges = min(path for path in folder.rglob(f"{name}*") if "-nodes" not in path.name)
    nodes = next(folder.rglob(f"{name}-nodes*"), None)
    graph = load_graph(edges, attributes=nodes, largest_component=True)
    kept = {key: it.cast(pa.string()) for key, it in graph.attributes.items() if key in CATEGORIES}
    return replace(graph, attributes=kept)


@lru_cache(1)
def true_shares(graph: Graph) -> dict[tuple[str, str], float]:
    return {
        (name, str(value)): share
        for name, column in graph.attributes.items()
        for value, share in column.to_pandas().value_counts(normalize=True).items()
        if share >= LEAST_SHARE
    }


def scored(found: Estimate | Total | None, truth: float) -> Row:
    """An estimate and its limits, as multiples of the truth."""
    values = {key: getattr(found, key, None) for key in ("estimate", "low", "high")}
    row: Row = {key: np.nan if value is None else value / truth for key, value in values.items()}
    return row | {"reliable": getattr(found, "verdict", None) == "reliable"}


def headline(sample: Sample, **options: Any) -> Result:
    """What `estimate` gives for the mean degree, the size and the attributes, in less time."""
    return summarise(analyse([sample], **options), HEADLINE)


def compare(result: Result, graph: Graph) -> Iterator[Row]:
    found: list[tuple[str, str, Estimate | Total | None, float]] = [
        ("mean degree", "", result.mean_degree, graph.degrees.mean()),
        ("size", "", result.graph_size, graph.num_nodes),
    ]
    for (name, value), truth in true_shares(graph).items():
        if isinstance(attribute := result.attributes.get(name), CategoricalAttribute):
            found.append(("share", f"{name}={value}", attribute.shares.get(value), truth))
    faults = " ".join(sorted({one.code for one in result.findings if one.severity == "fault"}))
    for quantity, which, one, truth in found:
        yield {"quantity": quantity, "which": which, "faults": faults} | scored(one, truth)


def at_a_budget(graph: Graph, seed: int, method: str, budget: float) -> Iterator[Row]:
    nodes = round(budget * graph.num_nodes if budget < 1 else budget)
    sample = simulate(graph, seed=seed, **CRAWLS[method](nodes))
    for size in (None, graph.num_nodes):
        result = headline(sample, graph_size=size)
        yield from (row | {"size given": bool(size)} for row in compare(result, graph))


def measure(
    run: Run,
    cells: list[Row],
    names: Sequence[str],
    options: Namespace,
    make: Callable[[str], Graph] | None = None,
) -> pd.DataFrame:
    """The rows of `run(graph, seed, **cell)`. Runs are kept, so a rerun does only those missing."""
    names = options.graphs or names
    paths = {
        (name, number): options.cache / "-".join(map(str, [run.__name__, name, *cell.values()]))
        for name in names
        for number, cell in enumerate(cells)
    }
    options.cache.mkdir(parents=True, exist_ok=True)
    runs = {
        key: list(map(json.loads, path.read_text().splitlines())) if path.exists() else []
        for key, path in paths.items()
    }
    # In rounds, so that the cells of a benchmark that was stopped have like numbers of runs.
    for last in (*range(_ROUND, options.runs, _ROUND), options.runs):
        for (name, number), done in runs.items():
            for seed in range(len(done), last):
                graph = make(name) if make else open_graph(name, options.folder)
                done.append(list(run(graph, seed, **cells[number])))
                with paths[name, number].open("a") as file:
                    file.write(json.dumps(done[-1], default=np.generic.item) + "\n")
    return pd.DataFrame(
        {"graph": name, "seed": seed, **cells[number], **row}
        for (name, number), done in runs.items()
        for seed, rows in enumerate(done)
        for row in rows
    )


def held(runs: pd.DataFrame) -> pd.Series:
    return (runs["low"] <= 1 + 1e-9) & (runs["high"] >= 1 - 1e-9)


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """For each cell: the reliable runs, those that held, and their width over the width needed."""
    cell = ["method", "size given", "quantity", "graph", "budget"]
    runs = runs.assign(error=(runs["estimate"] - 1) ** 2)
    needed = 3.92 * runs.groupby([*cell, "which"])["error"].transform("mean") ** 0.5
    runs = runs.assign(
        held=runs["reliable"] & held(runs),
        width=((runs["high"] - runs["low"]) / needed).where(runs["reliable"]),
    )
    cells = runs.groupby(cell).agg(
        runs=("seed", "size"),
        reliable=("reliable", "sum"),
        held=("held", "sum"),
        width=("width", "mean"),
        error=("error", "mean"),
        values=("which", "nunique"),
    )
    cells = cells.reset_index()
    return cells.assign(crawl=cells["method"] + np.where(cells["size given"], ", size given", ""))


def pooled(cells: pd.DataFrame) -> str:
    """The share called reliable, the coverage among those, and the geometric mean of the widths.

    Cells count alike, however many runs each has.
    """
    reliable, holding = (
        cells[key] * cells["values"] / cells["runs"] for key in ("reliable", "held")
    )
    if not (total := reliable.sum()):
        return "0%"
    width = np.exp((np.log(cells["width"]) * reliable).sum() / total)
    return f"{total / cells['values'].sum():.0%} / {holding.sum() / total:.1%} / {width:.2f}"


def one_graph(cells: pd.DataFrame) -> str:
    reliable = cells["reliable"].sum()
    held = f" / {cells['held'].sum() / reliable:.0%}" if reliable else ""
    return f"{cells['error'].mean() ** 0.5:.1%} / {reliable / cells['runs'].sum():.0%}{held}"


def print_table(title: str, table: pd.DataFrame) -> None:
    table = table.reset_index()
    print(f"\n{title}\n")
    for row in (table.columns, ["---"] * len(table.columns), *table.to_numpy()):
        print(f"| {' | '.join(map(str, row))} |")


def spread(cells: pd.DataFrame) -> str:
    errors = cells.set_index("graph")["error"] ** 0.5
    middle = np.exp(np.log(errors).mean())
    return f"{middle:.1%} ({errors.min():.1%} to {errors.max():.0%}, {errors.idxmax()})"


def report(runs: pd.DataFrame) -> None:
    cells = summarize(runs)
    means = cells[cells["quantity"] == "mean degree"]
    counts = means.groupby(["method", "budget"])["runs"].agg(["min", "max"])
    print_table("Runs in a cell", counts)
    table = means.groupby(["crawl", "budget"]).apply(spread).unstack()
    print_table("RMSE of the mean degree: geometric mean, range and worst graph", table)
    for title, part in (("All", cells), ("Held-out", cells[~cells["graph"].isin(TUNED_ON)])):
        if len(part):
            table = part.groupby(["crawl", "quantity"]).apply(pooled).unstack()
            print_table(f"{title} graphs: reliable / coverage among those / width", table)
    # Only a calibration's mean degree changes with the size.
    for budget, part in means.query("method == 'calibrated' or not `size given`").groupby("budget"):
        table = part.groupby(["graph", "crawl"]).apply(one_graph).unstack()
        print_table(f"Mean degree at a budget of {budget:g}: RMSE / reliable / coverage", table)
    graphs = cells.groupby(["graph", "crawl", "quantity"]).agg(
        held=("held", "sum"), reliable=("reliable", "sum"), values=("values", "max")
    )
    least = FEWEST_RUNS * graphs.pop("values")
    judged = graphs[graphs["reliable"] >= least]
    missed = judged[judged["held"] < 0.85 * judged["reliable"]]
    print_table(f"Under 85% over all budgets, of {len(judged)} with enough reliable runs", missed)


def make_parser(description: str, runs: int, *, files: bool = True) -> ArgumentParser:
    parser = ArgumentParser(description=description, formatter_class=RawDescriptionHelpFormatter)
    if files:
        parser.add_argument("folder", type=Path, help="the folder of the graph files")
    parser.add_argument("--graphs", nargs="+", help="only these graphs")
    parser.add_argument("--runs", type=int, default=runs, help="at least so many in each cell")
    parser.add_argument("--cache", type=Path, default=Path(__file__).parent / "out" / "accuracy")
    return parser


def main() -> None:
    parser = make_parser(__doc__, runs=200)
    parser.add_argument("--methods", nargs="+", choices=CRAWLS, default=list(CRAWLS)[:3])
    parser.add_argument(
        "--budgets", nargs="+", type=float, default=[0.1, 3e3], help="shares or numbers of nodes"
    )
    options = parser.parse_args()
    cells = [{"method": one, "budget": it} for one in options.methods for it in options.budgets]
    report(measure(at_a_budget, cells, TUNED_ON + HELD_OUT, options))


if __name__ == "__main__":
    main()
