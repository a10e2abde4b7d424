"""Crawls that left nothing to fetch, whatever their design, and whether their values are exact."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from estimation.findings import Findings
from estimation.model.links import Links
from estimation.model.results import Estimator
from estimation.model.sample import SampleData, with_status
from estimation.weighting.fit import LinkSample, Size
from estimation.weighting.weighting import Weighting

EXACT = Estimator(
    "exact",
    "Every reachable node was fetched, so the values are counts and need no correction.",
    reweights=False,
    is_census=True,
)
COUNTED = replace(
    EXACT,
    name="counted",
    sentence="Every reachable node was asked for, so no weights were used; flaws in the data keep "
    "the values from being exact.",
)
_SMALL_POCKET = 100


def census(
    sample: SampleData, stated: int | None, findings: Findings, *, flawed: bool
) -> dict[str, Any]:
    """The fields of a complete crawl's fit."""
    rows, exact = np.flatnonzero(sample.ok), _is_exact(sample, stated, findings, flawed=flawed)
    weighting = replace(Weighting.fixed(rows, np.ones(len(rows)), sized=True), exact=exact)
    fields: dict[str, Any] = {
        "estimator": EXACT if exact else COUNTED,
        "weighting": weighting,
        "size": Size(weighting),
        "size_note": "Counted: no list names a further node.",
    }
    if sample.neighbor_lists is not None:
        fields["links"] = partial(_all_links, sample, exact=exact)
        fields["adjacency"] = partial(_adjacency, sample)
    return fields


def _is_exact(sample: SampleData, stated: int | None, findings: Findings, *, flawed: bool) -> bool:
    """Whether the crawl is known to be complete, and has no flaw."""
    fetched, asked, manifest = int(sample.ok.sum()), len(sample), sample.manifest
    flawed |= bool(sample.warnings or with_status(sample, "failed", "too-large").any())
    findings.add("complete-but-flawed" if flawed else "complete", fetched=fetched)
    check = "available-in-pocket" if fetched < _SMALL_POCKET else "available-in-census"
    findings.judge(check, fetched / asked if fetched > 1 else 0, fetched=fetched, asked=asked)
    if stated is not None:
        findings.judge("census-of-stated-size", asked / stated, asked=asked, stated=stated)
    if manifest.stop is not None or manifest.settings.start or stated == asked:
        return not flawed
    findings.add("taken-as-whole", asked=asked)
    return False


def _all_links(sample: SampleData, *, exact: bool) -> LinkSample | str:
    assert sample.links is not None
    tails, heads = sample.links.into(sample.ok)
    weighting = Weighting.fixed(np.arange(len(tails)), np.ones(len(tails)))
    return LinkSample(tails, heads, replace(weighting, exact=exact)) if len(tails) else "few"


def _adjacency(sample: SampleData) -> Links | None:
    links = sample.links
    is_whole = links is not None and sample.ok.all() and links.targets.max(initial=0) < len(sample)
    return links if is_whole else None
