"""Set two crawls against each other."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from estimation.analysis.comparison import compare_results
from estimation.analysis.options import Definitions, Options
from estimation.analysis.pooling import check_estimands
from estimation.analysis.preparing import analyse, is_same_crawl
from estimation.api.loading import changed, load
from estimation.api.results import Comparison, Result, result_of
from estimation.api.sample import Sample
from estimation.base.errors import InputError
from estimation.base.public import public
from estimation.designs import DESIGNS
from estimation.findings import Findings
from estimation.model.estimand import Estimand
from estimation.model.sample import SampleData
from estimation.reading.files.options import Column, FilePath
from estimation.reading.options import CrawlOptions


@public(Options, CrawlOptions)
def compare(
    first: Result | Sample | FilePath | Any,
    second: Result | Sample | FilePath | Any,
    *,
    attributes: FilePath | Any | None = None,
    id_column: Column | None = None,
    define: Definitions | None = None,
    where: str | None = None,
    by: str | None = None,
    level: float = 0.95,
    graph_size: int | None = None,
    exact_size: bool = False,
    burn_in: float | None = None,
    weights: str | None = None,
    method: str | None = None,
) -> Comparison:
    """How a second crawl differs from a first: of another date, or of another graph.

    The options hold for both. Where each needs its own, estimate each and compare the results.

    Args:
        first: A result, or anything that `estimate` takes.
        second: The same. The two are taken to be independent.

    Returns:
        Each estimate of the second minus that of the first, with an interval and a verdict.

    Raises:
        InputError: As for `estimate`, or an option is given beside a result.

    Example:
        >>> pair = [faircrawl.simulate(graph, method="nbrw", budget=800, seed=s) for s in (1, 2)]
        >>> change = faircrawl.compare(*pair).mean_degree
        >>> change.low < 0 < change.high
        True
    """
    given = changed(locals())
    if given and isinstance(first, Result) | isinstance(second, Result):
        raise InputError(
            f"A result is already estimated, so {next(iter(given))} cannot apply to it. Pass that "
            "to `estimate`, or compare the samples."
        )
    sides = {"first": first, "second": second}
    loaded = {which: _load(source, given, which) for which, source in sides.items()}
    samples, others = (samples for samples, _ in loaded.values())
    declared = any(DESIGNS[one.method].degree == "declared" for one in samples + others)
    declared |= any(it.degree == "declared" for it in _estimands(first) + _estimands(second))
    before, after = (
        source if isinstance(source, Result) else _estimate(*loaded[which], declared, given, which)
        for which, source in sides.items()
    )
    findings = Findings()
    if any(is_same_crawl(one, other) for one in samples for other in others):
        findings.add("same-crawl")
    estimands = _estimands(before) + _estimands(after)
    check_estimands(estimands, findings)
    if len({it.links for it in estimands}) > 1:
        findings.add("populations-differ", what="kinds of links")
    if len({it.shown for it in estimands}) > 1:
        findings.add("populations-differ", what="populations")
    if len({it.degree for it in estimands}) > 1:
        findings.add("degrees-differ")
    comparison: Comparison = compare_results(before, after, findings, Comparison)
    return comparison


def _estimands(source: object) -> tuple[Estimand, ...]:
    return source._estimands if isinstance(source, Result) else ()


@contextmanager
def _naming(which: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the {which} crawl: {error}") from None


def _load(source: Any, given: dict[str, Any], which: str) -> tuple[list[SampleData], Findings]:
    with _naming(which):
        findings = Findings()
        return [] if isinstance(source, Result) else load(source, given, findings), findings


def _estimate(
    samples: list[SampleData], findings: Findings, declared: bool, given: dict[str, Any], which: str
) -> Result:
    with _naming(which):
        return result_of(analyse(samples, findings, declared=declared, **given))
