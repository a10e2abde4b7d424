"""Results as users get them: with tables, plots and a paragraph for a paper."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from estimation.analysis.options import Options
from estimation.analysis.preparing import Analysis
from estimation.analysis.summarising import summarise
from estimation.base.public import public
from estimation.model.estimand import Estimand
from estimation.model.results import ComparisonData, Estimator, ResultData
from estimation.model.rows import KEYS, Row
from estimation.report.provenance import Crawl, cost_text, crawl_of

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Result(ResultData):
    """Estimates for a graph, each with a verdict on how far to trust it."""

    _crawls: tuple[Crawl, ...] = ()
    _estimands: tuple[Estimand, ...] = ()
    _estimators: tuple[Estimator, ...] = ()
    _options = Options()

    @property
    def methods_text(self) -> str:
        """A paragraph for a paper on how these numbers came about, and then its references."""
        from estimation.report.methods import methods_text

        return methods_text(self, self._crawls, self._estimators, self._options)

    @property
    def cost_text(self) -> str:
        """What the crawls cost, such as `3,120 requests in 2.5 h`. Empty if it was not recorded."""
        return cost_text(self._crawls)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each estimate: what it is of, then raw, estimate, low, high and verdict."""
        return _frame(self._rows, KEYS, ["raw"])

    @public()
    def plot(self, what: str | None = None) -> "Figure":
        """Raw and corrected values with their intervals, as a matplotlib figure.

        Args:
            what: `degree`, `groups`, `links` or an attribute's name. By default, the first eight
                plots of them all.

        Returns:
            A figure that shows in a notebook. Elsewhere, call its `savefig`.

        Raises:
            InputError: There is no such plot.

        Example:
            >>> result = faircrawl.estimate(faircrawl.simulate(graph, method="nbrw", budget=800))
            >>> result.plot("degree").savefig("degrees.pdf")
        """
        from estimation.report.plots import plot_result

        return plot_result(self, what)

    def _repr_html_(self) -> str:
        from estimation.report.cells import result_cell

        return result_cell(self, self.cost_text)


class Comparison(ComparisonData):
    """What `compare` returns: the second crawl minus the first."""

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each difference: what it is of, both values, estimate, low, high, verdict."""
        return _frame(self._rows, ["attribute", "value", "group"], ["first", "second"])

    def plot(self, what: str | None = None) -> "Figure":
        """The differences with their intervals: of `degree`, of one attribute, or of all."""
        from estimation.report.plots import plot_comparison

        return plot_comparison(self, what)

    def _repr_html_(self) -> str:
        from estimation.report.cells import comparison_cell

        return comparison_cell(self)


def result_of(analysis: Analysis, *, itemise: bool = False) -> Result:
    result: Result = summarise(analysis, itemise=itemise, kind=Result)
    result._crawls, result._options = tuple(map(crawl_of, analysis.samples)), analysis.options
    result._estimands = tuple(part.estimand for part in analysis.parts)
    result._estimators = tuple(part.estimator for part in analysis.parts)
    return result


def _frame(rows: Iterable[Row], keys: Iterable[str], before: list[str]) -> "pandas.DataFrame":
    """A table of the rows. `before` are the columns of numbers that precede the estimate."""
    import pandas

    numbers = [*before, "estimate", "low", "high"]
    columns = ["quantity", *keys, *numbers, "verdict"]
    frame = pandas.DataFrame([row.record() for row in rows], columns=columns)
    return frame.astype(dict.fromkeys(numbers, float))
