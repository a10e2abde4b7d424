"""Compare the graph size that the user stated with the data, and decide whether to use it."""

import numpy as np

from estimation.inference.findings import Findings
from estimation.inference.soundness import count_seen
from estimation.inference.statistics import critical_value
from estimation.inference.weighting import Weighting
from estimation.sample import Sample

_NEGLIGIBLE_UNAVAILABLE = 0.01
_ROUNDING = 0.02
"""A stated size is contradicted if it is this far beyond the estimate's 99% interval."""
_LEAST_REACHED = 0.75
"""Most graphs have some nodes outside their main component, but seldom more than a quarter."""
_LEAST_REACHED_PAST_UNAVAILABLE = 0.5


def is_partly_closed(sample: Sample) -> bool:
    """Whether so many nodes are unavailable that the graph's size is not the population's."""
    return bool(1 - sample.ok.mean() > _NEGLIGIBLE_UNAVAILABLE)


def available_nodes(sample: Sample, size: int) -> float:
    """How many of the graph's nodes are available, if as many are as in the sample."""
    return max(size * float(sample.ok.mean()), float(sample.ok.sum()))


def check_traversal_size(sample: Sample, stated: int, findings: Findings) -> None:
    """A traversal has no estimate of its own, but its lists give a least size."""
    if stated < (seen := count_seen(sample)):
        findings.warnings.append(_too_low(stated, seen))
        if stated < (1 - _ROUNDING) * seen:
            findings.fault(
                "The weights rest on a graph size that the data contradict.",
                "Correct the graph size, or leave it out.",
            )


def judge_size(
    sample: Sample, stated: int | None, sizing: Weighting | None, findings: Findings
) -> tuple[float | None, bool]:
    """The population's size if the stated one is to be used, and whether the walk confirms it."""
    if stated is None:
        return None, False
    if stated < (seen := count_seen(sample)):
        findings.warnings.append(f"{_too_low(stated, seen)} It is not used.")
        return None, False
    expected = available_nodes(sample, stated)
    if sizing is None:
        return expected, False
    sizes = sizing.sums()
    error = np.sqrt(sizing.variance(sizes)) / sizes[0]
    reached, closed = sizes[0] / expected, is_partly_closed(sample)
    agrees = abs(np.log(reached)) <= critical_value(0.99, sizing.freedom) * error + _ROUNDING
    if closed and reached >= _LEAST_REACHED_PAST_UNAVAILABLE and (agrees or sizes[0] < stated):
        findings.notes.append(
            "The estimated graph size is used, not the stated one, which also counts the "
            "unavailable nodes and those that only they lead to."
        )
        return None, bool(agrees)
    if agrees:
        return expected, bool(reached >= _LEAST_REACHED)

    findings.warnings.append(
        f"The data contradict the stated graph size of {stated:,}: they give about {sizes[0]:,.0f}."
    )
    # A plain walk's means do not use the size, but a calibrated traversal's do.
    if reached < _LEAST_REACHED or sample.traversed < len(sample):
        findings.fault(
            "The stated graph size is far above what the walkers found. Either it counts nodes "
            "that cannot be reached, or they have seen only a part of the graph."
            if reached < 1
            else "The weights rest on a graph size that the data contradict.",
            "Leave out the graph size unless it is sure, and counts only the nodes that can be "
            "reached. The walk's own estimate is then used.",
        )
        return expected, False
    findings.notes.append("Totals rest on the estimated graph size, not the stated one.")
    return None, False


def _too_low(stated: int, seen: int) -> str:
    return (
        f"The data contradict the stated graph size of {stated:,}: the lists name {seen:,} nodes "
        "or more."
    )
