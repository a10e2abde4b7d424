"""The mean degree, and the distribution of degrees."""

from collections.abc import Iterator

import numpy as np

from estimation.base.arrays import IntArray
from estimation.findings import Findings
from estimation.model.rows import Estimated, Quantity, Row
from estimation.weighting.fit import Fit

_SCOPES = ("degree_distribution",)
MEAN = Quantity(
    "mean_degree",
    "mean degree",
    scopes=("mean_degree",),
    section="Graph",
    subject="the mean degree",
    compared=True,
)
LISTED = Quantity(
    "mean_listed_degree",
    "mean degree within the population",
    scopes=("listed_degree",),
    section="Graph",
    compared=True,
)
QUANTILE = Quantity("degree_quantile", "", "quantile", _SCOPES, "Quantiles", heading="degree")
RANGE = Quantity("degree_range", "{value}", "share", _SCOPES, "Share of nodes by degree")
SHARE = Quantity("degree_share", "{value}", "share", _SCOPES, section="")

_RANGE_STARTS = [*range(6), *(lead * 10**power for power in range(1, 19) for lead in (1, 3))]
"""Each degree up to 4 alone, then 5-9, 10-29, 30-99, 100-299 and so on."""


def mean(fit: Fit, findings: Findings) -> Iterator[Row]:
    yield MEAN.row(fit.nodes.mean(fit.degrees.astype(float)))


def mean_listed(fit: Fit, findings: Findings) -> Iterator[Row]:
    """The mean number of links that lists name in the population, if the declared one differs."""
    if (listed := fit.listed_ratio) is None or fit.estimand.where is not None:
        return
    if findings.judge("listed-degree", abs(listed[0] - 1), listed=listed[0]):
        means = fit.weighting.means(fit.degrees)
        means *= np.append(listed, np.full(len(means) - len(listed), listed[0]))
        raw = float(fit.raw @ fit.degrees / fit.raw.sum() * listed[0])
        limits = fit.nodes.interval(means, positive=True)
        yield LISTED.row(Estimated(raw, float(means[0]), *limits, means))


def distribution(fit: Fit, findings: Findings) -> Iterator[Row]:
    for probability, degree in fit.nodes.quantiles(fit.degrees.astype(float)).items():
        yield QUANTILE.row(degree, value=probability)
    for place, share in _shares(fit, np.searchsorted(_RANGE_STARTS, fit.degrees, "right") - 1):
        first, last = _RANGE_STARTS[place], _RANGE_STARTS[place + 1] - 1
        yield RANGE.row(share, value=str(first) if first == last else f"{first:,} to {last:,}")
    yield from (SHARE.row(share, value=str(degree)) for degree, share in _shares(fit, fit.degrees))


def _shares(fit: Fit, values: IntArray) -> Iterator[tuple[int, Estimated]]:
    seen = np.unique(values[fit.nodes.used | (fit.raw > 0)])
    codes = np.minimum(np.searchsorted(seen, values), len(seen) - 1)
    return zip(seen.tolist(), fit.nodes.shares(codes, len(seen)), strict=True)
