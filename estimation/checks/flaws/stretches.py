"""Stretches of a crawl in which one kind of answer is suddenly far more common.

Honest crawls drift: BFS meets hubs first, and whole communities hide. But they drift gradually, or
from one branch of the crawl's tree to the next. A change in the API is sudden and cuts across the
branches. So a stretch counts only if no grouping of the rows by ancestor accounts for its edge.
"""

from collections.abc import Iterator
from itertools import product
from math import log

import numpy as np

from estimation.base.arrays import BoolArray, IntArray
from estimation.checks.flaws.evidence import NO_PARENT

_FEWEST = 8
_RATES = (0.97, 0.6, 0.25)
"""Rates to look for. The first stands for a stretch with hardly any other answer."""
_SIDE = 200
"""Rows compared on each side of an edge: few enough that a gradual drift is small among them."""
_LEAST_RATE = 0.02
_CONCENTRATIONS = (0.5, 3, 20)
"""From branches that are all or nothing, to branches that differ little."""
_GENERATIONS = 4
_ROWS_PER_BRANCH = 10
"""Assumed where the parents are not known."""
_LEAST_LOG_ODDS = 10
_MOST_SEARCHES = 8


def find_stretches(flagged: BoolArray, parents: IntArray, *, pure: bool = False) -> list[range]:
    """With `pure`, or without parents, only those in which nearly every row is flagged."""
    if flagged.sum() < _FEWEST:
        return []
    rates = _RATES[:1] if pure or (parents == NO_PARENT).all() else _RATES
    found: list[range] = []
    # A change that lasts has raised the overall rate, so a lower one is tried as the usual too.
    usuals = np.unique(np.clip(flagged.mean() / np.array([1, 4]), _LEAST_RATE, 0.8))[::-1]
    for usual, rate in product(usuals, rates):
        for stretch in _candidates(flagged, rate, usual):
            overlaps = any(stretch.start < one.stop and one.start < stretch.stop for one in found)
            if not overlaps and _log_odds(flagged, parents, stretch) > _LEAST_LOG_ODDS:
                found.append(stretch)
    return sorted(found, key=lambda stretch: stretch.start)


def _candidates(flagged: BoolArray, rate: float, usual: float) -> Iterator[range]:
    """The stretches that this rate fits better than the usual one, best first."""
    if rate < 1.2 * usual:
        return
    gains = np.where(flagged, log(rate / usual), log((1 - rate) / (1 - usual)))
    for _ in range(_MOST_SEARCHES):
        sums = np.concatenate([[0], np.cumsum(gains)])
        rises = sums - np.minimum.accumulate(sums)
        stop = int(rises.argmax())
        start = int(sums[: stop + 1].argmin())
        if rises[stop] < _LEAST_LOG_ODDS or flagged[start:stop].sum() < _FEWEST:
            return
        yield range(start, stop)
        gains[start:stop] = -rises[stop]


def _log_odds(flagged: BoolArray, parents: IntArray, stretch: range) -> float:
    """For a change at the sharper edge, less what a search over all rows finds by chance."""
    start, stop, rows = stretch.start, stretch.stop, np.arange(len(flagged))
    edges = [
        (rows[start:stop][:_SIDE], rows[:start][-_SIDE:]),
        (rows[start:stop][-_SIDE:], rows[stop:][:_SIDE]),
    ]
    odds = [_edge_odds(flagged, parents, *edge) for edge in edges if len(edge[1]) >= _FEWEST]
    return max(odds, default=0) - log(len(flagged))


def _edge_odds(flagged: BoolArray, parents: IntArray, inside: IntArray, beside: IntArray) -> float:
    """One new rate for the rows inside, against the best account by branches with their own rates.

    Each branch draws its rate from a beta distribution around the rate beside the edge, and its
    rows on that side tell what it drew.
    """
    from scipy.special import betaln

    marks, usual = flagged[np.concatenate([inside, beside])], flagged[beside].mean()
    usual = np.clip(usual, _LEAST_RATE, 1 - _LEAST_RATE)
    hits, split = flagged[inside].sum(), len(inside)
    accounts = []
    for branches in _groupings(parents, inside, beside):
        _, codes = np.unique(branches, return_inverse=True)
        cells = 2 * codes + marks
        all_rows, known = (
            np.bincount(part, minlength=2 * (codes.max() + 1)).reshape(-1, 2)
            for part in (cells, cells[split:])
        )
        for concentration in _CONCENTRATIONS:
            prior = concentration * np.array([1 - usual, usual])
            accounts.append((betaln(*(prior + all_rows).T) - betaln(*(prior + known).T)).sum())
    return float(betaln(1 + hits, 1 + split - hits) - max(accounts))


def _groupings(parents: IntArray, inside: IntArray, beside: IntArray) -> Iterator[IntArray]:
    rows = np.concatenate([inside, beside])
    yield np.zeros(len(rows), np.int64)
    if (parents[rows] == NO_PARENT).all():
        yield (rows - max(inside[0], beside[0])) // _ROWS_PER_BRANCH
        return
    ancestors = rows
    for _ in range(_GENERATIONS):
        ancestors = np.where(parents[ancestors] == NO_PARENT, ancestors, parents[ancestors])
        yield ancestors
    # A walker, or DFS, is one long branch: it may have entered a community just at the edge.
    yield np.concatenate([_entrances(parents, side) for side in (inside, beside)])


def _entrances(parents: IntArray, rows: IntArray) -> IntArray:
    """For each of these consecutive rows, its nearest ancestor before them."""
    found = parents[rows]
    for place in np.flatnonzero(found >= rows[0]):
        found[place] = found[found[place] - rows[0]]
    return found
