"""From samples to a result."""

import os
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.columns import STATUSES
from estimation.errors import InputError
from estimation.inference import attributes, clustering
from estimation.inference.findings import Findings
from estimation.inference.fit import Fit, fit_sample
from estimation.inference.options import make_options
from estimation.inference.statistics import Statistics
from estimation.inference.verdict import check_sample, decide, join_findings
from estimation.inference.weighting import Weighting, pool
from estimation.results import DegreeShare, Diagnostics, Estimate, Result, Total
from estimation.sample import Sample
from estimation.topology import estimate_topology


def estimate(
    sample: "Sample | str | os.PathLike[str] | Any",
    *,
    graph_size: int | None = None,
    fraction: float | None = None,
    method: str | None = None,
    level: float = 0.95,
    burn_in: float | None = None,
    by: str | None = None,
    weights: str | None = None,
    anchor: str | None = None,
    **reading: Any,
) -> Result:
    """Correct a crawl's bias, and say how far to trust the result.

    Args:
        sample: A `Sample`, or anything that `read_sample` takes: a dump's path, a file, a table. A
            list of these must be independent crawls of one graph, which are estimated together.
        graph_size: The number of nodes in the graph. By default, the one that the crawl recorded.
        fraction: In its place, the share of the graph that was crawled.
        method: How another program's crawl was drawn. It is never guessed.
        level: The confidence level of the intervals.
        burn_in: What to drop from the start of each walk: a share below 1 (0.1), or whole steps.
        by: An attribute. Each of its values gets estimates of its own.
        weights: For a traversal: `traversal` for the paper's weights even if there is a calibration
            walk, or `rw` for 1/degree, which with snowball is respondent-driven sampling.
        anchor: For a depth-limited crawl, the fixed node of the `extreme` estimator.
        **reading: Options of `read_sample`.

    Raises:
        InputError: An option is out of range, or the sample cannot be read or holds no data.
    """
    samples = _read_all(sample, method, reading)
    options = make_options(
        samples,
        graph_size=graph_size,
        fraction=fraction,
        level=level,
        burn_in=burn_in,
        weights=weights,
    )
    parts = [Findings(notes=list(one.notes)) for one in samples]
    fits = [fit_sample(one, options, part) for one, part in zip(samples, parts, strict=True)]
    fetched = np.concatenate([one.ok for one in samples])
    degrees = np.concatenate([one.degrees for one in samples])
    grouping = None if by is None else attributes.read_grouping(samples, by, fetched)
    columns, column_notes = attributes.read_columns(samples, fetched)

    outcomes: Counter[str] = Counter()
    for fit, part, first in zip(fits, parts, _first_rows(fits), strict=True):
        own = _count_outcomes(fit.sample)
        outcomes.update(own)
        check_sample(fit, own, attributes.of_rows(columns, first, len(fit.sample)), part)
    findings = join_findings(fits, parts)
    findings.notes += column_notes
    verdict, reasons = decide(findings)

    raw = np.concatenate([fit.raw for fit in fits])
    statistics = Statistics(_pooled(fits, [fit.weighting for fit in fits]), raw, options.level)
    findings.warnings += attributes.heavy_tail_warnings(columns, statistics)
    values = degrees.astype(np.float64)
    groups = {}
    if grouping is not None:
        others = {name: column for name, column in columns.items() if name != by}
        groups = attributes.estimate_groups(grouping, others, statistics, fetched, values)
        if len(groups) == attributes.MAX_GROUPS:
            findings.notes.append(f"Only the {len(groups)} largest groups are estimated.")
    size, size_note = _graph_size(fits, options.level)
    estimators = {fit.estimator for fit in fits}
    return Result(
        method="+".join(dict.fromkeys(one.method for one in samples)),
        sample_size=int(fetched.sum()),
        verdict=verdict,
        reasons=tuple(reasons),
        advice=tuple(dict.fromkeys(findings.remedies or findings.advice)),
        warnings=tuple(findings.warnings),
        notes=tuple(findings.notes),
        population=_population(samples[0], outcomes),
        estimator=estimators.pop() if len(estimators) == 1 else "mixed",
        level=options.level,
        mean_degree=statistics.mean(values),
        graph_size=size,
        graph_size_note=size_note,
        stated_graph_size=options.graph_size,
        edges=statistics.total(values / 2),
        clustering=_clustering(fits, options.level),
        degree_quantiles=statistics.quantiles(values),
        degree_distribution=_degree_distribution(statistics, degrees),
        attributes=attributes.estimate_attributes(columns, statistics, fetched),
        by=by,
        groups=groups,
        topology=estimate_topology(samples[0], anchor=anchor) if len(samples) == 1 else {},
        diagnostics=Diagnostics(**findings.figures),
        outcomes=dict(outcomes),
    )


def row_weights(
    sample: Sample,
    *,
    graph_size: int | None = None,
    fraction: float | None = None,
    burn_in: float | None = None,
    weights: str | None = None,
) -> FloatArray:
    """The weight behind `estimate` for each row of `sample.nodes`, and 0 where it uses none.

    They sum to the population's size where that is stated or estimable, and otherwise to 1.
    """
    options = make_options(
        [sample], graph_size=graph_size, fraction=fraction, burn_in=burn_in, weights=weights
    )
    weighting = fit_sample(sample, options, Findings()).weighting
    found = weighting.by_row(len(sample))
    return found if weighting.sized else found / found.sum()


def _read_all(given: Any, method: str | None, reading: dict[str, Any]) -> list[Sample]:
    sources = list(given) if isinstance(given, list | tuple) else [given]
    if not sources:
        raise InputError("There is nothing to estimate: the list of samples is empty.")
    samples: list[Sample] = []
    for source in sources:
        if not isinstance(source, Sample) or reading or method not in (None, source.method):
            from estimation.readers import read_sample

            source = read_sample(source, method=method, **reading)
        if not len(source):
            raise InputError("There is nothing to estimate: the sample has no nodes yet.")
        samples.append(source)
    for later, one in enumerate(samples):
        for earlier, other in enumerate(samples[:later]):
            if _is_same_crawl(one, other):
                raise InputError(
                    f"Samples {earlier + 1} and {later + 1} are the same crawl, or one continues "
                    "the other. Give it once, and draw further crawls with other seeds or starts."
                )
    return samples


def _is_same_crawl(one: Sample, other: Sample) -> bool:
    rows = min(len(one), len(other), 1_000)
    alike = [(s.method, s.manifest.settings.seed, s.manifest.settings.start) for s in (one, other)]
    return alike[0] == alike[1] and one.nodes["node"][:rows].equals(other.nodes["node"][:rows])


def _count_outcomes(sample: Sample) -> dict[str, int]:
    counts = {
        item["values"]: item["counts"] for item in sample.nodes["status"].value_counts().tolist()
    }
    return {status: counts.get(status, 0) for status in STATUSES}


def _first_rows(fits: list[Fit]) -> list[int]:
    return [0, *np.cumsum([len(fit.sample) for fit in fits[:-1]], dtype=int).tolist()]


def _pooled(fits: list[Fit], parts: list[Weighting]) -> Weighting:
    sizes = np.array([fit.sample.ok.sum() for fit in fits], np.float64)
    return pool(parts, sizes / sizes.sum(), _first_rows(fits))


def _graph_size(fits: list[Fit], level: float) -> tuple[Total | None, str]:
    able = [fit for fit in fits if fit.sizing is not None]
    if not able:
        return None, fits[0].size_note
    ones = np.ones(sum(len(fit.sample) for fit in able))
    sizing = _pooled(able, [fit.sizing for fit in able if fit.sizing is not None])
    size = Statistics(sizing, ones, level).total(ones)
    if size is not None and size.low is not None:
        fetched = float(max(fit.sample.ok.sum() for fit in able))
        size = replace(size, low=min(max(size.low, fetched), size.estimate))
    return size, able[0].size_note


def _clustering(fits: list[Fit], level: float) -> Estimate | None:
    if len(fits) == 1 and fits[0].weighting.exact:
        return clustering.exact_clustering(fits[0].sample)
    walks = [(fit.sample, fit.visits) for fit in fits if fit.visits is not None]
    return clustering.walk_clustering(walks, level)


def _degree_distribution(statistics: Statistics, degrees: IntArray) -> tuple[DegreeShare, ...]:
    seen = np.unique(degrees[statistics.used | (statistics.raw > 0)])
    codes = np.minimum(np.searchsorted(seen, degrees), len(seen) - 1)
    shares = statistics.shares(codes, len(seen))
    return tuple(
        DegreeShare(degree=degree, **vars(share))
        for degree, share in zip(seen.tolist(), shares, strict=True)
    )


def _population(sample: Sample, outcomes: Counter[str]) -> str:
    lost = [f"{count:,} {status}" for status, count in outcomes.items() if count and status != "ok"]
    text = "The nodes that can be reached from the start"
    if sample.method == "uniform":
        text = "The nodes of the whole graph"
    if lost:
        text += (
            f", without the unavailable ones ({', '.join(lost)} of {outcomes.total():,} asked for) "
            "and paths through them. Degrees are as listed, so they count unavailable neighbours"
        )
    shown = sample.manifest.source.population
    return f"{text}." if shown is None else f"{text}. The source shows: {shown}"
