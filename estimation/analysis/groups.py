"""Parts of the population: the nodes that meet `where`, and the groups of `by`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import msgspec

from estimation.analysis.columns import read_grouping
from estimation.analysis.differences import difference, matched
from estimation.analysis.expressions import nearest
from estimation.analysis.preparing import Analysis
from estimation.base.errors import InputError
from estimation.findings import Findings
from estimation.model.rows import Quantity, Row
from estimation.statistics import Statistic

MAX_GROUPS = 50
SHARE_INSIDE = Quantity("subpopulation_share", "share of all nodes", "share", section="Graph")
SIZE_INSIDE = Quantity(
    "subpopulation_size", "nodes that meet the condition", "count", ("totals",), "Graph"
)
GROUP_SHARE = Quantity("group_share", "share of nodes", "share")


def subpopulation(analysis: Analysis) -> Iterator[Row]:
    """How large a part of the graph meets the condition, if there is one."""
    if analysis.options.where is not None:
        decided, inside = analysis.whole.nodes.where(analysis.decided), analysis.inside
        yield SHARE_INSIDE.row(decided.share(inside), nodes=int(inside.sum()))
        yield from (SIZE_INSIDE.row(count) for count in decided.counts(inside * 1, 2)[1:])


def groups(analysis: Analysis, statistics: Sequence[Statistic]) -> Iterator[Row]:
    """For each of the largest groups, its share and its rows of these statistics."""
    if (by := analysis.options.by) is None:
        return
    grouping = read_grouping(analysis.samples, by, analysis.inside)
    others = {name: variable for name, variable in analysis.fit.variables.items() if name != by}
    valued = replace(analysis.fit.where(grouping.present), variables=others)
    if not len(valued.weighting.rows):
        return
    labels, codes = grouping.largest(valued.nodes.row_weights, MAX_GROUPS)
    if len(labels) == MAX_GROUPS:
        analysis.findings.add("groups-cut", groups=len(labels))
    shares = valued.nodes.shares(codes, len(labels) + 1)
    for code, label in enumerate(labels):
        fit = valued.where(codes == code)
        rows = [GROUP_SHARE.row(shares[code], nodes=int(fit.counted.sum()))]
        rows += (row for statistic in statistics for row in statistic.rows(fit, Findings()))
        yield from (_in_group(row, by, label) for row in rows)


def differences(analysis: Analysis, rows: list[Row]) -> tuple[str | None, list[Row]]:
    """The group that the others are set against, and each other group minus that.

    The same walkers saw both, so their errors are correlated.
    """
    found = {label: list(own) for label, own in groupby(rows, lambda row: row.group) if label}
    by, reference = analysis.options.by, analysis.options.reference or next(iter(found), None)
    if reference is None or not found:
        return None, []
    if reference not in found:
        raise InputError(
            f"{by!r} has no group {reference!r} to set the others against. "
            f"{nearest(reference, list(found))}"
        )
    references = found.pop(reference)
    return reference, [
        msgspec.structs.replace(difference(*pair, analysis.fit.weighting), minus=reference)
        for own in found.values()
        for pair in matched(references, own)
    ]


def _in_group(row: Row, by: str, label: str) -> Row:
    scopes = (*row.scopes, "groups", f"groups.{label}")
    scopes += ("attributes", f"attributes.{by}", f"attributes.{by}.{label}")
    scopes += ("group_degrees",) * ("mean_degree" in scopes)
    return msgspec.structs.replace(row, group=label, scopes=scopes)
