"""An interval for a statistic of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from estimation.analysis.jackknife import Replicated, replicate
from estimation.analysis.options import Definitions, Options
from estimation.analysis.preparing import analyse
from estimation.api.loading import changed, load
from estimation.api.sample import Sample
from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.base.public import public
from estimation.findings import Findings
from estimation.model.findings import Finding
from estimation.model.rows import Estimated, Verdict
from estimation.reading.files.options import Column, FilePath
from estimation.reading.options import CrawlOptions
from estimation.report import summary

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Statistic:
    """What `jackknife` returns. Its numbers have the form that the statistic gave.

    For one number they are floats, and None where there is no interval. For several they are an
    array, or a Series if the values had names, with NaN there.
    """

    estimate: Any
    low: Any
    high: Any
    standard_error: Any
    level: float
    verdict: Verdict
    """Of several values, the worst. `to_pandas` has each one's."""
    reasons: tuple[str, ...]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    _replicated: Replicated

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each value, with estimate, low, high, standard_error and verdict."""
        import pandas

        found = self._replicated
        numbers = {
            "estimate": found.replicates[0],
            "low": found.limits[:, 0],
            "high": found.limits[:, 1],
        }
        columns = {**numbers, "standard_error": found.errors, "verdict": found.verdicts}
        return pandas.DataFrame(columns, index=found.names)

    def __repr__(self) -> str:
        values = "; ".join(
            f"{row.label} {row.corrected}".strip() + f" [{row.interval}]" * bool(row.interval)
            for row in self._lines()
        )
        return f"<Statistic: {self.verdict}; {values}>"

    def _repr_html_(self) -> str:
        from estimation.report.cells import judged_cell

        shown, titles = (
            [summary.Section("", self._lines())],
            ["estimate", f"{100 * self.level:g}% interval"],
        )
        return judged_cell(
            "Your statistic",
            self,
            self.notes,
            shown,
            titles,
            lambda row: [row.corrected, row.interval],
        )

    def _lines(self) -> list[summary.Line]:
        found, lines = self._replicated, []
        for place, value in enumerate(found.replicates[0]):
            label = str(found.names[place]) if found.names else str(place) * (len(found.limits) > 1)
            low, high = (None if np.isnan(limit) else limit for limit in found.limits[place])
            _, text, interval = summary.number_texts(Estimated(None, value, low, high))
            label, verdict = label and summary.label_of(label), found.verdicts[place]
            lines.append(
                summary.Line(label=label, corrected=text, interval=interval, verdict=verdict)
            )
        return lines


@public(Options, CrawlOptions)
def jackknife(
    sample: Sample | FilePath | Any,
    statistic: Callable[["pandas.DataFrame", FloatArray], Any],
    *,
    attributes: FilePath | Any | None = None,
    id_column: Column | None = None,
    define: Definitions | None = None,
    where: str | None = None,
    positive: bool = False,
    level: float = 0.95,
    graph_size: int | None = None,
    fraction: float | None = None,
    exact_size: bool = False,
    burn_in: float | None = None,
    weights: str | None = None,
    method: str | None = None,
) -> Statistic:
    """Give any function of the nodes and their weights an interval and a verdict.

    It is called once for the whole sample, and once for each replicate: the weights as they would
    be without one block of the walk. That suits smooth statistics, such as means, ratios,
    correlations and regression coefficients. It does not suit a median or a maximum.

    Args:
        sample: As for `estimate`. For more ways to read another program's file, use `read_sample`.
        statistic: Takes a DataFrame with `node`, `degree` and the attributes, and an array with a
            weight for each row. Returns a number, or a list, array, dict or Series of numbers.
            Weights sum to the population's size if that is known, and otherwise to 1. Some are 0,
            and for a skim walk some are negative.
        positive: The statistic cannot be negative, so let its interval lean upward, as that of
            the mean degree does.

    Returns:
        The `estimate`, `low`, `high` and `standard_error`, and a `verdict` with its `reasons`.

    Raises:
        InputError: As for `estimate`, or the statistic gives no number for the whole sample.

    Example:
        >>> def hub_share(nodes, weights):
        ...     return weights[nodes["degree"] >= 10].sum() / weights.sum()
        >>> sample = faircrawl.simulate(graph, method="nbrw", budget=800)
        >>> own = faircrawl.jackknife(sample, hub_share)
        >>> round(own.estimate, 1), own.low < own.estimate < own.high, own.verdict
        (0.1, True, 'reliable')
    """
    given = changed(locals())
    if not callable(statistic):
        raise InputError(
            "The statistic must be a function of the nodes and their weights, such as "
            'lambda nodes, weights: numpy.average(nodes["degree"], weights=weights).'
        )
    analysis = analyse(load(sample, given, findings := Findings()), findings, **given)
    found = replicate(analysis, statistic, positive=positive)
    return Statistic(
        **found.sentences,
        estimate=_shaped(found.replicates[0], found),
        low=_shaped(found.limits[:, 0], found),
        high=_shaped(found.limits[:, 1], found),
        standard_error=_shaped(found.errors, found),
        level=analysis.options.level,
        _replicated=found,
    )


def _shaped(values: FloatArray, found: Replicated) -> Any:
    if found.names is not None:
        import pandas

        return pandas.Series(values, index=found.names)
    if found.is_single:
        return None if np.isnan(values[0]) else float(values[0])
    return values
