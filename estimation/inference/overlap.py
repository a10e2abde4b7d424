"""Where the walkers were. Walkers far apart see the same degrees, so degrees cannot show this."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.inference.reach import neighbors_of
from estimation.inference.visits import BLOCKS, Visits
from estimation.sample import Sample

_PIECES = 8
_LAGS = np.abs(np.subtract.outer(np.arange(_PIECES), np.arange(_PIECES)))
_COMPARED = (_LAGS == 2) | (_LAGS == 3)
"""Adjoining pieces always meet, and distant ones hardly do even on a lattice."""
_EARLY = 3
_SHORTEST_TRAP = 16
"""The moves of a stay, and the degree of its hub, from which it counts as a trap."""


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


def measure_overlap(sample: Sample, visits: Visits) -> Overlap:
    links, walks = sample.links, visits.walks[:BLOCKS]
    bits = (np.uint64(1) << np.arange(len(walks) * _PIECES, dtype=np.uint64)).reshape(-1, _PIECES)
    marks = np.zeros(len(sample) if links is None else links.bound, np.uint64)
    pieces = []
    for (walker, piece), bit in np.ndenumerate(bits):
        first, last = (len(walks[walker]) * edge // _PIECES for edge in (piece, piece + 1))
        tally = np.bincount(walks[walker][first:last])
        rows = np.flatnonzero(tally)
        marks[rows] |= bit
        if links is not None:
            marks[neighbors_of(links, rows)] |= bit
        pieces.append((walker, piece, rows, by_degree(sample, rows, tally[rows])))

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


def by_degree(sample: Sample, rows: IntArray, steps: IntArray) -> FloatArray:
    """Steps weighted as a simple walk takes them, so that long stays at leaves do not decide."""
    return steps * (sample.degrees[rows] if sample.method == "mhrw" else 1.0) * 1.0


def find_traps(sample: Sample, visits: Visits) -> Traps:
    """A stay lasts while every second move returns to the same hub.

    As with species seen once, traps that only one block fell into tell of others that none did.
    """
    blocks_at: dict[int, set[int]] = {}
    stays = []
    for number, (walk, begins) in enumerate(zip(visits.walks, visits.arrivals, strict=True)):
        path = walk[begins]
        onward = np.ones(len(path) + 1, np.bool_)
        onward[2:-1] = path[2:] != path[:-2]
        edges = np.append(np.flatnonzero(onward[:-1] & onward[1:]), len(path))
        for stay in np.flatnonzero(np.diff(edges) >= _SHORTEST_TRAP).tolist():
            first, last = edges[stay : stay + 2]
            middle = path[(first + last) // 2 :][:2]
            hub = int(middle[sample.degrees[middle].argmax()])
            if sample.degrees[hub] < _SHORTEST_TRAP:
                continue
            steps = walk[begins[first] : begins[last] if last < len(path) else None]
            mass = len(steps) if sample.method == "mhrw" else (1 / sample.degrees[steps]).sum()
            stays.append((hub, mass, int(last - first)))
            blocks_at.setdefault(hub, set()).add(number % BLOCKS)
    lone = [stay for stay in stays if len(blocks_at[stay[0]]) == 1]
    return Traps(
        count=len({hub for hub, _, _ in lone}),
        share=float(sum(mass for _, mass, _ in lone) / visits.masses.sum()),
        longest=max((moves for _, _, moves in lone), default=0),
    )
