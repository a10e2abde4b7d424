"""Crawls that left nothing to fetch, and whether their values may be called exact."""

from estimation.display import counted
from estimation.inference.findings import Findings
from estimation.inference.soundness import count_seen, is_closed
from estimation.manifest import BASELINES
from estimation.sample import Sample

_SMALL_POCKET = 100


def is_complete(sample: Sample, stated: int | None) -> bool:
    if sample.method in BASELINES:
        # An exhausted weighted sample lacks only isolated nodes.
        return stated == len(sample) or (sample.manifest.stop is not None and is_closed(sample))
    return is_closed(sample) or (stated == len(sample) and count_seen(sample) <= len(sample))


def check_complete(sample: Sample, stated: int | None, findings: Findings) -> bool:
    """Whether the crawl is known to be complete, rather than merely looking so."""
    fetched = int(sample.ok.sum())
    findings.assurances.append(
        f"The crawl is complete: the values are exact for all {fetched:,} reachable nodes."
    )
    if fetched < len(sample) * (0.8 if fetched < _SMALL_POCKET else 0.5) or fetched == 1:
        findings.fault(
            f"The crawl was walled in: it fetched {counted(fetched, 'node')} of {len(sample):,} "
            "asked for, and could go no further. The values say nothing of the rest of the graph.",
            "Test the source with `faircrawl check`, and try other start nodes.",
        )
    if stated is not None and stated > len(sample):
        gap = (
            f"The crawl ran out of nodes at {len(sample):,}, but the graph is stated to have "
            f"{stated:,}. The values describe the part that can be reached from the start, "
            "and say nothing of the rest."
        )
        if len(sample) < stated / 2:
            findings.fault(gap, "Start in the graph's main component, or check the stated size.")
        else:
            findings.warnings.append(gap)
    manifest = sample.manifest
    if manifest.stop is not None or manifest.settings.start or stated == len(sample):
        return True
    findings.assumptions.append(
        "No list names a node outside the file, so it is taken as the whole graph and nothing is "
        "corrected. If links to unfetched nodes were removed, as in an induced subgraph, the "
        "degrees are too low and cannot be corrected."
    )
    findings.advice.append(
        f"If this is the whole graph, confirm it with --graph-size {len(sample)}. Otherwise use "
        "the full lists or degrees."
    )
    return False
