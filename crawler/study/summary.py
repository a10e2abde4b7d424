"""Sum up the runs of one method at one budget."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from crawler.study.plan import sampler_of
from crawler.study.trials import ROUNDING
from crawler.study.truths import Truth
from estimation.base.arrays import FloatArray
from estimation.theory import expected_mean_degree


@dataclass(frozen=True, kw_only=True)
class MethodSummary:
    """All runs of one method at one budget. Errors are relative: 0.1 is 10% of the truth."""

    method: str
    budget: int | None
    """In nodes. None where requests are the budget."""
    fraction: float
    """The budget as a share of the nodes, or the mean share that the requests paid for."""
    runs: int
    expected_raw: float | None
    """The sampled mean degree that theory gives for a random graph with these degrees.
    None for a walk that jumps."""
    raw: float
    estimate: float
    raw_bias: float
    bias: float
    rmse: float
    with_interval: float
    """The share of runs that gave a 95% interval."""
    coverage: float | None
    """The share of those intervals that held the truth."""
    margin: float | None
    """Half the width of the median interval, as a share of its estimate."""
    reliable: float
    model_based: float
    unreliable: float
    reliable_and_wrong: float
    """The share of all runs that were called reliable while their interval missed."""
    with_size: float
    """The share of runs that could estimate the graph's size."""
    size_rmse: float | None
    stopped_early: float
    """The share of runs whose walkers met their step limit before the budget."""
    max_requests: int | None
    requests: float
    """What a run cost, on average."""
    seconds: float | None
    """How long those requests take, if the API's rate is known."""
    truth: float
    """The mean degree that this method estimates."""
    truth_meaning: str
    with_estimate: float
    """The share of runs that got far enough to give one. The errors are theirs alone."""
    reliable_coverage: float | None
    """The share of intervals that held the truth, in the runs that were called reliable."""
    range_coverage: float | None
    """The same for the ranges that model-based results give in place of an interval."""

    @property
    def limit(self) -> int:
        """The budget, in nodes or in requests."""
        return self.budget or self.max_requests or 0


def summarize(runs: pa.Table, truth: Truth, rate: float | None) -> MethodSummary:
    """Return the summary of these runs, of which at least one has an estimate."""

    def column(name: str) -> FloatArray:
        """Return a column as floats, with NaN for null."""
        return np.asarray(runs[name].cast(pa.float64()), np.float64)

    first, size = runs.slice(0, 1).to_pylist()[0], truth.graph.num_nodes
    errors = column("estimate") / truth.mean - 1
    size_errors = column("size_estimate") / size - 1
    margins = (column("high") - column("low")) / 2 / column("estimate")
    covered, verdicts = column("covered"), np.asarray(runs["verdict"])
    has_interval, has_size = ~np.isnan(covered), ~np.isnan(size_errors)
    is_wrong = np.where(has_interval, covered == 0, np.abs(errors) > ROUNDING)
    is_reliable, requests = verdicts == "reliable", float(np.nanmean(column("requests")))
    # A calibrated run's raw value is that of its traversal alone.
    traversed = (column("sample_size") - column("calibration_size")).clip(0).mean() / size
    sampler = sampler_of(first["method"])
    return MethodSummary(
        method=first["method"],
        budget=first["budget"],
        fraction=first["budget"] / size if first["budget"] else float(column("fraction").mean()),
        runs=runs.num_rows,
        expected_raw=None
        if truth.jumps
        else expected_mean_degree(truth.degrees, method=sampler, fraction=traversed),
        raw=float(np.nanmean(column("raw"))),
        estimate=float(np.nanmean(column("estimate"))),
        raw_bias=float(np.nanmean(column("raw")) / truth.mean - 1),
        bias=float(np.nanmean(errors)),
        rmse=_root_mean_square(errors),
        with_interval=float(has_interval.mean()),
        coverage=_share(covered),
        margin=float(np.nanmedian(margins)) if has_interval.any() else None,
        reliable=float(is_reliable.mean()),
        model_based=float(np.mean(verdicts == "model-based")),
        unreliable=float(np.mean(verdicts == "unreliable")),
        reliable_and_wrong=float(np.mean(is_reliable & is_wrong)),
        with_size=float(has_size.mean()),
        size_rmse=_root_mean_square(size_errors) if has_size.any() else None,
        stopped_early=float(np.mean(np.asarray(runs["stop"]) == "steps")),
        max_requests=first["max_requests"],
        requests=requests,
        seconds=requests / rate if rate else None,
        truth=truth.mean,
        truth_meaning=truth.meaning,
        with_estimate=float(np.mean(~np.isnan(errors))),
        reliable_coverage=_share(covered[is_reliable]),
        range_coverage=_share(column("in_range")),
    )


def _share(held: FloatArray) -> float | None:
    return None if np.isnan(held).all() else float(np.nanmean(held))


def _root_mean_square(errors: FloatArray) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))
