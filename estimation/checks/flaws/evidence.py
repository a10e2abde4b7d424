"""What the searches for flaws share: links tested from both ends, and a rough scale for effects."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray
from estimation.base.display import printable
from estimation.model.links import Links
from estimation.model.sample import SampleData, parent_rows
from estimation.weighting.extent import count_seen
from estimation.weighting.inclusion import traversal_weights

NO_PARENT = -1
_EXAMPLES = 3


@dataclass(frozen=True)
class Flaw:
    """A finding that rules out exact values."""

    code: str
    figures: dict[str, Any]
    effect: float = 0
    """The relative error that it may cause, as far as that should decide the verdict."""
    scope: tuple[str, ...] = ()
    """The estimates that it bears on, if not all."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """The listed links whose both ends were fetched."""

    tails: IntArray
    heads: IntArray
    returned: BoolArray
    """Whether the head lists the tail too."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    sample: SampleData
    links: Links | None
    """The lists of all rows, or of the first ones."""
    complete: bool
    favours_hubs: bool
    in_time_order: bool
    """Whether the rows are answers of an API, in the order of their asking."""
    meets_cliques_at_once: bool
    """As a traversal does, so that equal degrees in a row need be no flaw."""

    @cached_property
    def rows_read(self) -> int:
        return 0 if self.links is None else len(self.links.offsets) - 1

    @cached_property
    def pairs(self) -> Pairs:
        if self.links is None:
            return Pairs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.bool_))
        rows = self.rows_read
        fetched = np.zeros(max(self.links.bound, rows), np.bool_)
        fetched[:rows] = self.sample.ok[:rows]
        inside = fetched[self.links.targets]
        tails = np.repeat(np.arange(rows, dtype=np.int32), self.links.lengths)[inside]
        heads = self.links.targets[inside]
        # With a random mark on each node, those that it lists and those that list it have equal
        # sums unless it has a one-way link. So a sound sample needs no sorting.
        marks = np.random.default_rng(0).integers(1, 2**30, rows).astype(np.float64)
        odd = np.bincount(tails, marks[heads], rows) != np.bincount(heads, marks[tails], rows)
        suspects = np.flatnonzero(odd[tails] & odd[heads])
        starts, ends = tails[suspects].astype(np.int64), heads[suspects].astype(np.int64)
        keys, reverses = np.sort(starts * rows + ends), ends * rows + starts
        returned = np.ones(len(heads), np.bool_)
        returned[suspects] = keys.take(np.searchsorted(keys, reverses), mode="clip") == reverses
        return Pairs(tails, heads, returned)

    @cached_property
    def telling(self) -> BoolArray:
        """For each pair, whether it is a fair test. A node's parent lists it in any case."""
        if self.complete:
            return np.ones(len(self.pairs.heads), np.bool_)
        return np.asarray(self.parents[self.pairs.tails] != self.pairs.heads)

    @cached_property
    def parents(self) -> IntArray:
        """For each row, the earlier one that led to it: as recorded, or the first to list it."""
        found, rows = parent_rows(self.sample), np.arange(len(self.sample))
        if (found == NO_PARENT).all() and self.links is not None:
            listers = np.repeat(np.arange(self.rows_read), self.links.lengths)
            asked = self.links.targets < len(rows)
            found = rows.copy()
            np.minimum.at(found, self.links.targets[asked], listers[asked])
        return np.where(found < rows, found, NO_PARENT)

    @cached_property
    def named(self) -> IntArray:
        """For each row, how many of the lists name it."""
        if self.links is None:
            return np.zeros(len(self.sample), np.int64)
        return self.count(self.links.targets[self.links.targets < len(self.sample)])

    def count(self, rows: IntArray) -> IntArray:
        return np.bincount(rows, minlength=len(self.sample))

    def error(self, mended: FloatArray | IntArray, counted: BoolArray) -> float:
        """The relative error of the mean degree, if just these rows count, with these degrees."""
        sample = self.sample
        rows = np.flatnonzero(sample.ok | counted)
        weights = self._weigh(np.where(counted, mended, sample.degrees)[rows].astype(np.float64))
        shown = np.average(sample.degrees[rows], weights=weights * sample.ok[rows])
        right = np.average(mended[rows], weights=weights * counted[rows])
        return float(shown / right - 1) if right else 0.0

    def _weigh(self, degrees: FloatArray) -> FloatArray:
        """Rough weights: as for a traversal of a graph with no more nodes than were named."""
        if self.complete or not self.favours_hubs:
            return np.ones(len(degrees))
        sample = self.sample
        size = None if sample.neighbor_lists is None else max(count_seen(sample), len(degrees))
        return traversal_weights(degrees.round().clip(1), size)

    def examples(self, rows: IntArray) -> str:
        ids = self.sample.nodes["node"].take(rows[:_EXAMPLES]).to_pylist()
        return ", ".join(f"'{printable(node, limit=60)}'" for node in ids)


def shift(error: float) -> dict[str, Any]:
    """The figures that word a relative error."""
    return {"error": abs(error), "leaning": "high" if error > 0 else "low"}
