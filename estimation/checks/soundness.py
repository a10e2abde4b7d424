"""Checks on the data themselves, which hold for every design."""

from dataclasses import dataclass

import numpy as np

from estimation.base.arrays import IntArray
from estimation.checks.flaws import find_flaws
from estimation.checks.flaws.evidence import Evidence, Flaw
from estimation.findings import Findings, grade
from estimation.model.sample import SampleData, with_status
from estimation.weighting.fit import Fit
from estimation.weighting.hubs import counted_hubs

_ROUND = 5
_FEWEST_HEAPS = 3


@dataclass(frozen=True)
class Examination:
    complete: bool
    flaws: tuple[Flaw, ...]
    mutual_share: float | None

    @classmethod
    def of(cls, evidence: Evidence) -> "Examination":
        returned = evidence.pairs.returned
        mutual_share = float(returned.mean()) if len(returned) else None
        return cls(evidence.complete, tuple(find_flaws(evidence)), mutual_share)


def check_data(
    sample: SampleData, examined: Examination, fit: Fit, findings: Findings, *, self_reported: bool
) -> None:
    """Report failed fetches and every flaw, and fail the result if one of them matters."""
    for warning in sample.warnings:
        findings.add("input-doubt", text=warning)
    _check_outcomes(sample, examined, findings)
    if examined.mutual_share is not None:
        findings.diagnostics["mutual_share"] = examined.mutual_share
        # A list that was cut short fails to return its links.
        findings.tested |= {"mutual-links", "whole-lists"}
    # People round the sizes of their networks, which looks like lists that were cut off.
    rounds = self_reported or (sample.neighbor_lists is None and is_rounded(sample.degrees))
    flaws = [flaw for flaw in examined.flaws if not (rounds and flaw.code == "cut-off-lists")]
    if len(flaws) < len(examined.flaws) and not self_reported:
        findings.add("round-degrees")
    for flaw in flaws:
        findings.add(flaw.code, scope=flaw.scope, **flaw.figures)
    # The largest effect decides, since one trouble often shows as several flaws.
    check, margin = "flaw-in-census" if examined.complete else "flaw", _margin_of_error(fit)
    for scope in dict.fromkeys(flaw.scope for flaw in flaws):
        if grave := [
            flaw
            for flaw in flaws
            if flaw.scope == scope
            and (grade(check, flaw.effect) or grade("flaw-to-interval", flaw.effect / margin))
        ]:
            causes = list(dict.fromkeys(flaw.code for flaw in grave))
            effect = max(flaw.effect for flaw in grave)
            findings.add("flawed-data", scope=scope, causes=causes, effect=effect)


def _margin_of_error(fit: Fit) -> float:
    """The mean degree's, as a share of it. Infinite if it has none."""
    means = fit.weighting.means(fit.degrees)
    low, high = fit.nodes.interval(means, positive=True) if fit.weighting.df else (None, None)
    return np.inf if low is None or high is None else (high - low) / 2 / means[0]


def _check_outcomes(sample: SampleData, examined: Examination, findings: Findings) -> None:
    failed, too_large = with_status(sample, "failed").sum(), with_status(sample, "too-large").sum()
    findings.judge("failed", failed / len(sample), failed=failed, asked=len(sample))
    if too_large and not examined.complete:
        too_large -= counted_hubs(sample).sum()
    if too_large:
        findings.add("too-large", nodes=too_large)
    findings.judge("unavailable", with_status(sample, "hidden", "missing").mean())
    stop = sample.manifest.stop
    if stop is None and sample.manifest.started_at is not None:
        findings.add("still-running", asked=len(sample))
    elif stop is not None and (not stop.finished or stop.reason == "steps"):
        findings.add("stopped-early", why=stop.message)


def is_rounded(degrees: IntArray) -> bool:
    """Whether degrees heap at several round numbers. A cut-off list makes one heap or two."""
    large = degrees[degrees >= 2 * _ROUND - 2]
    values, counts = np.unique(large[large % _ROUND == 0], return_counts=True)
    # Without rounding, a round number is about as common as each of the four around it.
    beside = np.array([np.sum(np.abs(large - value) <= 2) for value in values]) - counts
    heaps = (counts >= 3) & (counts > beside / 2)
    return bool(heaps.sum() >= _FEWEST_HEAPS and counts.sum() > len(large) / 2)
