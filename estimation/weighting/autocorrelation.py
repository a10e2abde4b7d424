"""The autocorrelation of a walk: how long a walker stays in one neighbourhood.

Two stretches of walk are alike if their nodes list the same neighbours. Once a walker has forgotten
where it was, its later path is no more like its earlier one than another walker's is. Until then,
the graph has regions that are slow to leave, and so perhaps others that no walker entered.
"""

from dataclasses import dataclass

import numpy as np

from estimation.base.arrays import FloatArray, IntArray, ranges, sums_by
from estimation.model.links import Links

_PIECES = 16
_LAGS = np.abs(np.subtract.outer(np.arange(_PIECES), np.arange(_PIECES)))
_BRIEFLY = _LAGS == 2
"""Adjoining pieces are alike on any graph."""
_LONG = (_LAGS >= 2) & (_LAGS <= _PIECES // 2)
_LASTING = _LAGS > _PIECES // 2
_FEWEST_MOVES = 40
"""A shorter path fills only some of the pieces, as nodes two moves apart always share one."""
_MOST_STRAIGHTENED = 20_000
"""In a longer path, steps back cannot reach from one piece to the next but one."""
_MOST_ENTRIES = 400_000
_CHANCE_MEETINGS = 2
"""Added to both sides of a ratio, so that a stray meeting of short walks proves nothing."""


@dataclass(frozen=True)
class Autocorrelation:
    """How much more a walk is like itself than like another. Each is at least 1."""

    brief: float = 1
    """An eighth of the walk later."""
    long: float = 1
    """Up to half of the walk later."""
    lasting: float = 1
    """Over half of the walk later."""

    @property
    def memory(self) -> float:
        """From 0 to 1. It levels off, as a walk that missed a region understates `brief`."""
        return 1 - 1 / self.brief

    @property
    def inflation(self) -> float:
        """The factor by which the real error is larger than the scatter between the walkers.

        Autocorrelated walkers share an error, that of their start. And even others have
        skewed means, as a rare visit to a leaf weighs much. Both figures are from real graphs.
        """
        return float(1.12 * self.long**0.4)

    @property
    def calibration_inflation(self) -> float:
        """The same for a calibration, where the lists count much of what the walkers missed."""
        return float(self.long**0.15)


def autocorrelation(
    paths: list[IntArray], degrees: IntArray, links: Links | None
) -> Autocorrelation:
    """The autocorrelation at three lags. `paths` has the rows that each walker moved to."""
    if len(paths) < 2:
        return Autocorrelation()
    paths = [_straightened(path, degrees) for path in paths]
    pieces, nodes, shares = _neighborhoods(paths, links)
    if not len(nodes):
        return Autocorrelation()
    meeting = _CHANCE_MEETINGS * float(shares.mean())
    # A node that every piece lists says little about any two of them.
    shares = shares / np.sqrt(np.bincount(nodes, shares))[nodes]
    own = np.zeros(_LAGS.shape)
    ends = np.searchsorted(pieces, np.arange(len(paths) + 1) * _PIECES)
    for walker, its in enumerate(map(slice, ends, ends[1:])):
        own += _likeness(pieces[its] - walker * _PIECES, nodes[its], shares[its])
    others = (_likeness(pieces % _PIECES, nodes, shares) - own) / (len(paths) - 1)
    ratios = (
        max(float((own[lags].sum() + meeting) / (others[lags].sum() + meeting)), 1)
        for lags in (_BRIEFLY, _LONG, _LASTING)
    )
    return Autocorrelation(*ratios)


def _straightened(path: IntArray, degrees: IntArray) -> IntArray:
    """The path without steps straight back, other than from a leaf, as those show no region."""
    turns = (path[2:] == path[:-2]) & (degrees[path[1:-1]] > 1)
    if len(path) > _MOST_STRAIGHTENED or not turns.any():
        return path
    kept: list[int] = []
    for row in path.tolist():
        if len(kept) > 1 and kept[-2] == row and degrees[kept[-1]] > 1:
            kept.pop()
        else:
            kept.append(row)
    return np.array(kept)


def _likeness(pieces: IntArray, nodes: IntArray, shares: FloatArray) -> FloatArray:
    """For each two different pieces, the sum over nodes of the product of their shares."""
    repeated = np.flatnonzero(np.bincount(nodes) > 1)
    # All nodes that are named once share the last column, which is dropped.
    columns = np.full(int(nodes.max(initial=0)) + 1, len(repeated))
    columns[repeated] = np.arange(len(repeated))
    table = sums_by(columns[nodes] * _PIECES + pieces, shares, (len(repeated) + 1) * _PIECES)
    table = table.reshape(-1, _PIECES)[:-1]
    return np.asarray(table.T @ table)


def _neighborhoods(
    paths: list[IntArray], links: Links | None
) -> tuple[IntArray, IntArray, FloatArray]:
    """Pieces, nodes and shares: each move is spread over its node's list, or else the node."""
    rows = np.concatenate(paths)
    pieces = np.concatenate(
        [
            n * _PIECES + np.arange(len(path)) * _PIECES // max(len(path), _FEWEST_MOVES)
            for n, path in enumerate(paths)
        ]
    )
    if links is None:
        return pieces, rows, np.ones(len(rows))
    lengths = links.lengths[rows]
    # To bound the work, skip moves, and then the longest lists, at which no walker stays.
    # An even stride would keep each walker to one side of a bipartite graph.
    every = int(len(rows) * np.median(lengths) // _MOST_ENTRIES) + 1 | 1
    rows, pieces, lengths = rows[::every], pieces[::every], lengths[::every]
    ordered = np.sort(lengths)
    longest = ordered.take(np.searchsorted(np.cumsum(ordered), _MOST_ENTRIES), mode="clip")
    lengths = lengths * (lengths <= longest)
    nodes = links.targets[ranges(links.offsets[rows], lengths)].astype(np.int64)
    return np.repeat(pieces, lengths), nodes, np.repeat(1 / lengths.clip(1), lengths)
