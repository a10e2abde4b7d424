"""Every estimator as weights on a sample's rows, with jackknife replicates of those weights."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, starts_of, sums_by

SCATTER = "scatter"
"""The part of a variance that the jackknife itself measures."""
Allowance = Literal[
    "autocorrelation",  # Walkers that stay in one region share an error.
    "interim analyses",  # A crawl that stops at a precision favours narrow intervals.
    "unseen nodes",  # All walkers may have missed the same outskirts.
    "stated size",  # It may count nodes that cannot be reached.
    "seeds",  # Those of a survey were chosen, not recruited.
    "depletion",  # A survey runs out of its best-linked people.
    "rare values",  # Replicates cannot show what was never met, of a value or a group.
    "assumptions",  # Rival weights, which do without one, give another value.
]
"""Every way in which an interval is made wider than the scatter of its replicates."""
ALLOWANCES: tuple[Allowance, ...] = get_args(Allowance)


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighting:
    """Entry `i` gives the row `rows[i]` the weight `masses[i] * factors[0, cells[i]]`.

    A cell is a set of entries that are always scaled together, such as one walker's visits. After
    the full sample's, `factors` has a line for each replicate: the weights as they would be without
    one block of the data. So any statistic gets its interval from one pass over the entries.

    The last replicates may be one-sided: weights that the data cannot rule out, although no block
    comes near them. Such an allowance widens an interval only on the side where it lies.
    """

    rows: IntArray
    cells: IntArray
    masses: FloatArray
    factors: FloatArray
    scales: Mapping[str, FloatArray] = field(default_factory=dict)
    """For the scatter and each allowance, what a replicate's squared change adds to a variance."""
    df: float = 0
    """Degrees of freedom of that variance. With none, no interval can be given."""
    unit_weights: FloatArray | None = None
    """For each entry, the weight that one more observation of a node like it would add."""
    one_sided: int = 0
    """How many of the last replicates are."""
    exact: bool = False
    sized: bool = False
    """Whether the weights sum to the population's size, so that totals can be given."""

    @classmethod
    def fixed(cls, rows: IntArray, weights: FloatArray, *, sized: bool = False) -> Self:
        """Weights whose error cannot be measured."""
        cells = np.zeros(len(rows), np.int64)
        return cls(rows=rows, cells=cells, masses=weights, factors=np.ones((1, 1)), sized=sized)

    @classmethod
    def blocked(cls, rows: IntArray, weights: FloatArray, blocks: IntArray) -> Self:
        """Weights from blocks of observations that are close to independent of each other."""
        count = int(blocks.max()) + 1
        return cls(
            rows=rows,
            cells=blocks,
            masses=weights,
            factors=leave_one_out(count),
            scales=jackknife_scales(count),
            df=count - 1,
            unit_weights=weights,
        )

    @cached_property
    def weights(self) -> FloatArray:
        """For each entry, its weight in the estimate itself."""
        return np.asarray(self.masses * self.factors[0, self.cells])

    def by_row(self, rows: int) -> FloatArray:
        return np.bincount(self.rows, self.weights, rows).astype(np.float64)

    def sums(self, values: FloatArray | IntArray | None = None) -> FloatArray:
        """The weighted sum of one value per row: in the full sample, then in each replicate."""
        if values is None:
            return self.factors @ self._cell_masses
        terms = self.masses * values[self.rows]
        return self.factors @ np.bincount(self.cells, terms, self.factors.shape[1])

    @cached_property
    def _cell_masses(self) -> FloatArray:
        return sums_by(self.cells, self.masses, self.factors.shape[1])

    def counts(self, codes: IntArray, kinds: int) -> FloatArray:
        """As `sums`, with a column for the weight of the rows that have each code."""
        cells = self.factors.shape[1]
        table = np.bincount(self.cells * kinds + codes[self.rows], self.masses, cells * kinds)
        return self.factors @ table.reshape(cells, kinds)

    def means(self, values: FloatArray | IntArray) -> FloatArray:
        """As `sums`, for the weighted mean. NaN where a replicate has nothing left."""
        return ratio(self.sums(values), self.sums())

    @cached_property
    def scale(self) -> FloatArray:
        """For each replicate, what its squared change adds to a variance in all."""
        return sum(self.scales.values(), np.zeros(len(self.factors) - 1))

    @property
    def is_one_sided(self) -> BoolArray:
        return np.arange(len(self.scale)) >= len(self.scale) - self.one_sided

    def variance(self, replicates: FloatArray) -> FloatArray:
        """The variance of a statistic, from its value in the full sample and in each replicate."""
        return np.asarray(self.scale @ (replicates[1:] - replicates[0]) ** 2)

    def errors(self, replicates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A statistic's standard errors below and above it, from the same values."""
        changes = replicates[1:] - replicates[0]
        first = len(changes) - self.one_sided
        two_sided, leaning = self.scale[:first] @ changes[:first] ** 2, changes[first:]
        return (
            np.sqrt(two_sided + self.scale[first:] @ np.minimum(leaning, 0) ** 2),
            np.sqrt(two_sided + self.scale[first:] @ np.maximum(leaning, 0) ** 2),
        )

    def inflated(self, allowance: Allowance, factor: float) -> Self:
        """The weights with their standard errors multiplied by an inflation factor."""
        added = self.scale * ~self.is_one_sided * (factor**2 - 1)
        return replace(self, scales={**self.scales, allowance: added})

    def allowing(self, allowance: Allowance, change: FloatArray) -> Self:
        """The weights with a replicate that has `change` added, which 95% intervals then reach."""
        if not self.df or not change.any():
            return self
        is_new = np.eye(len(self.factors) + 1)[-1]
        scales = {name: np.append(scale, 0) for name, scale in self.scales.items()}
        longer = replace(
            self,
            factors=np.vstack([self.factors, self.factors[0]]),
            scales=scales | {allowance: is_new[1:] * critical_value(0.95, self.df) ** -2},
            one_sided=self.one_sided + 1,
        )
        return longer.plus(change, is_new)

    def waiving(self, allowances: Collection[str]) -> Self:
        """The weights without these allowances."""
        kept = {name: scale for name, scale in self.scales.items() if name not in allowances}
        return self if len(kept) == len(self.scales) else replace(self, scales=kept)

    def plus(self, change: FloatArray, counts_in: FloatArray | None = None) -> Self:
        """The weights with `change` added to each row's, in all replicates or in the marked."""
        rows = np.flatnonzero(change)
        factors = np.ones(len(self.factors)) if counts_in is None else counts_in
        return self.extended(rows, np.zeros(len(rows), np.int64), change[rows], factors[:, None])

    def extended(
        self, rows: IntArray, cells: IntArray, masses: FloatArray, factors: FloatArray
    ) -> Self:
        """The weights with further entries, in new cells that are numbered from 0."""
        if not len(rows):
            return self
        units = self.unit_weights
        if units is not None:
            units = np.concatenate([units, np.abs(masses * factors[0, cells])])
        return replace(
            self,
            rows=np.concatenate([self.rows, rows]),
            cells=np.concatenate([self.cells, cells + self.factors.shape[1]]),
            masses=np.concatenate([self.masses, masses]),
            factors=np.hstack([self.factors, factors]),
            unit_weights=units,
        )

    def where(self, kept: BoolArray) -> Self:
        """The same weights on the kept rows only."""
        inside = kept[self.rows]
        if inside.all():
            return self
        return replace(
            self,
            rows=self.rows[inside],
            cells=self.cells[inside],
            masses=self.masses[inside],
            unit_weights=None if self.unit_weights is None else self.unit_weights[inside],
        )

    def scaled_to(self, size: float | FloatArray, *, sized: bool = True) -> Self:
        """The weights made to sum to one size, or to its own in each replicate."""
        scale = size / self.sums()
        units = None if self.unit_weights is None else self.unit_weights * scale[0]
        return replace(self, factors=self.factors * scale[:, None], unit_weights=units, sized=sized)


def leave_one_out(blocks: int) -> FloatArray:
    """Which blocks count: all in the full sample, and all but one in each replicate."""
    return np.vstack([np.ones(blocks), 1 - np.eye(blocks)])


def jackknife_scales(blocks: int) -> dict[str, FloatArray]:
    return {SCATTER: np.full(blocks, (blocks - 1) / blocks)}


def ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    """Their quotient, with NaN where a replicate has nothing left, which yields no interval."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return above / below


def pool(
    parts: Sequence[Weighting], sizes: Sequence[float] | FloatArray, first_rows: Sequence[int]
) -> Weighting:
    """The average of independent estimates by `sizes`, whose rows start at these in one table."""
    if len(parts) == 1:
        return replace(parts[0], rows=parts[0].rows + first_rows[0])
    shares, sized = np.array(sizes) / sum(sizes), all(part.sized for part in parts)
    sums = [part.sums() if sized else np.ones(len(part.factors)) for part in parts]
    common = shares @ [each[0] for each in sums]
    parts = [
        part.scaled_to(share * common * each / each[0], sized=sized)
        for part, share, each in zip(parts, shares, sums, strict=True)
    ]
    first_cells = starts_of([part.factors.shape[1] for part in parts])
    pooled = Weighting(
        rows=np.concatenate([p.rows + row for p, row in zip(parts, first_rows, strict=True)]),
        cells=np.concatenate([p.cells + cell for p, cell in zip(parts, first_cells, strict=True)]),
        masses=np.concatenate([part.masses for part in parts]),
        factors=np.hstack([part.factors[:1] for part in parts]),
        exact=all(part.exact for part in parts),
        sized=sized,
    )
    if not all(part.df for part in parts):
        return pooled
    # Satterthwaite's rule, with each part's variance taken as inverse to its share.
    df = float(1 / (shares**2 @ [1 / part.df for part in parts]))
    blocks, leaning = [], dict[str, FloatArray]()
    for part, first in zip(parts, first_cells, strict=True):
        factors = np.repeat(pooled.factors, len(part.scale), axis=0)
        factors[:, first : first + part.factors.shape[1]] = part.factors[1:]
        blocks.append(factors[~part.is_one_sided])
        # What one sample may have missed, all may have, so like allowances move together.
        for name, scale in part.scales.items():
            for change in factors[part.is_one_sided & (scale > 0)] - pooled.factors:
                leaning[name] = leaning.get(name, pooled.factors[0]) + change
    scales = {
        name: np.concatenate(
            [
                *(part.scales.get(name, 0 * part.scale)[~part.is_one_sided] for part in parts),
                [(name == other) * critical_value(0.95, df) ** -2 for other in leaning],
            ]
        )
        for name in dict.fromkeys(name for part in parts for name in part.scales)
    }
    units = [part.weights if part.unit_weights is None else part.unit_weights for part in parts]
    return replace(
        pooled,
        factors=np.vstack([pooled.factors, *blocks, *leaning.values()]),
        scales=scales,
        one_sided=len(leaning),
        df=df,
        unit_weights=np.concatenate(units),
    )


def critical_value(level: float, df: float) -> float:
    """How many standard errors an interval reaches to each side, by Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))
