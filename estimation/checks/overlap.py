"""Where the walkers were. Walkers far apart see the same degrees, so degrees cannot show this."""

from dataclasses import dataclass

import numpy as np

from estimation.base.arrays import FloatArray, IntArray, sums_by
from estimation.weighting.visits import BLOCKS, Visits

_PIECES = 8
_LAGS = np.abs(np.subtract.outer(np.arange(_PIECES), np.arange(_PIECES)))
_COMPARED = (_LAGS == 2) | (_LAGS == 3)
"""Adjoining pieces always meet, and distant ones hardly do even on a lattice."""
_EARLY = 3
_PARTS = 16
_FIRST, _LAST = np.triu_indices(_PARTS + 1, 1)
"""Every run of pieces is tried as the stretch."""
_STANDARD_ERRORS = 3
_FEWEST_EXPECTED = 20
_FEWEST_LEAVES = 10
"""A hub holds a walker in a trap if it sends it to this many leaves in a row."""


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """Each is the chance that a step is within one link of a given eighth of a walk."""

    own: float
    """An eighth of the same walk, two or three eighths away."""
    others: float
    """An eighth of another walk, as far away in time."""
    early: float
    """An early step, and an early eighth of another walk."""
    late: float
    """A late step, and an early eighth of another walk."""
    early_meetings: int
    """Distinct nodes behind `early`."""


@dataclass(frozen=True)
class Traps:
    """Hubs among whose leaves a single block of the walk was caught."""

    count: int
    share: float
    """Their part of the walk's weight."""
    longest: int
    """In moves."""


def measure_overlap(visits: Visits) -> Overlap:
    sample = visits.sample
    links, walks = sample.known_links, visits.walks[:BLOCKS]
    bits = (np.uint64(1) << np.arange(len(walks) * _PIECES, dtype=np.uint64)).reshape(-1, _PIECES)
    marks = np.zeros(len(sample) + 1, np.uint64)
    pieces = []
    for (walker, piece), bit in np.ndenumerate(bits):
        first, last = (len(walks[walker]) * edge // _PIECES for edge in (piece, piece + 1))
        tally = np.bincount(walks[walker][first:last])
        rows = np.flatnonzero(tally)
        marks[rows] |= bit
        pieces.append((walker, piece, rows, by_degree(visits, rows, tally[rows])))
    if links is not None:
        marks |= links.combine(np.bitwise_or, marks)

    hits, chances, early_meetings = np.zeros(4), np.zeros(4), 0
    compared = np.array([bits[:, near].sum(axis=1) for near in _COMPARED])
    opening = bits[:, :_EARLY].sum(axis=1)
    for walker, piece, rows, weights in pieces:
        own = compared[piece, walker]
        masks = np.array([own, compared[piece].sum() - own, opening.sum() - opening[walker]])
        met = np.bitwise_count(marks[rows, None] & masks)
        kinds = [0, 1, 2 if piece < _EARLY else 3]
        hits[kinds] += weights @ met
        chances[kinds] += weights.sum() * np.bitwise_count(masks).astype(np.float64)
        early_meetings += int(np.count_nonzero(met[:, 2])) if piece < _EARLY else 0
    rates = (hits / np.maximum(chances, 1)).tolist()
    return Overlap(
        own=rates[0], others=rates[1], early=rates[2], late=rates[3], early_meetings=early_meetings
    )


def late_discoveries(visits: Visits) -> float:
    """For each node that the walks first met in their later halves, the new names in its list."""
    if (links := visits.sample.known_links) is None:
        return 0
    is_late = np.zeros(len(visits.sample), np.bool_)
    is_late[visits.rows] = True
    is_late[visits.rows[visits.halves % 2 == 0]] = False
    is_late[: visits.first_row] = False
    is_new = np.zeros(links.bound, np.bool_)
    is_new[links.of(np.flatnonzero(is_late))] = True
    is_new[links.of(np.flatnonzero(~is_late))] = False
    return float(is_new.sum() / max(is_late.sum(), 1))


def by_degree(visits: Visits, rows: IntArray, steps: IntArray) -> FloatArray:
    """Steps weighted as a simple walk takes them, so that long stays at leaves do not decide."""
    return np.asarray(steps * visits.sample.degrees[rows].clip(1) * visits.step_weights(rows))


def find_traps(visits: Visits) -> Traps:
    """The stars in which a walker went from leaf to leaf of one hub many times in a row.

    As with species seen once, traps that only one block fell into tell of others that none did.
    """
    blocks_at: dict[int, set[int]] = {}
    degrees, stays = visits.sample.degrees, []
    for number, (walk, begins) in enumerate(zip(visits.walks, visits.arrivals, strict=True)):
        path, lengths = walk[begins], np.diff(begins, append=len(walk))
        leaves = np.flatnonzero(degrees[path] == 1)
        edges = np.append(np.flatnonzero(np.diff(leaves, prepend=-3) != 2), len(leaves))
        for stay in np.flatnonzero(np.diff(edges) >= _FEWEST_LEAVES).tolist():
            moves = leaves[edges[stay] : edges[stay + 1]]
            hub = int(path[moves[0] + 1])
            if degrees[hub] >= 2 * _FEWEST_LEAVES:
                # A step at a leaf has weight 1 under every method.
                stays.append((hub, int(lengths[moves].sum()), 2 * len(moves)))
                blocks_at.setdefault(hub, set()).add(number % BLOCKS)
    lone = [stay for stay in stays if len(blocks_at[stay[0]]) == 1]
    return Traps(
        count=len({hub for hub, _, _ in lone}),
        share=float(sum(mass for _, mass, _ in lone) / visits.masses.sum()),
        longest=max((moves for _, _, moves in lone), default=0),
    )


def count_behind_refused_hubs(visits: Visits, size: float) -> int:
    """Neighbours of the hubs that MHRW proposed, never entered, and hardly came near otherwise."""
    links, marks = visits.sample.known_links, visits.marks
    expected = visits.sample.degrees * min(np.count_nonzero(marks) / size, 1)
    hubs = np.flatnonzero((visits.visitors == 0) & (expected >= _FEWEST_EXPECTED))
    if links is None or not len(hubs):
        return 0
    degrees = links.lengths[hubs]
    owners = np.repeat(np.arange(len(hubs)), degrees)
    reached = np.bincount(owners, marks[links.of(hubs)] > 0, len(hubs))
    return int((degrees - reached)[reached < expected[hubs] / 5].sum())


def uncovered_links(visits: Visits) -> float:
    """A lower limit on the links of a hardly covered region, as a share of those of the rest.

    A walk that has mixed lays its weight evenly, so the mean weight of a node's neighbours is the
    same everywhere. A small community that one walker happened upon has more than its due, which
    the intervals allow for. A stretch that finds far less is in a region that is too large for the
    steps spent there, and the shortfall tells how large.
    """
    links = visits.sample.known_links
    if links is None or visits.jumps_freely:
        return 0
    weights = sums_by(visits.rows, visits.masses, len(visits.sample) + 1)
    around, lengths = links.combine(np.add, weights), links.lengths
    densities, units = [], []
    for walk, arrivals, path in zip(visits.walks, visits.arrivals, visits.paths, strict=True):
        stays = np.diff(arrivals, append=len(walk))
        own = stays * visits.step_weights(path)
        # The moves before and after are at neighbours on any graph.
        was_read = lengths[path[1:-1]] > 0
        adjoining, rows = (own[:-2] + own[2:])[was_read], path[1:-1][was_read]
        densities.append((around[rows] - adjoining).clip(0) / lengths[rows])
        units.append(adjoining / 2 / lengths[rows])
    precisions = 1 / np.concatenate(units)
    if not len(precisions):
        return 0
    usual = float(np.average(np.concatenate(densities), weights=precisions))
    missing = max(_missing_moves(*pair, usual) for pair in zip(densities, units, strict=True))
    return missing / len(precisions)


def _missing_moves(densities: FloatArray, units: FloatArray, usual: float) -> float:
    """The most moves that any stretch's region lacks. `units` are what one meeting would add."""
    edges: IntArray = np.arange(_PARTS + 1) * len(densities) // _PARTS
    moves, found, unit = (
        sums[_LAST] - sums[_FIRST]
        for sums in (edges, *(np.append(0, part.cumsum())[edges] for part in (densities, units)))
    )
    per_meeting = unit / moves.clip(1) + 1e-300
    # The square root of a Poisson count has a standard error of a half.
    most = (np.sqrt(found / per_meeting + 0.5) + _STANDARD_ERRORS / 2) ** 2 * per_meeting
    return float((moves * (moves * usual / most - 1)).max(initial=0))
