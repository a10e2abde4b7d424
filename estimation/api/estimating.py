"""From samples or files to a result, and to its report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from estimation.analysis.options import Definitions, Options
from estimation.analysis.preparing import analyse
from estimation.api.loading import changed, load
from estimation.api.results import Result, result_of
from estimation.api.sample import Sample
from estimation.base.public import public
from estimation.findings import Findings
from estimation.reading.files.options import Column, FilePath
from estimation.reading.options import CrawlOptions


@public(Options, CrawlOptions)
def estimate(
    sample: Sample | FilePath | Any,
    *,
    graph_size: int | None = None,
    fraction: float | None = None,
    exact_size: bool = False,
    burn_in: float | None = None,
    weights: str | None = None,
    level: float = 0.95,
    define: Definitions | None = None,
    where: str | None = None,
    by: str | None = None,
    reference: str | int | bool | None = None,
    anchor: str | None = None,
    method: str | None = None,
    layout: str | None = None,
    columns: str | Sequence[str] | None = None,
    degree_column: Column | None = None,
    neighbors_column: Column | None = None,
    walker_column: Column | None = None,
    count_column: Column | None = None,
    fetched: FilePath | None = None,
    directed: bool = False,
    drop_invalid: bool = False,
    odd_lines: str | None = None,
    attributes: FilePath | Any | None = None,
    id_column: Column | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Result:
    """Correct a crawl's bias, and say how far to trust the result.

    Args:
        sample: A `Sample`, or anything that `read_sample` takes: a dump's path, a file, a table. A
            list of these must be independent crawls of one graph, which are estimated together.
        attributes: A table of labels to join to the nodes by id: a file, or a pandas, Polars or
            Arrow table.
        define: New attributes, each as `name = SQL expression`, or a dict of names to expressions.

    Returns:
        The estimates with their intervals, and a verdict with its reasons.

    Raises:
        InputError: An option is out of range, or the sample cannot be read or holds no data.

    Example:
        >>> result = faircrawl.estimate(faircrawl.simulate(graph, method="nbrw", budget=800))
        >>> round(result.mean_degree.estimate), result.mean_degree.raw > 10, result.verdict
        (6, True, 'reliable')
    """
    return estimate_given(sample, changed(locals()))


@public(Options, CrawlOptions)
def write_report(
    sample: Sample | FilePath | Any,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    graph_size: int | None = None,
    fraction: float | None = None,
    exact_size: bool = False,
    burn_in: float | None = None,
    weights: str | None = None,
    level: float = 0.95,
    define: Definitions | None = None,
    where: str | None = None,
    by: str | None = None,
    reference: str | int | bool | None = None,
    anchor: str | None = None,
    method: str | None = None,
    layout: str | None = None,
    columns: str | Sequence[str] | None = None,
    degree_column: Column | None = None,
    neighbors_column: Column | None = None,
    walker_column: Column | None = None,
    count_column: Column | None = None,
    fetched: FilePath | None = None,
    directed: bool = False,
    drop_invalid: bool = False,
    odd_lines: str | None = None,
    attributes: FilePath | Any | None = None,
    id_column: Column | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Result:
    """Estimate, and write the result as one HTML page.

    Args:
        sample: As for `estimate`.
        path: The page. An earlier report there is replaced.
        title: The page's heading. By default, the source's name.

    Returns:
        What `estimate` returns.

    Raises:
        InputError: As for `estimate`, or `path` cannot be written or holds something else.

    Example:
        >>> sample = faircrawl.simulate(graph, method="nbrw", budget=800)
        >>> faircrawl.write_report(sample, "report.html").verdict
        'reliable'
    """
    given = changed(locals())
    from estimation.report.page import check_report_path, write_page

    check_report_path(path := Path(path).expanduser())
    samples = load(sample, given, findings := Findings())
    result = result_of(analyse(samples, findings, **given), itemise=True)
    sources = sample if isinstance(sample, list | tuple) else [sample]
    text = result.methods_text
    write_page(path, result, samples, sources=sources, options=given, title=title, methods=text)
    return result


def estimate_given(sample: Any, given: dict[str, Any], *, itemise: bool = False) -> Result:
    samples = load(sample, given, findings := Findings())
    return result_of(analyse(samples, findings, **given), itemise=itemise)
