"""Run the statistics on an analysis, and judge their rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import msgspec
import numpy as np

from estimation.analysis import groups
from estimation.analysis.preparing import Analysis, analyse
from estimation.analysis.rivals import weigh_rivals
from estimation.analysis.views import in_released_order, result_tree
from estimation.base.errors import InputError
from estimation.base.options import suggest
from estimation.checks.experience import error_range
from estimation.findings import Findings
from estimation.model.interim import Interim
from estimation.model.results import Diagnostics, ResultData
from estimation.model.rows import Row
from estimation.model.sample import SampleData
from estimation.statistics import HEADLINE, STATISTICS, Statistic, degree
from estimation.topology import estimate_topology
from estimation.weighting.fit import Fit
from estimation.weighting.intervals import FEWEST_NODES_FOR_INTERVAL
from estimation.weighting.weighting import ALLOWANCES, SCATTER


def summarise(
    analysis: Analysis,
    statistics: Sequence[Statistic] = STATISTICS,
    *,
    itemise: bool = False,
    kind: type[ResultData] = ResultData,
) -> Any:
    """A result of this `kind`. With `itemise`, rows say what their intervals are made of."""
    options, samples, fit = analysis.options, analysis.samples, analysis.fit
    rows, reference = _all_rows(analysis, statistics)
    mean = next(row for row in rows if row.quantity is degree.MEAN)
    likely, topology = None, {}
    if options.where is None:
        models = [part.model for part in analysis.parts]
        likely = error_range(models, mean.estimate, analysis.findings)
        if len(samples) == 1 and statistics is not HEADLINE:
            topology = estimate_topology(samples[0], anchor=options.anchor)
    judge = analysis.judge()
    rows = in_released_order(judge.judged(_itemised(rows, fit, statistics) if itemise else rows))
    left_out = {status: count for status, count in analysis.outcomes.items() if status != "ok"}
    left_out["too-large"] -= int((analysis.whole.counted & ~fit.fetched).sum())
    result = kind(
        **judge.explain(mean.scopes, has_interval=mean.low is not None),
        **result_tree(rows, options.where, reference),
        method="+".join(dict.fromkeys(one.method for one in samples)),
        sample_size=int(fit.fetched.sum()),
        population=fit.estimand.sentence(left_out, analysis.outcomes.total()),
        estimator=fit.estimator.name,
        level=options.level,
        mean_degree_range=likely,
        graph_size_note=fit.size_note,
        stated_graph_size=options.graph_size,
        by=options.by,
        topology=topology,
        diagnostics=Diagnostics(**analysis.findings.diagnostics),
        outcomes=dict(analysis.outcomes),
    )
    vars(result).update(_rows=tuple(rows), _estimator=fit.estimator)
    return result


def interim_estimate(sample: SampleData, tickets: int) -> Interim:
    """The estimate that a running crawl's precision is about: of several shares, the least precise.

    Raises:
        InputError: The sample has no such attribute, or nothing to estimate from.
    """
    name, result = sample.manifest.settings.precision_of, summarise(analyse([sample]), HEADLINE)
    wanted = ("mean_degree", "mean", "share")
    rows = [row for row in result._rows if row.quantity.name in wanted and row.attribute == name]
    if not rows:
        raise InputError(
            f"--precision-of names {name!r}, which is no attribute with a mean or shares. "
            f"{suggest(str(name), result.attributes)}"
        )
    return max((_look(row, tickets) for row in rows), key=lambda look: look.precision or 1)


def _look(row: Row, tickets: int) -> Interim:
    of, unit, precision = f"mean {row.attribute or 'degree'}", abs(row.estimate), None
    if row.value is not None:
        of, unit = f"share of {row.attribute} = {row.value}", 1
    if row.low is not None and row.high is not None and unit:
        precision = max(row.high - row.estimate, row.estimate - row.low) / unit
    numbers = {name: getattr(row, name) for name in ("estimate", "low", "high", "verdict")}
    return Interim(tickets=tickets, of=of, precision=precision, **numbers)


def _all_rows(analysis: Analysis, statistics: Sequence[Statistic]) -> tuple[list[Row], str | None]:
    """The rows, and the group that the others are set against."""
    estimate = partial(_estimates, statistics)
    rows = weigh_rivals(analysis, estimate(analysis), estimate)
    reference, differences = groups.differences(analysis, rows)
    if analysis.fit.weighting.df:
        _explain_withheld(rows, analysis.findings)
    return rows + differences, reference


def _estimates(statistics: Sequence[Statistic], analysis: Analysis) -> list[Row]:
    fit, findings = analysis.fit, analysis.findings
    by_group = [statistic for statistic in statistics if statistic.by_group]
    return [
        *_rows_of(by_group, fit, findings),
        *groups.groups(analysis, by_group),
        *_rows_of([it for it in statistics if not it.by_group], fit, findings),
        *groups.subpopulation(analysis),
    ]


def _rows_of(statistics: Sequence[Statistic], fit: Fit, findings: Findings) -> list[Row]:
    return [row for statistic in statistics for row in statistic.rows(fit, findings)]


def _explain_withheld(rows: list[Row], findings: Findings) -> None:
    """Say why an estimate has no interval, where the sample's other estimates have one."""
    bare, least = [row for row in rows if row.low is None], FEWEST_NODES_FOR_INTERVAL
    for row in bare:
        if row.quantity.subject and row.group is None:
            scope = f"attributes.{row.attribute}" if row.attribute else row.quantity.name
            subject = row.quantity.subject.format(attribute=row.attribute)
            findings.add("interval-withheld", scope=[scope], subject=subject, least=least)
    in_groups = [row for row in bare if row.group is not None]
    if scopes := [f"groups.{row.group}" for row in in_groups if row.quantity is degree.MEAN]:
        findings.add("groups-without-interval", scope=scopes, groups=len(scopes), least=least)


def _itemised(rows: list[Row], fit: Fit, statistics: Sequence[Statistic]) -> list[Row]:
    """The rows with their `parts`: what each allowance in turn adds to the scatter's interval."""
    weightings = [fit.weighting, *([fit.size.weighting] if fit.size else [])]
    in_use = {"autocorrelation", "rare values", "assumptions"}.union(
        *(it.scales for it in weightings)
    )
    names = [name for name in ALLOWANCES if name in in_use]
    stages = [
        {
            row.key: _width(row)
            for row in _rows_of(statistics, replace(fit, waived=frozenset(names[n:])), Findings())
        }
        for n in range(len(names))
    ]

    def with_parts(row: Row) -> Row:
        if row.group is not None or row.key not in stages[0] or not _width(row):
            return row
        widths = np.array([0, *(stage[row.key] for stage in stages), _width(row)]) / _width(row)
        parts = dict(zip((SCATTER, *names), np.diff(widths).tolist(), strict=True))
        return msgspec.structs.replace(row, parts=parts)

    return list(map(with_parts, rows))


def _width(row: Row) -> float:
    return (row.high or 0) - (row.low or 0)
