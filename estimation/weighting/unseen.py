"""Allow for what all walkers missed, which no scatter between them can show.

Walkers are slow to reach the outskirts of a graph, and seldom meet a node with few links. A walk
that missed them agrees with itself, and gives too few nodes and too high a mean degree. So the
weights get an allowance: more nodes of those kinds. It widens each interval on one side, and only
as far as that statistic would change.
"""

import numpy as np

from estimation.base.arrays import FloatArray, sums_by
from estimation.weighting.fit import Size
from estimation.weighting.visits import Visits
from estimation.weighting.weighting import Weighting

_OUTSKIRTS_MISSED = {"walk": 1, "calibration": 3}
"""How much larger than seen the outskirts may be, at the most autocorrelation. A calibration is
short, and starts deep inside the traversal. Both are from real graphs."""
_LEAVES_MISSED = 2
"""Visits to leaves that a walk may lack by chance, beyond those that its scatter allows for."""
_MOST_OVER_CHAO = 5
"""Chao's estimate is too low where neighbours share their lists, on real graphs by up to this."""


class Unseen:
    """What the walk and the lists suggest of the nodes that they did not reach."""

    def __init__(self, visits: Visits) -> None:
        sample = visits.sample
        self._visits, self._degrees = visits, sample.degrees
        self.least = float(visits.least or np.count_nonzero(visits.visitors))
        """Nodes that the population is known to have."""
        self._rarely_named: tuple[int, int] | None = None
        """The unasked nodes that one list names, and that two do, if all are available."""
        if sample.links is not None and sample.ok.all():
            namings = np.bincount(sample.links.targets, minlength=len(sample))[len(sample) :]
            self._rarely_named = int(np.sum(namings == 1)), int(np.sum(namings == 2))
            self.least += np.count_nonzero(namings)

    def shortfall(self, weighting: Weighting) -> float:
        """By how many nodes weights that sum to a size fall short of what the lists show."""
        return max(self.least + self._beyond_lists(weighting) - float(weighting.sums()[0]), 0)

    def size(self, weighting: Weighting) -> Size:
        return Size(weighting, self.least, self._beyond_lists(weighting))

    def _beyond_lists(self, weighting: Weighting) -> float:
        """The unnamed nodes that the lists tell of, and that are too few for the walk to meet."""
        return min(self._unnamed(weighting) or 0, self._leaf_weight(weighting))

    def rare_nodes(self, count: float) -> FloatArray:
        """This many nodes like those of the walk that have the fewest links, as weights by row."""
        rows = self._visits.rows
        masses = sums_by(
            rows, self._visits.masses / self._degrees[rows].clip(1), len(self._degrees)
        )
        return np.asarray(count * masses / masses.sum())

    def allowed_for(self, weighting: Weighting) -> Weighting:
        """The weights with an allowance for these nodes."""
        visits, size = self._visits, float(weighting.sums()[0])
        remote = sums_by(visits.rows, visits.masses * visits.is_remote, len(self._degrees))
        missed = _OUTSKIRTS_MISSED["calibration" if visits.calibrates else "walk"]
        change = remote * missed * visits.autocorrelation.memory * size / visits.masses.sum()
        if (unnamed := self._unnamed(weighting)) is not None:
            # A walk can never rule out more nodes, but the lists can.
            room = max(self.least + _MOST_OVER_CHAO * unnamed - size, 0)
            change *= min(room / max(change.sum(), 1e-300), 1)
            change += self.rare_nodes(min(_LEAVES_MISSED * self._leaf_weight(weighting), room) + 1)
        return weighting.allowing("unseen nodes", change)

    def _unnamed(self, weighting: Weighting) -> float | None:
        """Chao's estimate of the nodes that no list names, for lists that are each read once."""
        if self._rarely_named is None or not weighting.sized:
            return None
        (once, twice), read = self._rarely_named, self._degrees.sum()
        unread = max(weighting.sums(self._degrees)[0] - read, once + 2 * twice, 1)
        return float(once**2 / (2 * (twice + 1) + once * read / unread))

    def _leaf_weight(self, weighting: Weighting) -> float:
        """The nodes that one visit to a leaf stands for."""
        return float(weighting.sums(self._degrees)[0] / self._visits.moves)
