"""The mean, quantiles and sum of each number, and the shares and counts of each category."""

from collections.abc import Iterator

import numpy as np

from estimation.findings import Findings
from estimation.model.rows import Quantity, Row
from estimation.model.variables import Categories, Numbers
from estimation.weighting.fit import Fit
from estimation.weighting.intervals import Weighted

MAX_SHARES = 50
_FEWEST_FOR_TAIL = 100

SCOPES = ("attributes", "attributes.{attribute}")
_OF_MEAN, _OF_VALUE = (*SCOPES, SCOPES[1] + ".mean"), (*SCOPES, SCOPES[1] + ".{value}")
_NAME, _QUOTED = "{attribute}", "{attribute!r}"
MEAN = Quantity("mean", "mean {attribute}", "number", _OF_MEAN, "Attributes", "", _QUOTED, True)
QUANTILE = Quantity("quantile", "", "quantile", SCOPES, "Quantiles", _NAME)
SUM = Quantity("total", "sum of {attribute}", "count", (*_OF_MEAN, "totals"), "Totals")
SHARE = Quantity("share", "{value}", "share", _OF_VALUE, "Attributes", _NAME, _QUOTED, True)
OTHER = Quantity("other_share", "(all other values)", "share", SCOPES, "Attributes", _NAME)
COUNT = Quantity("count", "{value}", "count", (*_OF_VALUE, "totals"), "Totals", f"nodes by {_NAME}")


def summaries(fit: Fit, findings: Findings) -> Iterator[Row]:
    for name, variable in fit.variables.items():
        valued = fit.nodes.where(variable.present)
        if not len(valued.weighting.rows):
            continue
        missing = int((fit.counted & ~variable.present).sum())
        if isinstance(variable, Categories):
            yield from _of_categories(name, variable, valued, missing)
        else:
            yield from _of_numbers(name, variable, valued, missing)
            _check_tail(name, variable, valued, findings)


def _of_numbers(name: str, numbers: Numbers, valued: Weighted, missing: int) -> Iterator[Row]:
    quantiles = valued.quantiles(numbers.values)
    # Three digits would show every mean of years as 2,003.
    resolution = float(np.ptp([quantile.raw or 0 for quantile in quantiles.values()])) / 10
    mean = valued.mean(numbers.values)
    yield MEAN.row(mean, attribute=name, missing=missing, resolution=resolution)
    yield from (QUANTILE.row(it, attribute=name, value=share) for share, it in quantiles.items())
    if total := valued.total(numbers.values):
        yield SUM.row(total, attribute=name)


def _of_categories(name: str, values: Categories, valued: Weighted, missing: int) -> Iterator[Row]:
    labels, codes = values.largest(valued.row_weights, MAX_SHARES)
    *shares, other = valued.shares(codes, len(labels) + 1)
    for label, share in zip(labels, shares, strict=True):
        yield SHARE.row(share, attribute=name, value=label, missing=missing)
    if other.estimate > 0:
        yield OTHER.row(other, attribute=name, missing=missing)
    for label, count in zip(labels, valued.counts(codes, len(labels) + 1), strict=False):
        yield COUNT.row(count, attribute=name, value=label)


def _check_tail(name: str, numbers: Numbers, valued: Weighted, findings: Findings) -> None:
    """Name a mean that one node decides: the next such node may be far larger."""
    parts = np.abs(valued.row_weights * numbers.values)
    if valued.weighting.df and valued.used.sum() >= _FEWEST_FOR_TAIL and parts.any():
        share, scope = parts.max() / parts.sum(), [f"attributes.{name}"]
        findings.judge("heavy-tail", share, scope=scope, attribute=name, share=share)
