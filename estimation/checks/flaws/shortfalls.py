"""Lists that are shorter than the source declares, or than the degrees around them suggest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from estimation.base.arrays import BoolArray, FloatArray, IntArray
from estimation.checks.flaws.evidence import Evidence, Flaw, shift
from estimation.model.sample import SampleData, with_status

_USUAL_PAGE_SIZES = (20, 25, 30, 40, 50, 80, 100, 200, 250, 500, 1_000, 2_000, 5_000, 10_000)
_SMALLEST_CAP = 5
_FEWEST_TO_MISS = 5
"""One-way links that a shortfall should have left, before their absence says anything."""
_FEWEST_HUBS = 10
"""If hubs hid at a coin's toss, this many in a row would do so in one graph of a thousand."""


@dataclass(frozen=True, eq=False)
class ListLengths:
    """A row for each node and a column for each kind of list. -1 where a count is not known."""

    declared: IntArray
    listed: IntArray

    @classmethod
    def of(cls, sample: SampleData) -> Self:
        if sample.fetches is None:
            return cls(*np.full((2, len(sample), 1), -1))
        columns = [sample.fetches[name].combine_chunks() for name in ("declared", "listed")]
        lengths = [np.asarray(column.value_lengths().fill_null(0)) for column in columns]
        width = max(int(np.max(lengths)), 1)
        return cls(*(_padded(*pair, width) for pair in zip(columns, lengths, strict=True)))

    @property
    def gaps(self) -> IntArray:
        return np.where(self.listed >= 0, (self.declared - self.listed).clip(0), 0)

    @property
    def lacking(self) -> FloatArray:
        """For each row, the share of its entries that did not come."""
        gaps = self.gaps.sum(axis=1)
        return np.asarray(gaps / (gaps + self.listed.clip(0).sum(axis=1)).clip(1))


def _padded(column: pa.Array, lengths: IntArray, width: int) -> IntArray:
    table = np.full((len(column), width), -1)
    table[np.arange(width) < lengths[:, None]] = column.flatten().fill_null(-1)
    return table


def find_shortfalls(evidence: Evidence, counts: ListLengths) -> Iterator[Flaw]:
    """Each short list is reported once: as capped, or by what became of its node."""
    ok = evidence.sample.ok
    # An unavailable node that shows nothing hides its list, which the population allows for.
    withheld = with_status(evidence.sample, "hidden") & (counts.listed > 0).any(axis=1)
    stopped = _stopped(evidence, counts)
    gaps = counts.gaps * ((ok | withheld)[:, None] | stopped)
    for cap in sorted({*_caps(counts, gaps > 0), *counts.listed[stopped].tolist()}):
        capped = gaps * (counts.listed == cap)
        yield _flaw("capped-lists", evidence, counts, capped, cap=cap)
        gaps = gaps - capped
    if gaps[withheld].any():
        yield _flaw("withheld-lists", evidence, counts, gaps * withheld[:, None])
    if gaps[ok].any():
        gaps = gaps * ok[:, None]
        flaw = _flaw("short-lists", evidence, counts, gaps)
        is_absent, leverage = _judge_losses(evidence, counts.lacking * gaps.any(axis=1))
        yield (
            Flaw("absent-entries", flaw.figures)
            if is_absent
            else replace(flaw, effect=flaw.effect * leverage)
        )


def _stopped(evidence: Evidence, counts: ListLengths) -> BoolArray:
    """The lists that made their nodes too large by ending early, where the crawl saw a cap."""
    source = evidence.sample.manifest.source
    most = source.definition.get("max_neighbors") or source.max_neighbors or np.inf
    rows = with_status(evidence.sample, "too-large") & (counts.listed.clip(0).sum(axis=1) <= most)
    last_read = (counts.listed >= 0).sum(axis=1, keepdims=True) - 1
    is_last = np.arange(counts.listed.shape[1]) == last_read
    return np.asarray(rows[:, None] & is_last & (counts.gaps > 0))


def _caps(counts: ListLengths, short: BoolArray) -> list[int]:
    """Lengths at which short lists end, whatever they declare."""
    caps = set()
    for declared, listed, cut in zip(counts.declared.T, counts.listed.T, short.T, strict=True):
        lengths, numbers = np.unique(listed[cut], return_counts=True)
        for place in np.flatnonzero((numbers > 1) & (lengths >= _SMALLEST_CAP)):
            length, number = int(lengths[place]), numbers[place]
            nearby = numbers[np.abs(lengths - length) <= 2].sum() - number
            # A cap that came during the crawl has longer lists above it.
            stands_out = length == listed.max() or number >= 10 + 3 * nearby
            if stands_out and number > nearby and np.ptp(declared[cut & (listed == length)]):
                caps.add(length)
    return sorted(caps)


def _flaw(
    code: str, evidence: Evidence, counts: ListLengths, gaps: IntArray, **figures: int
) -> Flaw:
    sample, lost = evidence.sample, gaps.sum(axis=1)
    # Lists that are filtered or combined give fewer neighbours than they have entries.
    listed = counts.listed.clip(0).sum(axis=1)
    kept = np.where(listed > 0, sample.degrees / listed.clip(1), 1)
    mended = np.where(sample.ok, sample.degrees + lost * kept, counts.declared.max(axis=1))
    # A walk's estimates already count a hub by its declared degree.
    is_counted = with_status(sample, "too-large") & bool(sample.walks and not evidence.complete)
    error = evidence.error(mended, sample.ok | ((lost > 0) & ~is_counted))
    worst = np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)]
    totals = {"affected": np.count_nonzero(gaps), "entries": int(lost.sum())}
    examples = {"examples": evidence.examples(worst)}
    return Flaw(code, figures | totals | examples | shift(error), abs(error))


def _judge_losses(evidence: Evidence, lacking: FloatArray) -> tuple[bool, float]:
    """Whether the lost entries are deleted accounts, and by what factor they weigh more than usual.

    An entry that a list has lost still lists that node, and a deleted account does not. Lists often
    lose their ends, which hold the least-linked nodes: few of the links, but many of the nodes.
    """
    pairs = evidence.pairs
    tests = evidence.telling & (lacking[pairs.heads] > 0)
    chances, one_way = lacking[pairs.heads[tests]], ~pairs.returned[tests]
    weights = 1 / evidence.sample.degrees[pairs.tails[tests]].clip(1)
    leverage = 1.0
    if one_way.sum() >= _FEWEST_TO_MISS:
        leverage = max(weights[one_way].mean() / np.average(weights, weights=chances), 1)
    is_absent = chances.sum() >= _FEWEST_TO_MISS and one_way.sum() * leverage < chances.sum() / 4
    return bool(is_absent), leverage


def find_lost_hubs(evidence: Evidence, counts: ListLengths) -> Iterator[Flaw]:
    """Without declared counts, a cap that made long lists unavailable shows in who lists them."""
    sample = evidence.sample
    unexplained = with_status(sample, "hidden", "missing") & (counts.listed <= 0).all(axis=1)
    if not evidence.complete or unexplained.sum() < _FEWEST_HUBS:
        return
    named = evidence.named
    hubs = unexplained & (named > named[sample.ok].max())
    if hubs.sum() >= _FEWEST_HUBS:
        error = evidence.error(np.where(hubs, named, sample.degrees), sample.ok | hubs)
        figures = {"nodes": hubs.sum(), "longest": sample.degrees.max()}
        yield Flaw("hubs-unavailable", figures | shift(error), abs(error))


def find_heaps(evidence: Evidence) -> Iterator[Flaw]:
    pairs = evidence.pairs
    for degree, count in _heaps(evidence.sample):
        # A list that was cut fails to return links. One that returns them all is whole.
        into_heap = pairs.returned[evidence.sample.degrees[pairs.heads] == degree]
        if len(into_heap) < min(count, 20) or into_heap.mean() < 0.99:
            yield Flaw("cut-off-lists", {"nodes": count, "degree": degree})


def _heaps(sample: SampleData) -> list[tuple[int, int]]:
    """Degrees at a likely cap or page size that far too many nodes have, with their counts."""
    degrees, counts = np.unique(sample.degrees[sample.ok], return_counts=True)
    declared = sample.manifest.source.page_sizes
    top = int(degrees[-1])
    suspects = {*declared, *_USUAL_PAGE_SIZES, *([top] if top >= 10 else [])}
    if sample.call_log is not None and sample.call_log.offers.lists:
        suspects &= {top}  # Its degrees are counts, which may be capped but have no pages.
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
