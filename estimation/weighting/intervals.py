"""Means, shares, quantiles, totals and coefficients under a weighting, each with its interval."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.model.rows import Estimated
from estimation.weighting.weighting import Weighting, critical_value, ratio

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
FEWEST_NODES_FOR_INTERVAL = 20
"""Replicates of fewer nodes than this, as in a rare group, say little about the error."""
_ROUNDING = 1e-9
_VISITS_MISSED, _RARE, _COMMON = 2, 0.05, 0.1


@dataclass(frozen=True, eq=False)
class RareParts:
    """Room for visits that a rare part of the population may lack by chance.

    Its least-linked nodes weigh most and are met least. A sample that missed them agrees with
    itself, and finds the part too small and too well linked.
    """

    visit_weights: FloatArray
    """For each row, the weight that one more visit would add."""
    whole: float

    def missed(self, weights: FloatArray | float, heaviest: FloatArray | float) -> FloatArray:
        """The weight to allow for in parts of these weights, given their heaviest visits."""
        rarity = np.clip((_COMMON - weights / self.whole) / (_COMMON - _RARE), 0, 1)
        return np.asarray(_VISITS_MISSED * heaviest * rarity)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Weighted nodes, or links. Each estimate takes one value for every row of their table."""

    weighting: Weighting
    raw: FloatArray
    """For each row, how often the uncorrected sample counts it."""
    level: float
    allows_rare_values: bool = True
    rare_parts: RareParts | None = None

    def where(self, kept: BoolArray) -> Self:
        return replace(self, weighting=self.weighting.where(kept), raw=self.raw * kept)

    @cached_property
    def row_weights(self) -> FloatArray:
        return self.weighting.by_row(len(self.raw))

    @cached_property
    def used(self) -> BoolArray:
        return np.asarray(self.row_weights != 0)

    def sums(self, values: FloatArray) -> FloatArray:
        """The sum in the full sample and in each replicate, and last with no correction."""
        return np.append(self.weighting.sums(values), self.raw @ values)

    def mean(self, values: FloatArray) -> Estimated:
        seen = values[self.used]
        if _are_flags(seen):
            return self.share(values == 1)
        if seen.min() == seen.max():
            return self._constant(float(seen[0]))
        means = ratio(self.weighting.sums(values), self._sizes)
        limits = self.interval(means, positive=seen.min() >= 0)
        missed, theirs = self._missed(values)
        shift = (theirs - means[0]) * missed / (self._sizes[0] + missed) if missed else 0
        limits = widened(means[0], limits, shift)
        return Estimated(float(self._raw_shares @ values), float(means[0]), *limits, means)

    def total(self, values: FloatArray) -> Estimated | None:
        """The sum over the population, or None if its size is unknown."""
        if not self.weighting.sized:
            return None
        seen = values[self.used]
        if _are_flags(seen) and not seen.all():
            return self.counts((values == 1).astype(np.int64), 2)[1]
        sums = self.weighting.sums(values)
        limits = self.interval(sums, positive=seen.min() >= 0)
        limits = widened(sums[0], limits, float(np.prod(self._missed(values))))
        return Estimated(None, float(sums[0]), *limits, sums)

    def _missed(self, values: FloatArray) -> tuple[float, float]:
        """The weight that these rows may lack if they are a rare part, and its mean value."""
        if self.rare_parts is None or not self.rare_parts.missed(self._sizes[0], 1):
            return 0, 0
        visits = self.rare_parts.visit_weights * self.used
        missed = self.rare_parts.missed(self._sizes[0], visits.max())
        return float(missed), float(values[self.used & (visits == visits.max())].mean())

    def share(self, marked: BoolArray) -> Estimated:
        return self.shares(marked.astype(np.int64), 2)[1]

    def shares(self, codes: IntArray, kinds: int) -> list[Estimated]:
        """The share of the rows with each code from 0 to `kinds - 1`."""
        shares = ratio(self.weighting.counts(codes, kinds), self._sizes[:, None])
        if shares[0].min() < 0:
            # Weights can be negative, and shares cannot.
            kept = shares[0].clip(0)
            shares += kept / kept.sum() - shares[0]
        raw = np.bincount(codes, self._raw_shares, kinds).tolist()
        lows, highs = self._share_intervals(shares, codes)
        return list(map(Estimated, raw, shares[0].tolist(), lows, highs, shares.T))

    def counts(self, codes: IntArray, kinds: int) -> list[Estimated]:
        """The number of nodes with each code, or nothing if the population's size is unknown."""
        if not self.weighting.sized:
            return []
        counts = self.weighting.counts(codes, kinds)
        counts -= np.minimum(counts[0], 0)
        # As shares of a fixed number too large to matter, so that rare values get the same care.
        whole = float(1e6 * self._sizes[0])
        lows, highs = self._share_intervals(counts / whole, codes, whole)
        return [
            Estimated(None, float(each[0]), low and low * whole, high and high * whole, each)
            for each, low, high in zip(counts.T, lows, highs, strict=True)
        ]

    def coefficient(self, values: FloatArray, *, unit: float = 0) -> Estimated:
        """A statistic from -1 to 1, with its interval found on Fisher's scale, which has no ends.

        `values` are in the order of `sums`. `unit` is what one more link between two nodes of rare
        or extreme values would add. A few of those may have been missed, so the interval has room.
        """
        values = np.clip(values, -1, 1)
        value, raw = float(values[0]), float(values[-1] if np.isfinite(values[-1]) else values[0])
        if self.weighting.exact:
            return Estimated(raw, value, value, value)
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = self.interval(np.arctanh(values[:-1]), positive=False)
        if low is None or high is None or high - low < 1e-9:
            return Estimated(raw, value)
        missed = -np.log((1 - self.level) / 2) * self.allows_rare_values
        high = float(np.clip(value + missed * unit, np.tanh(high), 1))
        return Estimated(raw, value, float(np.tanh(low)), high, values[:-1])

    def quantiles(self, values: FloatArray) -> dict[str, Estimated]:
        """The least values with each share of the nodes at or below them (Woodruff intervals)."""
        rows = np.flatnonzero(self.used)
        # Ties are summed first, or with negative weights their order would matter.
        ordered, ranks = np.unique(values[rows], return_inverse=True)
        weights = sums_by(ranks, self.row_weights[rows], len(ordered))
        corrected = np.maximum.accumulate(np.cumsum(weights) / self._sizes[0])
        raw = np.cumsum(sums_by(ranks, self._raw_shares[rows], len(ordered)))

        def at(cumulative: FloatArray, share: float) -> float:
            place = int(np.searchsorted(cumulative, share - 1e-10))
            return float(ordered[min(place, len(ordered) - 1)])

        found, middles = {}, np.array([at(corrected, share) for share in QUANTILES])
        if self._critical:
            # With tied values, the share below the value and the share up to it both vary.
            codes = np.searchsorted(middles, values) + np.searchsorted(middles, values, "right")
            counts = self.weighting.counts(codes, 2 * len(middles) + 1)
            up_to = ratio(np.cumsum(counts, axis=1), self._sizes[:, None])
            below, above = self.weighting.errors(up_to)
        for share, value in zip(QUANTILES, middles.tolist(), strict=True):
            low = high = value if self.weighting.exact else None
            if self._critical and np.isfinite(up_to).all():
                code = np.searchsorted(middles, value) + np.searchsorted(middles, value, "right")
                low = at(corrected, share - self._critical * above[code - 1])
                high = at(corrected, share + self._critical * below[code])
            found[str(share)] = Estimated(at(raw, share), value, low, high)
        return found

    def _constant(self, value: float) -> Estimated:
        """The mean of equal values. Nodes that were missed may differ by as much as the value."""
        alike = self.shares(np.zeros(len(self.raw), np.int64), 1)[0].low
        if alike is None:
            return Estimated(value, value)
        margin = abs(value) * (1 - alike)
        return Estimated(value, value, value - margin, value + margin)

    @cached_property
    def _sizes(self) -> FloatArray:
        return self.weighting.sums()

    @cached_property
    def _raw_shares(self) -> FloatArray:
        # A rare group may have been met by the calibration walk alone.
        counts = self.raw if self.raw.any() else self.used * 1.0
        return np.asarray(counts / counts.sum())

    @cached_property
    def _critical(self) -> float:
        """Standard errors to each side, or 0 where no interval can be given."""
        weighting = self.weighting
        if not weighting.df or self._sizes[0] <= 0:
            return 0
        # A calibrated traversal's own nodes are the same in every replicate, and show no error.
        replicates = weighting.factors[: len(weighting.factors) - weighting.one_sided]
        varies = np.ptp(replicates, axis=0) > _ROUNDING * np.abs(replicates[0])
        met = np.bincount(weighting.rows, varies[weighting.cells], len(self.raw)) * self.used
        if np.count_nonzero(met) < FEWEST_NODES_FOR_INTERVAL:
            return 0
        return critical_value(self.level, weighting.df)

    def interval(
        self, replicates: FloatArray, *, positive: bool
    ) -> tuple[float | None, float | None]:
        """The limits of any statistic, from its value in the full sample and in each replicate."""
        value = float(replicates[0])
        if self.weighting.exact:
            return value, value
        if not self._critical or not np.isfinite(replicates).all():
            return None, None
        if np.ptp(replicates) <= _ROUNDING * abs(value):
            return None, None
        if not positive or value <= 0:
            below, above = self.weighting.errors(replicates)
            return value - self._critical * float(below), value + self._critical * float(above)
        # On the log scale, as the errors of a positive quantity lean upward.
        changes = replicates / value - 1
        leaning = changes[1:][self.weighting.is_one_sided]
        changes[1:][self.weighting.is_one_sided] = np.log1p(leaning.clip(_ROUNDING - 1))
        margins = np.minimum(self._critical * np.array(self.weighting.errors(changes)), 50)
        return value / float(np.exp(margins[0])), value * float(np.exp(margins[1]))

    def _share_intervals(
        self, shares: FloatArray, codes: IntArray, whole: float | None = None
    ) -> tuple[list[float | None], list[float | None]]:
        """Wilson's interval at each share's effective sample size, as Korn and Graubard advise."""
        weighting, share, kinds = self.weighting, np.clip(shares[0], 0, 1), shares.shape[1]
        if weighting.exact:
            return shares[0].tolist(), shares[0].tolist()
        if not self._critical or weighting.unit_weights is None or not np.isfinite(shares).all():
            return [None] * kinds, [None] * kinds
        # Replicates cannot show what was never met, so no share is surer than one observation.
        weights, entry_codes = np.abs(weighting.weights), codes[weighting.rows]
        moments = sums_by(entry_codes, weights * weighting.unit_weights, kinds)
        masses = sums_by(entry_codes, weights, kinds)
        overall = moments.sum() / masses.sum()
        if whole is None:
            # A majority is as sure as the minority, so that two complements mirror each other.
            moments, masses = (np.where(share > 0.5, it.sum() - it, it) for it in (moments, masses))
        unit = np.where(masses > 0, ratio(moments, masses), overall)
        unit /= whole or self._sizes[0]
        binomial = share * (1 - share)
        most = np.maximum(1 / unit, binomial / unit**2)
        effect = _borrowed_design_effect(weighting, shares, unit)
        limits = []
        for side, error in zip((-1, 1), weighting.errors(shares), strict=True):
            size = np.where(binomial > 1e-14, ratio(binomial, error**2), np.inf)
            if self.allows_rare_values:
                borrows = (effect > 1) & ((share > 0.5) == (side < 0))
                size = np.fmin(size, np.where(borrows, np.minimum(most, 1 / (unit * effect)), most))
            pull = self._critical**2 / size
            margin = np.sqrt(pull * binomial + pull**2 / 4)
            limits.append((share + pull / 2 + side * margin) / (1 + pull))
        if self.rare_parts is not None:
            total, heaviest = whole or self._sizes[0], np.zeros(kinds)
            np.maximum.at(heaviest, codes[self.used], self.rare_parts.visit_weights[self.used])
            missed = self.rare_parts.missed(share * total, heaviest)
            limits[1] = share + np.hypot(limits[1] - share, (1 - share) * missed / (total + missed))
            others = missed.max() / (total + missed.max()) * (share > 0.5) * (whole is None)
            limits[0] = share - np.hypot(share - limits[0], share * others)
        return np.clip(limits[0], 0, share).tolist(), np.clip(limits[1], share, 1).tolist()


def widened(
    value: float, limits: tuple[float | None, float | None], shift: float
) -> tuple[float | None, float | None]:
    """The limits with room for a further error of this size and sign. A positive low stays so."""
    low, high = limits
    if low is None or high is None or not shift:
        return limits
    if shift > 0:
        return low, float(value + np.hypot(high - value, shift))
    if min(low, value + shift) > 0:
        return float(value / np.exp(np.hypot(*np.log([low / value, 1 + shift / value])))), high
    return float(value - np.hypot(value - low, shift)), high


def _borrowed_design_effect(weighting: Weighting, sums: FloatArray, unit: FloatArray) -> FloatArray:
    """The design effect of all values together, as far as each must rely on it.

    A value that was hardly met cannot show that it keeps to a community which the crawl missed. The
    others show whether values do. With a relative error of 1 it takes their word, and with 0 not.
    """
    shares = ratio(sums, sums.sum(axis=1, keepdims=True))
    share, error, unit = shares[0], np.minimum(*weighting.errors(shares)), unit / sums[0].sum()
    pooled = error @ error / max(share * (1 - share) @ unit, unit.min() ** 2)
    reliance = np.fmin(ratio(error, np.minimum(share, 1 - share).clip(0)), 1)
    return np.asarray(np.fmax(pooled, 1) ** reliance)


def _are_flags(values: FloatArray) -> bool:
    """Whether a column of numbers holds only 0 and 1, so that its mean is a share."""
    return bool(values.min() == 0 and values.max() <= 1 and np.isin(values, (0, 1)).all())
