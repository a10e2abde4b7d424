"""One batch of a study's crawls, each simulated and then estimated as a user's would be."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from crawler.simulation import simulate
from crawler.study.plan import Plan, textbook_weights
from crawler.study.truths import Truth
from estimation import Result
from estimation.api.estimating import estimate
from estimation.api.sample import Sample
from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError

RUN_SCHEMA = pa.schema(
    [
        ("method", pa.string()),
        ("budget", pa.int64()),
        ("fraction", pa.float64()),
        ("seed", pa.int64()),
        ("start", pa.string()),
        ("sample_size", pa.int64()),
        ("calibration_size", pa.int64()),
        ("steps", pa.int64()),
        ("stop", pa.string()),
        ("verdict", pa.string()),
        ("truth", pa.float64()),
        ("raw", pa.float64()),
        ("estimate", pa.float64()),
        ("low", pa.float64()),
        ("high", pa.float64()),
        ("covered", pa.bool_()),
        ("graph_size", pa.int64()),
        ("size_estimate", pa.float64()),
        ("size_low", pa.float64()),
        ("size_high", pa.float64()),
        ("max_requests", pa.int64()),
        ("requests", pa.int64()),
        ("in_range", pa.bool_()),
    ]
)

ROUNDING = 1e-9
"""The relative error that an exact result may have."""


@dataclass(frozen=True)
class Batch:
    method: str
    budget: int
    seeds: range


@dataclass(frozen=True, eq=False)
class Outcome:
    rows: pa.Table
    shares: FloatArray
    """The sampled and the corrected share of each true degree, summed over the runs."""
    failure: str
    """Why a run gave no estimate, if one did not."""


def run_batch(truth: Truth, plan: Plan, batch: Batch) -> Outcome:
    degrees = np.flatnonzero(np.bincount(truth.degrees))
    shares = np.zeros((2, len(degrees)))
    size = truth.graph.num_nodes if plan.size_known else None
    weights = textbook_weights(batch.method)
    rows, failure = [], ""
    for seed in batch.seeds:
        rows.append(row := _planned_columns(truth, plan, batch, seed))
        try:
            sample = _crawl(truth, plan, batch, seed)
            row |= _crawl_columns(sample)
            result = estimate(sample, graph_size=size, weights=weights)
        except InputError as error:
            # Behind an API, a start can be too costly or walled in by hubs.
            if plan.api is None:
                raise
            failure = str(error)
            continue
        row |= _result_columns(truth, result)
        if not plan.by_requests:
            row["fraction"] = batch.budget / truth.graph.num_nodes
        seen = np.array([(one.degree, one.raw, one.estimate) for one in result.degree_distribution])
        # A hub that was too long to read has its declared degree, which may be no true one.
        places = np.searchsorted(degrees, seen[:, 0]).clip(max=len(degrees) - 1)
        np.add.at(shares.T, places, seen[:, 1:])
    return Outcome(pa.Table.from_pylist(rows, RUN_SCHEMA), shares, failure)


def _crawl(truth: Truth, plan: Plan, batch: Batch, seed: int) -> Sample:
    options = plan.options(batch.method, batch.budget)
    options.update(seed=seed, api=plan.api)
    if plan.by_requests and "calibrate" in options:
        # The traversal keeps the nodes that its part of the requests pays for.
        alone: dict[str, Any] = {
            "calibrate": None,
            "max_requests": plan.traversal_part(batch.budget),
        }
        options["budget"] = len(simulate(truth.graph, **options | alone))
    return simulate(truth.graph, **options)


def _planned_columns(truth: Truth, plan: Plan, batch: Batch, seed: int) -> dict[str, Any]:
    """Return a run's columns as they stand for a crawl that gives nothing."""
    return {
        "method": batch.method,
        "max_requests" if plan.by_requests else "budget": batch.budget,
        "seed": seed,
        "verdict": "unreliable",
        "truth": truth.mean,
        "graph_size": truth.graph.num_nodes,
        **dict.fromkeys(("fraction", "sample_size", "calibration_size", "steps"), 0),
    }


def _crawl_columns(sample: Sample) -> dict[str, Any]:
    settings, stop = sample.manifest.settings, sample.manifest.stop
    return {
        "requests": sample.requests,
        "start": next(iter(settings.start), None),
        "calibration_size": len(sample) - sample.traversed,
        "steps": sum(map(len, sample.walks)),
        "stop": stop and stop.reason,
    }


def _result_columns(truth: Truth, result: Result) -> dict[str, Any]:
    def holds(low: float | None, high: float | None) -> bool | None:
        if low is None or high is None:
            return None
        return bool(low * (1 - ROUNDING) <= truth.mean <= high * (1 + ROUNDING))

    mean, size = result.mean_degree, result.graph_size
    return {
        "fraction": result.sample_size / truth.graph.num_nodes,
        "sample_size": result.sample_size,
        "verdict": result.verdict,
        "raw": mean.raw,
        "estimate": mean.estimate,
        "low": mean.low,
        "high": mean.high,
        "covered": holds(mean.low, mean.high),
        "in_range": holds(*result.mean_degree_range or (None, None)),
        "size_estimate": size and size.estimate,
        "size_low": size and size.low,
        "size_high": size and size.high,
    }
