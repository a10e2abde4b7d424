"""Test that random draws are uniform and can give every node, against what the links show."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimation.designs.options import WeightOptions
from estimation.designs.skim.weights import skim_weighting
from estimation.designs.walk import sized
from estimation.findings import Findings
from estimation.model.call_log import STAYED, CallLog
from estimation.model.id_range import outside_range
from estimation.weighting.fit import Fit, Size
from estimation.weighting.visits import Visits

_GAPS_BY_CHANCE = 10
"""So many of the gaps between drawn ids may lie beyond the first and the last."""


def check_draws(
    visits: Visits, log: CallLog, options: WeightOptions, fit: Fit, findings: Findings
) -> None:
    sample = visits.sample
    by_links = sized(visits, *skim_weighting(visits, log, trusts_draws=False), options, Findings())
    means, outside = by_links["weighting"].means, outside_range(sample)
    drawn = sample.degrees[np.concatenate(sample.walks)[log.jumps & (log.outcomes != STAYED)]]
    # Ids that we draw ourselves are uniform, and links show directly if their range is short.
    is_plausible = outside is None or bool(outside.any())
    if is_plausible and fit.size and log.offers.random and log.offers.random.ids:
        by_links = _beyond_range(by_links, fit.size)
    findings.weigh(
        "draws",
        by_links,
        is_plausible=is_plausible,
        code="draws-not-uniform",
        figures={"drawn": drawn.sum() / max(len(drawn), 1), "linked": means(sample.degrees)[0]},
    )
    if outside is not None:
        # Jumps keep walkers near what can be drawn, so even the links give too small a size.
        share = means(outside * 1)[0]
        findings.judge("outside-frame", share - _GAPS_BY_CHANCE / max(len(drawn), 1), share=share)


def _beyond_range(by_links: dict[str, Any], own: Size) -> dict[str, Any]:
    """The rival, with a size at least one of its standard errors above that from the range.

    A range can only be too short, and links that agree with it vouch for no more than their error.
    """
    if (size := by_links["size"]) is None:
        return by_links
    sums = size.weighting.sums()
    least = own.weighting.sums()[0] + min(size.weighting.errors(sums))
    raised = size.weighting.scaled_to(sums * max(least / sums[0], 1))
    is_stated = by_links["weighting"] is not size.weighting
    changes = {} if is_stated else {"weighting": raised}
    return by_links | changes | {"size": replace(size, weighting=raised)}
