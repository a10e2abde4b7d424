"""Checks on the data themselves, which hold for every method."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import BoolArray, IntArray
from estimation.inference.findings import Findings
from estimation.links import Links
from estimation.sample import Sample

MOST_FAILED = 0.05
LEAST_MUTUAL = 0.95
"""Links come and go during a crawl of days, so a few one-way ones are normal."""

ENTRIES_READ_WHOLE = 3_000_000
"""A traversal's lists are checked in full up to this many entries, and beyond it in part."""
_ENTRIES_FOR_MUTUALITY = 300_000
_USUAL_PAGE_SIZES = (20, 25, 30, 40, 50, 80, 100, 200, 250, 500, 1_000, 2_000, 5_000, 10_000)


def check_data(sample: Sample, outcomes: dict[str, int], findings: Findings) -> None:
    """Look for failed fetches, one-way links and cut-off lists."""
    for warning in sample.warnings:
        findings.fault(warning, "Settle the doubt about the input, then estimate again.")
    _check_outcomes(sample, outcomes, findings)
    heads, returned = _testable_links(sample)
    _check_mutuality(sample, returned, findings)
    for degree, count in _heaps(sample):
        # A list that was cut fails to return links. One that returns them all is whole.
        into_heap = returned[sample.degrees[heads] == degree]
        if len(into_heap) >= min(count, 20) and into_heap.mean() >= 0.99:
            continue
        findings.fault(
            f"Neighbour lists look cut off: {count:,} nodes have exactly {degree:,} neighbours, "
            "far more than have nearly that many. Their degrees are too low, and so the weights "
            "are wrong.",
            "Fetch every page of each list, or use the degree that the source declares.",
        )


def is_closed(sample: Sample) -> bool:
    """Whether every listed neighbour was asked for, so that nothing is left to crawl."""
    stop = sample.manifest.stop
    if stop is not None and stop.reason == "exhausted":
        return True
    if sample.neighbor_lists is None:
        return False
    if sample.degrees.sum() > ENTRIES_READ_WHOLE:
        # Nearly always a glance at each batch finds an unasked node, and spares coding them all.
        for batch in sample.neighbor_lists.batches():
            named = batch.slice(max(len(batch) - 200, 0)).flatten().unique().cast(pa.string())
            if pc.sum(pc.is_in(sample.nodes["node"], named)).as_py() < len(named):
                return False
    links = sample.links
    return links is not None and 0 <= links.targets.max(initial=-1) < len(sample)


def count_seen(sample: Sample) -> int:
    """A number of distinct nodes that the graph is known to have at least."""
    links = _leading_links(sample)
    unasked = 0
    if links is not None:
        named = np.zeros(links.bound, np.bool_)
        named[links.targets] = True
        unasked = int(named[len(sample) :].sum())
    return max(int(sample.ok.sum()) + unasked, int(sample.degrees.max()) + 1)


def _check_outcomes(sample: Sample, outcomes: dict[str, int], findings: Findings) -> None:
    failed, too_large = outcomes["failed"], outcomes["too-large"]
    if failed > MOST_FAILED * len(sample):
        findings.fault(
            f"Many fetches failed: {failed:,} of {len(sample):,}. Long lists fail most often, so "
            "the nodes that are left are not typical.",
            "Find why the fetches failed, and fetch those nodes again.",
        )
    elif failed:
        findings.warnings.append(
            f"{failed:,} of {len(sample):,} fetches failed. Those nodes are left out."
        )
    if too_large:
        findings.warnings.append(
            f"{too_large:,} nodes had too many neighbours to fetch and are left out. The mean "
            "degree and the number of edges of the whole graph are higher than shown."
        )
    if outcomes["hidden"] + outcomes["missing"] > len(sample) / 2:
        findings.warnings.append(
            "Most nodes that were asked for are hidden or missing. Only the others count."
        )
    manifest = sample.manifest
    if manifest.stop is None and manifest.started_at is not None:
        findings.warnings.append(
            f"The crawl is still running or was killed. This uses its first {len(sample):,} nodes."
        )
    elif manifest.stop is not None and (
        not manifest.stop.finished or manifest.stop.reason == "steps"
    ):
        findings.warnings.append(f"The crawl stopped early. {manifest.stop.message}")


def _check_mutuality(sample: Sample, returned: BoolArray, findings: Findings) -> None:
    advice = "Crawl in-links too, and combine them with the out-links as `union` or `mutual`."
    if sample.manifest.source.links in ("union", "mutual"):
        advice = "In- and out-lists were combined, so some are incomplete. Check the paging."
    if len(returned):
        findings.figures["mutual_share"] = float(returned.mean())
    if sample.manifest.source.links == "out":
        findings.fault(
            "Only out-links were crawled, so links are not mutual and the correction does not "
            "hold: a node's chance of being sampled does not follow from its own list.",
            advice,
        )
    elif (~returned).sum() >= 3 and returned.mean() < LEAST_MUTUAL:
        findings.fault(
            f"Links are not mutual: {1 - returned.mean():.0%} of those between fetched nodes are "
            "listed at one end only. The lists are directed or incomplete, and the correction "
            "does not hold.",
            advice,
        )


def _rows_within(sample: Sample, entries: int) -> int:
    return max(int(np.searchsorted(np.cumsum(sample.degrees), entries, "right")), 1)


def _leading_links(sample: Sample) -> Links | None:
    """All the lists if they are short or needed anyway, and otherwise the first of them."""
    if sample.neighbor_lists is None or sample.walks or sample.degrees.sum() <= ENTRIES_READ_WHOLE:
        return sample.links
    return sample.neighbor_lists.links(_rows_within(sample, _ENTRIES_FOR_MUTUALITY))


def _testable_links(sample: Sample) -> tuple[IntArray, BoolArray]:
    """For each link between the first fetched nodes, its head and whether that lists it too."""
    links = _leading_links(sample)
    if links is None:
        return np.zeros(0, np.int64), np.zeros(0, np.bool_)
    rows = min(len(links.offsets) - 1, max(_rows_within(sample, _ENTRIES_FOR_MUTUALITY), 200))
    heads = links.targets[: links.offsets[rows]].astype(np.int64)
    places = np.flatnonzero(heads < rows)
    places = places[sample.ok[heads[places]]]
    tails = np.repeat(np.arange(rows), np.diff(links.offsets[: rows + 1]))[places]
    heads = heads[places]
    pairs = np.minimum(tails, heads) * rows + np.maximum(tails, heads)
    # The last bit keeps the direction, so that one plain sort puts a link beside its reverse.
    keys = np.sort(pairs * 2 + (heads > tails))
    pairs = keys >> 1
    twins = pairs[1:] == pairs[:-1]
    returned = np.zeros(len(keys), np.bool_)
    returned[1:] |= twins
    returned[:-1] |= twins
    return np.where(keys & 1, pairs % rows, pairs // rows), returned


def _heaps(sample: Sample) -> list[tuple[int, int]]:
    """Degrees at a likely cap or page size that far too many nodes have, with their counts."""
    degrees, counts = np.unique(sample.degrees[sample.ok], return_counts=True)
    declared = sample.manifest.source.page_sizes
    top = int(degrees[-1])
    suspects = {*declared, *_USUAL_PAGE_SIZES, *([top] if top >= 10 else [])}
    heaps = []
    for degree in sorted(suspects.intersection(degrees.tolist())):
        if len(degrees) == 1 and degree not in declared and degree not in _USUAL_PAGE_SIZES:
            continue
        count = int(counts[degrees == degree][0])
        reach = max(2, degree // 5)
        nearby = counts[np.abs(degrees - degree) <= reach].sum() - count
        expected = nearby / (reach if degree == top else 2 * reach)
        # Below the top, and at no declared size, a heap may be one large clique.
        fewest = 5 if degree == top or degree in declared else max(10, 0.05 * counts.sum())
        if count >= max(fewest, 3 * expected + 4 * np.sqrt(expected)):
            heaps.append((degree, count))
    return heaps
