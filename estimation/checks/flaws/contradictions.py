"""Links that only one end lists, and the nodes that explain them by being there twice."""

from collections.abc import Iterator

import numpy as np

from estimation.base.arrays import BoolArray, IntArray
from estimation.checks.flaws.evidence import NO_PARENT, Evidence, Flaw, shift
from estimation.model.links import Links
from estimation.model.sample import with_status

LEAST_MUTUAL = 0.95
"""Links come and go during a crawl of days, so a few one-way ones are normal."""
_LEAST_ALIKE = 0.8
_MOST_IDS = 3
"""More copies of a list than this are one answer given to many questions."""
_FEWEST_NAMINGS = 20
_MOST_COMPARISONS = 20_000_000


def find_copies(evidence: Evidence) -> IntArray:
    """For each row, the row whose list it repeats, or itself.

    True twins have the same neighbours too, but those list both of them. Of two ids for one node,
    a neighbour lists one.
    """
    sample, pairs, links = evidence.sample, evidence.pairs, evidence.links
    originals = np.arange(len(sample))
    moved = _redirected(evidence)
    if links is None or (pairs.returned.all() and not moved.any()):
        return originals
    tested = evidence.count(pairs.tails)
    spurned = evidence.count(pairs.tails[~pairs.returned])
    suspects = np.flatnonzero((moved | (spurned >= np.maximum(0.3 * tested, 1))) & sample.ok)
    suspects = suspects[(sample.degrees[suspects] > 1) & (suspects < evidence.rows_read)]
    one, other = _alike(links, suspects)
    each_once = spurned[one] + spurned[other] >= _LEAST_ALIKE * np.minimum(
        tested[one], tested[other]
    )
    copied = each_once | moved[one]
    one, other = one[copied], other[copied]
    # The original is the one that most of its neighbours list back.
    order = np.lexsort((originals, spurned, moved))
    ranks = np.argsort(order)
    best = ranks.copy()
    np.minimum.at(best, one, ranks[other])
    np.minimum.at(best, other, ranks[one])
    is_copy = order[best] != originals
    elsewhere = ~(is_copy[pairs.tails] | is_copy[pairs.heads])
    if (~pairs.returned[elsewhere]).sum() > (1 - LEAST_MUTUAL) * elsewhere.sum():
        return originals  # Directed lists are alike and one-way without any such cause.
    return order[best]


def _alike(links: Links, suspects: IntArray) -> tuple[IntArray, IntArray]:
    """Pairs of a suspect and another row that share most of their lists."""
    from scipy.sparse import csr_array

    ones = np.ones(len(links.targets), np.int32)
    lists = csr_array((ones, links.targets, links.offsets), (len(links.offsets) - 1, links.bound))
    work = lists[suspects] @ np.bincount(links.targets, minlength=links.bound)
    cheapest = np.argsort(work, kind="stable")
    suspects = suspects[cheapest[np.cumsum(work[cheapest]) <= _MOST_COMPARISONS]]
    shared = (lists[suspects] @ lists.T).tocoo()
    one, other, lengths = suspects[shared.row], shared.col, links.lengths
    alike = shared.data >= _LEAST_ALIKE * (lengths[one] + lengths[other] - shared.data)
    return one[alike & (one != other)], other[alike & (one != other)]


def _redirected(evidence: Evidence) -> BoolArray:
    """Rows that were answered under another address, unless that is how the API answers all."""
    sample = evidence.sample
    if sample.fetches is None:
        return np.zeros(len(sample), np.bool_)
    moved = np.asarray(sample.fetches["redirected"].fill_null(False)) & sample.ok
    return np.asarray(moved & (moved.sum() <= sample.ok.sum() / 2))


def report_copies(evidence: Evidence, originals: IntArray) -> Iterator[Flaw]:
    sample = evidence.sample
    is_copy = originals != np.arange(len(sample))
    repeated = is_copy & (evidence.count(originals)[originals] > _MOST_IDS)
    for code, copies in (("two-ids", is_copy & ~repeated), ("repeated-lists", repeated)):
        if copies.any():
            rows = np.flatnonzero(copies)
            rows = rows[np.argsort(-sample.degrees[rows], kind="stable")]
            error = evidence.error(sample.degrees, sample.ok & ~copies)
            figures = {
                "nodes": len(rows),
                "copy": evidence.examples(rows[:1]),
                "original": evidence.examples(originals[rows[:1]]),
            }
            yield Flaw(code, figures | shift(error), max(abs(error), len(rows) / sample.ok.sum()))
    # In a complete crawl, the other id would have been fetched too if any list named it.
    moved = np.flatnonzero(_redirected(evidence) & (evidence.count(originals) == 1))
    if len(moved) and not evidence.complete:
        share = len(moved) / sample.ok.sum()
        figures = {"nodes": len(moved), "share": share, "examples": evidence.examples(moved)}
        yield Flaw("redirected-nodes", figures)


def find_one_way_links(evidence: Evidence, is_copy: BoolArray, short: BoolArray) -> Iterator[Flaw]:
    """Those that neither a copy nor a list that is known to be `short` accounts for."""
    sample, pairs = evidence.sample, evidence.pairs
    one_way = ~pairs.returned
    if not one_way.any():
        return
    if one_way.sum() >= 3 and pairs.returned.mean() < LEAST_MUTUAL:
        combined = sample.manifest.source.links in ("union", "mutual")
        yield Flaw("not-mutual", {"one_way_share": one_way.mean(), "combined": combined})
    unlisted = (evidence.parents == NO_PARENT) & (evidence.count(pairs.tails) > 0)
    unlisted &= evidence.named == 0
    if unlisted.any() and one_way[~unlisted[pairs.tails]].sum() <= (1 - LEAST_MUTUAL) * len(
        one_way
    ):
        rows, others = np.flatnonzero(unlisted), sample.ok & ~unlisted
        error = evidence.error(sample.degrees, others)
        yield Flaw("start-not-listed", {"examples": evidence.examples(rows)} | shift(error))
        one_way &= ~unlisted[pairs.tails]
    # A neighbour that lists a node's other id leaves both ids with one-way links.
    one_way &= ~(is_copy[pairs.tails] | is_copy[pairs.heads] | short[pairs.heads])
    empty = sample.degrees[pairs.heads] == 0
    for code, lost in (("empty-lists", one_way & empty), ("one-way-links", one_way & ~empty)):
        if lost.any():
            by_row = evidence.count(pairs.heads[lost])
            rows = np.argsort(-by_row, kind="stable")[: np.count_nonzero(by_row)]
            share = lost.sum() / max(evidence.telling.sum(), lost.sum())
            figures = {"entries": lost.sum(), "affected": len(rows), "share": share}
            yield Flaw(code, figures | {"examples": evidence.examples(rows)}, share)


def find_placeholders(evidence: Evidence) -> Iterator[Flaw]:
    """An id that stands for every deleted node is missing, and named far more often than any."""
    named, ok = evidence.named, evidence.sample.ok
    least = max(2 * named[ok].max(initial=0), _FEWEST_NAMINGS)
    if len(rows := np.flatnonzero(with_status(evidence.sample, "missing") & (named > least))):
        figures = {"entries": named[rows].sum(), "examples": evidence.examples(rows)}
        mended = evidence.sample.degrees.copy()
        if evidence.links is not None:
            mended -= evidence.count(evidence.links.into(evidence.count(rows) > 0)[0])
        yield Flaw("placeholder-ids", figures | shift(evidence.error(mended, ok)))
