"""Differences between two estimates: of two groups in one sample, or of two crawls.

The limits are built from those of the two estimates (Zou and Donner 2008), not from their
variances. So whatever made an interval lean to one side, or widened it, carries over.
"""

from collections.abc import Iterable, Iterator
from math import sqrt

import msgspec
import numpy as np

from estimation.model.rows import Row
from estimation.weighting.weighting import Weighting, ratio

_MOST_SHARED = 0.8
"""An interval may be wider than its replicates say, and that part of it is not correlated."""


def matched(references: Iterable[Row], values: Iterable[Row]) -> Iterator[tuple[Row, Row]]:
    """The pairs of rows that estimate one thing, in the order of the references."""
    by_key = {row.key: row for row in values if row.quantity.compared}
    return ((row, by_key[row.key]) for row in references if row.key in by_key)


def difference(reference: Row, value: Row, weighting: Weighting | None = None) -> Row:
    """`value` minus `reference`. Give the weighting if one sample gave both."""
    gap, low, high = value.estimate - reference.estimate, None, None
    correlation = _correlation(weighting, reference, value) if weighting else 0

    def joint(one: float, other: float) -> float:
        return sqrt(max(one**2 + other**2 - 2 * correlation * one * other, 0))

    if not (
        value.low is None or value.high is None or reference.low is None or reference.high is None
    ):
        low = gap - joint(value.estimate - value.low, reference.high - reference.estimate)
        high = gap + joint(value.high - value.estimate, reference.estimate - reference.low)
    return msgspec.structs.replace(
        value,
        raw=None,
        estimate=gap,
        low=low,
        high=high,
        replicates=None,
        scopes=value.scopes + reference.scopes,
        sides=(reference.estimate, value.estimate),
        missing=0,
        parts=None,
    )


def _correlation(weighting: Weighting, reference: Row, value: Row) -> float:
    """The correlation between two rows' errors. 0 where the replicates do not show it."""
    one, other = reference.replicates, value.replicates
    if not weighting.df or one is None or other is None:
        return 0
    first, second, apart = map(weighting.variance, (one, other, one - other))
    found = ratio(first + second - apart, 2 * np.sqrt(first) * np.sqrt(second))
    return float(np.clip(found, -1, _MOST_SHARED)) if np.isfinite(found) else 0
