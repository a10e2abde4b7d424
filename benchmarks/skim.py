"""The skim walk's error beside NBRW's at the same number of requests, for each kind of API.

    python benchmarks/skim.py FOLDER [--runs 200] [--jobs 2] [--part real follower faults]

FOLDER holds edge lists, also in subfolders, with `NAME-nodes.*` beside `NAME-edges.*`.
Finished cells are kept in --cache, so a run can be stopped and continued, or given more --runs.
The output is the Markdown tables of docs/skim.md.
"""

import argparse
import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from accuracy import headline
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from speed_rig import print_table

from crawler.simulation.api import ApiModel, make_api
from faircrawl import Graph, estimate, load_graph, simulate
from faircrawl.models import follower_graph

FOLLOWER, DIRECTED = "follower", "directed follower"
BOTH = {"seek": True, "profiles": True}
APIS = {
    "seek": {"seek": True},
    "batch of 25": {"batch": 25},
    "seek, profiles": BOTH,
    "the same, hubs first": {**BOTH, "order": "degree"},
    "seek, profiles, random": {**BOTH, "random": True},
}
WITH_PROFILES = ("seek, profiles", "the same, hubs first")
TIMED = 5
"""Only a cell's first runs estimate everything. The others stop at the figures that are scored."""
Runs = dict[str, np.ndarray[Any, Any]]


@dataclass(frozen=True)
class Cell:
    graph: str
    method: str
    api: str
    """As JSON."""
    requests: int = 3_000
    hidden: float = 0


def cell(graph: str, api: dict[str, Any], method: str = "skim", **others: Any) -> Cell:
    return Cell(graph, method, json.dumps({"page_size": 100, **api}), **others)


def graph_files(folder: Path) -> dict[str, Path]:
    paths = sorted(path for path in folder.rglob("*.*") if "-nodes." not in path.name)
    return {re.sub(r"(-edges)?\..*", "", path.name): path for path in paths}


@lru_cache(1)
def open_graph(name: str, folder: Path) -> Graph:
    if name in (FOLLOWER, DIRECTED):
        size = 1_000_000 if name == FOLLOWER else 300_000
        return follower_graph(size, directed=name == DIRECTED).largest_component()
    graph = load_graph(
        path := graph_files(folder)[name],
        attributes=next(path.parent.glob(f"{name}-nodes.*"), None),
        largest_component=True,
    )
    kept = {name: it for name, it in graph.attributes.items() if name == "page_type"}
    return replace(graph, attributes=kept)


def population(graph: Graph, hidden: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """The largest component of the nodes that do not hide."""
    shown = np.flatnonzero(~hidden)
    links = csr_array((np.ones(len(graph.targets), np.int8), graph.targets, graph.offsets))
    parts = connected_components(links[shown][:, shown])[1]
    return shown[parts == np.bincount(parts).argmax()]


def run_cell(cell: Cell, seeds: range, folder: Path) -> list[dict[str, float]]:
    graph, api = open_graph(cell.graph, folder), json.loads(cell.api)
    hidden = np.random.default_rng(0).random(graph.num_nodes) < cell.hidden
    members = population(graph, hidden) if cell.hidden else np.arange(graph.num_nodes)
    declared = sum(ApiModel(graph, make_api(api), hidden).counts)
    truth = (declared if cell.method == "skim" else graph.degrees)[members].mean()
    types = graph.attributes.get("page_type")
    kinds = [] if types is None else types.value_counts().tolist()
    options = {"api": api, "hidden": graph.ids.filter(hidden).to_pylist()}
    rows = []
    for seed in seeds:
        began = time.process_time()
        if cell.hidden:
            options["start"] = graph.ids[np.random.default_rng(seed).choice(members)].as_py()
        sample = simulate(
            graph, method=cell.method, max_requests=cell.requests, seed=seed, **options
        )
        result = estimate(sample) if seed < TIMED else headline(sample)
        mean, row = result.mean_degree, {"seconds": time.process_time() - began}
        row["error"], row["reliable"] = mean.estimate / truth - 1, mean.verdict == "reliable"
        row["held"] = mean.low is not None and bool(mean.low <= truth <= mean.high)
        if "page_type" in result.attributes:
            shares = result.attributes["page_type"].shares
            found = [shares[it["values"]].estimate if it["values"] in shares else 0 for it in kinds]
            row["shares"] = rms(np.array(found) - [it["counts"] / graph.num_nodes for it in kinds])
        rows.append(row)
    return rows


def rms(errors: np.ndarray[Any, Any]) -> float:
    return float(np.sqrt(np.mean(errors**2)))


class Bench:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self.graphs = list(graph_files(arguments.folder))

    def measure(self, cells: list[Cell]) -> dict[Cell, Runs]:
        with ProcessPoolExecutor(self._arguments.jobs) as pool:
            return dict(zip(cells, pool.map(self._runs_of, cells), strict=True))

    def _runs_of(self, cell: Cell) -> Runs:
        arguments = self._arguments
        path = arguments.cache / (re.sub(r"[^\w.]+", "-", str(vars(cell).values())[12:]) + ".json")
        rows = json.loads(path.read_text()) if path.exists() else []
        runs = max(arguments.runs * 3_000 // cell.requests, 20)
        if len(rows) < runs:
            rows += run_cell(cell, range(len(rows), runs), arguments.folder)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(rows))
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def coverage(cells: list[Runs]) -> list[str]:
    reliable, held = (np.concatenate([runs[key] for runs in cells]) for key in ("reliable", "held"))
    return [f"{reliable.mean():.0%}", f"{held[reliable].mean():.1%}"]


def real(bench: Bench) -> None:
    rows = {
        name: [cell(name, {}, "nbrw"), *(cell(name, api) for api in APIS.values())]
        for name in bench.graphs
    }
    found = bench.measure([one for row in rows.values() for one in row])
    columns = [[found[one] for one in column] for column in zip(*rows.values(), strict=True)]
    means = [geometric_mean(rms(runs["error"]) for runs in column) for column in columns]
    reliable, held = zip(*map(coverage, columns), strict=True)
    print_table(
        ["RMSE of the mean degree", "nbrw", *APIS],
        [
            *(
                [name, *(f"{rms(found[one]['error']):.1%}" for one in row)]
                for name, row in rows.items()
            ),
            ["**Over nbrw's, geometric mean**", *(f"{mean / means[0]:.2f}" for mean in means)],
            ["Runs called reliable", *reliable],
            ["Of those, intervals that held", *held],
            ["Runs of each cell", *(f"{len(column[0]['error'])}" for column in columns)],
            [
                "CPU seconds a run, median",
                *(f"{median(median(it['seconds'][:TIMED]) for it in c):.2f}" for c in columns),
            ],
        ],
    )
    for name, row in rows.items():
        if "shares" in found[row[0]]:
            errors = [f"{rms(found[one]['shares']):.3f}" for one in row]
            print_table(["RMSE of the page_type shares", "nbrw", *APIS], [[name, *errors]])


def follower(bench: Bench) -> None:
    capped = {"max_neighbors": 10_000}
    cells = {
        "nbrw, lists cut at 10,000": cell(FOLLOWER, capped, "nbrw"),
        **{
            name: cell(FOLLOWER, api | capped)
            for name, api in APIS.items()
            if name in WITH_PROFILES
        },
        "seek, profiles; 30,000 requests": cell(FOLLOWER, BOTH, requests=30_000),
    }
    found = bench.measure(list(cells.values()))
    rows = [
        [
            name,
            str(len(errors := found[one]["error"])),
            f"{rms(errors):.1%}",
            f"{errors.mean():+.1%}",
            *coverage([found[one]]),
            f"{median(found[one]['seconds'][:TIMED]):.2f}",
        ]
        for name, one in cells.items()
    ]
    print_table(["Follower model", "Runs", "RMSE", "Bias", "Reliable", "Held", "CPU seconds"], rows)


def faults(bench: Bench) -> None:
    def cells(api: dict[str, Any], hidden: float) -> Iterator[Cell]:
        return (cell(name, api, hidden=hidden) for name in (*bench.graphs, DIRECTED))

    rows = []
    for name, group in (
        ("15% of the nodes hide their lists", cells(BOTH, 0.15)),
        ("Counts up to 20% too high", cells({**BOTH, "overcount": 0.2}, 0)),
    ):
        found = list(bench.measure(list(group)).values())
        errors = geometric_mean(rms(runs["error"]) for runs in found)
        rows.append([name, str(len(found[0]["error"])), f"{errors:.1%}", *coverage(found)])
    print_table(
        ["Seek and profiles", "Runs a graph", "RMSE, geometric mean", "Reliable", "Held"], rows
    )


def main() -> None:
    parts = {part.__name__: part for part in (real, follower, faults)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--cache", type=Path, default=Path(__file__).parent / "out" / "skim")
    arguments = parser.parse_args()
    for name in arguments.part:
        parts[name](Bench(arguments))


if __name__ == "__main__":
    main()
