"""Run a study."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from crawler.graphs.arguments import as_graph
from crawler.graphs.graph import Graph
from crawler.simulation.api import make_api
from crawler.study.folder import check_folder, describe, write_study
from crawler.study.likeness import Likeness, likeness_of
from crawler.study.plan import (
    DEFAULT_REQUESTS,
    Plan,
    budgets_for,
    method_names,
    request_budgets,
    textbook_weights,
)
from crawler.study.pool import MAX_WORKERS, run_batches, usable_cores
from crawler.study.results import Study, select
from crawler.study.summary import summarize
from crawler.study.trials import Batch
from crawler.study.truths import Truth, truths_of
from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.base.options import real_number, settle, whole_number
from estimation.base.public import public
from estimation.designs import REHEARSED, REHEARSED_BY_REQUESTS
from estimation.model.settings import Settings

if TYPE_CHECKING:
    import networkx

_NODES_PER_BATCH = 20_000
_MAX_RUNS_PER_BATCH = 20
_TEXTBOOK_NOTE = "rds is weighted by 1/degree, as `estimate --weights rw` does."


@public(Settings, Plan)
def run_study(
    graph: "Graph | networkx.Graph",
    *,
    methods: str | Iterable[str] | None = None,
    fractions: float | Iterable[float] | None = None,
    budgets: int | Iterable[int] | None = None,
    max_requests: int | Iterable[int] | None = None,
    api: Mapping[str, Any] | None = None,
    like: str | os.PathLike[str] | None = None,
    rate: float | None = None,
    runs: int = 100,
    seed: int = 0,
    size_known: bool = True,
    calibration_share: float = 0.2,
    walkers: int | None = None,
    burn_probability: float | None = None,
    names: int | None = None,
    workers: int | None = 1,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Crawl a known graph many times, and compare each estimate of mean degree with the truth.

    The truth is that of the largest component, since a crawl cannot leave the one it starts in.
    Skim is judged against the degrees that profiles declare, and over all nodes if it can jump.

    Args:
        graph: From `load_graph` or a model, or a networkx graph.
        methods: Those of `simulate`, where `rds` gets a walk's weights, or a traversal with a
            calibration walk, such as `calibrated-bfs`. By default that, `bfs`, `nbrw` and `mhrw`,
            and `skim` where requests are the budget.
        fractions: Budgets as shares of the nodes (0.01, 0.03, 0.1 and 0.3).
        budgets: Budgets as numbers of nodes, instead.
        max_requests: Budgets as numbers of requests, instead. With `api` or `like`, the default
            is 1,000 and 3,000.
        api: What the API offers, as for `simulate`. Its keys override those of `like`.
        like: A preset's name or a TOML source, whose offers and rate are modelled. No request is
            sent to it.
        rate: Requests a second, to say how long each crawl would take.
        size_known: Whether `estimate` is told the number of nodes.
        workers: Processes, or None for one per core. The results do not depend on it. With more
            than one, a script must make this call under `if __name__ == "__main__":`.
        out: A folder for `runs.parquet` and the plots.
        overwrite: Whether to replace another study in `out`.
        progress: Called with the crawls done and the crawls in all.

    Returns:
        The table of runs, and a summary for each method and budget.

    Raises:
        InputError: An option is out of range, or `out` holds something else.

    Example:
        >>> faircrawl.study.run_study(graph, methods="nbrw", budgets=200, runs=5)
        <Study of graph.txt: 5 crawls>
        >>> api = {"page_size": 100, "seek": True, "profiles": True}
        >>> study = faircrawl.study.run_study(graph, api=api, max_requests=300, runs=2)
        >>> study.summary[0].method, study.summary[0].requests
        ('skim', 300.0)
    """
    graph = as_graph(graph)
    if not graph.num_edges:
        raise InputError(f"{graph.name} has no links, so nothing can be crawled.")
    if api is not None:
        make_api(api)
    likeness = Likeness(graph) if like is None else likeness_of(like, graph, api or {})
    offered = None if api is None and like is None else {**likeness.api, **(api or {})}
    rate = likeness.rate if rate is None else real_number("rate", rate, 1e-6, 1e9)
    whole = replace(likeness.graph, attributes={})
    component = whole.largest_component()
    by_nodes = budgets is not None or fractions is not None
    if by_nodes and max_requests is not None:
        raise InputError("Give max_requests, or budgets or fractions in nodes, not both.")
    by_requests = max_requests is not None or (offered is not None and not by_nodes)
    if methods is None:
        methods = REHEARSED_BY_REQUESTS if by_requests else REHEARSED
    plan = settle(
        Plan,
        {"runs": runs, "seed": seed, "calibration_share": calibration_share},
        methods=method_names(methods),
        budgets=request_budgets(DEFAULT_REQUESTS if max_requests is None else max_requests)
        if by_requests
        else budgets_for(component.num_nodes, budgets, fractions),
        by_requests=by_requests,
        api=offered,
        size_known=bool(size_known),
        walkers=walkers,
        burn_probability=burn_probability,
        names=names,
    )
    cores = usable_cores() if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
    truths = truths_of(whole, component, plan)
    metadata = describe(whole if any(it.jumps for it in truths.values()) else component, plan)
    if out is not None:
        check_folder(Path(out), metadata, overwrite=overwrite)
    table, shares = _run(truths, plan, cores, progress or (lambda done, total: None))
    cells = [(select(table, *cell), truths[cell[0]], summed) for cell, summed in shares.items()]
    distributions = [_distribution(*cell) for cell in cells]
    study = Study(
        graph=component,
        runs=table.replace_schema_metadata(metadata),
        summary=tuple(summarize(rows, truth, rate) for rows, truth, _ in cells),
        degree_distributions=pa.concat_tables(distributions),
        api=offered,
        notes=likeness.notes + (_TEXTBOOK_NOTE,) * any(map(textbook_weights, plan.methods)),
    )
    if out is not None:
        write_study(study, Path(out))
    return study


def _run(
    truths: dict[str, Truth], plan: Plan, workers: int, progress: Callable[[int, int], None]
) -> tuple[pa.Table, dict[tuple[str, int], FloatArray]]:
    """The table of runs, and the sum of the outcomes' shares for each method and budget."""
    batches, tables, done = _batches(plan), [], 0
    shares: dict[tuple[str, int], FloatArray] = {}
    progress(done, plan.crawls)
    with closing(run_batches(truths, plan, batches, workers)) as outcomes:
        for batch, outcome in zip(batches, outcomes, strict=True):
            tables.append(outcome.rows)
            cell = batch.method, batch.budget
            shares[cell] = shares.get(cell, 0) + outcome.shares
            done += len(batch.seeds)
            if batch.seeds.stop == plan.seed + plan.runs and not shares[cell].any():
                raise InputError(
                    f"No run of {batch.method} gave an estimate on a budget of {batch.budget:,}. "
                    + outcome.failure
                )
            progress(done, plan.crawls)
    return pa.concat_tables(tables).combine_chunks(), shares


def _distribution(runs: pa.Table, truth: Truth, shares: FloatArray) -> pa.Table:
    degrees, counts = np.unique(truth.degrees, return_counts=True)
    cell = runs.select(["method", "budget", "max_requests"]).take(np.zeros_like(degrees))
    raw, estimate = shares / (runs.num_rows - runs["estimate"].null_count)
    return pa.table(
        {
            "method": cell["method"],
            "budget": cell["budget"],
            "degree": degrees,
            "truth": counts / truth.graph.num_nodes,
            "raw": raw,
            "estimate": estimate,
            "max_requests": cell["max_requests"],
        }
    )


def _batches(plan: Plan) -> list[Batch]:
    """Short pieces of work, which are the same for any number of workers."""
    seeds = range(plan.seed, plan.seed + plan.runs)
    batches = []
    for method in plan.methods:
        for budget in plan.budgets:
            step = min(max(_NODES_PER_BATCH // budget, 1), _MAX_RUNS_PER_BATCH)
            firsts = range(0, plan.runs, step)
            batches += [Batch(method, budget, seeds[first : first + step]) for first in firsts]
    return batches
