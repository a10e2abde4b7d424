"""The statistics. Each yields rows from a `Fit`, and knows neither the sample nor its design."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from estimation.findings import Findings
from estimation.model.rows import Row
from estimation.statistics import attributes, clustering, degree, links, size
from estimation.weighting.fit import Fit


class Statistic(NamedTuple):
    rows: Callable[[Fit, Findings], Iterable[Row]]
    by_group: bool = False
    """Whether each group of `by` gets it too."""


HEADLINE = (
    Statistic(degree.mean, by_group=True),
    Statistic(attributes.summaries, by_group=True),
    Statistic(degree.mean_listed),
    Statistic(size.nodes),
)
"""Those that a running crawl is watched by."""

STATISTICS = (
    *HEADLINE,
    Statistic(size.edges),
    Statistic(clustering.average),
    Statistic(links.reciprocity),
    Statistic(links.assortativity),
    Statistic(degree.distribution),
)
