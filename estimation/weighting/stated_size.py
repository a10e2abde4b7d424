"""Weigh the graph size that the user stated against the data.

A stated size is evidence. It is often a little too high, as it counts nodes that no crawl reaches.
If the walk cannot contradict it, the estimates use it, and their intervals reach to what they would
be at a size nearer to the walk's own.
"""

from dataclasses import dataclass

import numpy as np

from estimation.findings import Findings
from estimation.model.sample import SampleData
from estimation.weighting.extent import count_seen
from estimation.weighting.fit import Size
from estimation.weighting.weighting import critical_value

_NEGLIGIBLE_UNAVAILABLE = 0.01
_ROUNDING = 0.02
"""A stated size is contradicted if it is this far beyond the estimate's 99% interval."""
_LEAST_REACHED_PAST_UNAVAILABLE = 0.5
_MOST_ERROR = 0.12
"""How far off a stated size is taken to be at most, unless the walk shows more."""
_CONFIRMED_WITHIN = 0.05


@dataclass(frozen=True)
class StatedSize:
    """A stated size that the weights are to sum to."""

    nodes: float
    rival: float
    """The size up to which the intervals are to hold as well."""


def is_partly_closed(sample: SampleData) -> bool:
    """Whether so many nodes are unavailable that the graph's size is not the population's."""
    return bool(1 - sample.ok.mean() > _NEGLIGIBLE_UNAVAILABLE)


def available_nodes(sample: SampleData, size: int) -> float:
    """How many of the graph's nodes are available, if as many are as in the sample."""
    return max(size * float(sample.ok.mean()), float(sample.ok.sum()))


def check_traversal_size(sample: SampleData, stated: int, findings: Findings) -> None:
    """A traversal has no estimate of its own, but its lists give a least size."""
    if stated < (seen := count_seen(sample)):
        findings.add("size-below-seen", stated=stated, seen=seen, used=True)
        findings.judge("stated-size-of-seen", stated / seen, walked=False)


def settle_size(
    sample: SampleData,
    stated: int | None,
    own: Size | None,
    findings: Findings,
    *,
    exact: bool,
    moves_means: bool = False,
) -> StatedSize | None:
    """The size to use. None if none was stated, or if the walk's own is to be used instead.

    `moves_means` is for weights that depend on the size.
    """
    if stated is None:
        return None
    if stated < (seen := count_seen(sample)):
        findings.add("size-below-seen", stated=stated, seen=seen, used=False)
        return None
    expected, lean = available_nodes(sample, stated), -_MOST_ERROR
    if own is not None:
        sizing = own.weighting
        sizes = sizing.sums()
        gaps = np.log(sizes.clip(1) / expected)
        below, above = sizing.errors(gaps)
        gap = float(gaps[0])
        reach = critical_value(0.99, sizing.df) * (above if gap < 0 else below)
        agrees = abs(gap) <= reach + _ROUNDING
        near = sizes[0] >= _LEAST_REACHED_PAST_UNAVAILABLE * expected
        if is_partly_closed(sample) and near and (agrees or sizes[0] < stated):
            findings.add("size-counts-unavailable")
            return None
        if not agrees:
            findings.add("size-contradicted", stated=stated, estimated=sizes[0])
            found = float(sizes[0]) / expected
            is_fault = _is_grave(found, findings, exact=exact, moves_means=moves_means)
            return StatedSize(expected, expected) if is_fault else None
        if abs(gap) + critical_value(0.95, sizing.df) * max(below, above) <= _CONFIRMED_WITHIN:
            findings.add("size-agrees", within=_CONFIRMED_WITHIN)
        lean = float(np.clip(gap - below / 2, -_MOST_ERROR, _MOST_ERROR))
    if exact:
        findings.add("size-taken-as-exact")
        return StatedSize(expected, expected)
    rival = max(expected * np.exp(lean), seen * expected / stated)
    findings.add("size-in-doubt", stated=stated, rival=rival * stated / expected)
    return StatedSize(expected, float(rival))


def _is_grave(found: float, findings: Findings, *, exact: bool, moves_means: bool) -> bool:
    """Whether it is a fault that the walk found this share of the stated size.

    A small gap is put down to the stated size, and a large one may be the walk's.
    """
    if findings.judge("found-of-exact-size" if exact else "found-of-stated-size", found):
        return True
    if moves_means and findings.judge("stated-size-of-found", 1 / found, walked=True):
        return True
    findings.add("estimated-size-used")
    return False
