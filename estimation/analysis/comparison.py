"""Set two results against each other."""

from dataclasses import replace
from typing import Any

import msgspec

from estimation.analysis.differences import difference, matched
from estimation.analysis.views import comparison_tree
from estimation.base.errors import InputError
from estimation.findings import Findings
from estimation.findings.judge import Judge
from estimation.model.findings import Severity
from estimation.model.results import ComparisonData, ResultData
from estimation.model.rows import Row, Verdict

_WORST_FIRST: list[Verdict] = ["unreliable", "model-based", "reliable"]
_MOST_NAMED = 8


def compare_results(
    first: ResultData, second: ResultData, findings: Findings, kind: type[ComparisonData]
) -> Any:
    """A comparison of this `kind`. `findings` are those about the pair, and more are added."""
    if first.level != second.level:
        raise InputError(
            f"The results have the levels {first.level} and {second.level}. Estimate both at one."
        )
    _note_mismatches(first, second, findings)
    findings.add("many-differences", percent=100 * (1 - first.level))
    rows, judge = [], Judge(findings, size_is_stated=True)
    for group in (None, *(first.groups if first.by == second.by else ())):
        for pair in matched(_rows_in(first, group), _rows_in(second, group)):
            ceiling = judge.verdict(pair[0].scopes, has_interval=True)
            verdict = min(pair[0].verdict, pair[1].verdict, ceiling, key=_WORST_FIRST.index)
            rows.append(msgspec.structs.replace(difference(*pair), verdict=verdict))
    tree = comparison_tree(rows, first._rows, second._rows)
    comparison = kind(
        **_sentences(first, second, findings, tree["mean_degree"].verdict),
        **tree,
        level=first.level,
        by=first.by if tree["groups"] else None,
    )
    vars(comparison).update(_rows=tuple(rows))
    return comparison


def _rows_in(result: ResultData, group: str | None) -> list[Row]:
    return [row for row in result._rows if row.group == group and row.minus is None]


def _note_mismatches(first: ResultData, second: ResultData, findings: Findings) -> None:
    wheres = [one.subpopulation and one.subpopulation.where for one in (first, second)]
    if wheres[0] != wheres[1]:
        findings.add("populations-differ", what="conditions")
    methods = ["calibrated " * (it.estimator == "calibrated") + it.method for it in (first, second)]
    if methods[0] != methods[1]:
        findings.add("methods-differ", first=methods[0], second=methods[1])
    before, after = first.attributes, second.attributes
    unmatched = sorted(before.keys() ^ after.keys())
    for name in filter(after.__contains__, before):
        if type(before[name]) is not type(after[name]):
            unmatched.append(name)
        else:
            values, others = (set(getattr(it[name], "shares", ())) for it in (before, after))
            unmatched += (f"{name} = {value}" for value in sorted(values ^ others))
    if unmatched:
        names = ", ".join(map(repr, unmatched[:_MOST_NAMED]))
        findings.add("not-in-both", count=len(unmatched), names=names)


def _sentences(
    first: ResultData, second: ResultData, findings: Findings, verdict: Verdict
) -> dict[str, Any]:
    """What was said of each crawl, marked by which, and what is said of the pair."""

    def marked(before: tuple[str, ...], after: tuple[str, ...]) -> list[str]:
        which = dict.fromkeys(before, "First")
        which |= {said: "Both" if said in before else "Second" for said in after}
        return [f"{crawl}: {said}" for said, crawl in which.items()]

    def own(severity: Severity) -> list[str]:
        return [one.message for one in findings.of(severity)]

    if verdict == "reliable":
        findings.add("both-reliable")
    objections = [one.reasons if one.verdict != "reliable" else () for one in (first, second)]
    earlier = [
        replace(finding, samples=(number,))
        for number, one in enumerate((first, second), 1)
        for finding in one.findings
    ]
    advice = [*(one.advice for one in findings.found if one.advice), *first.advice, *second.advice]
    return {
        "verdict": verdict,
        "reasons": (*own("fault"), *marked(*objections), *own("assurance")),
        "advice": tuple(dict.fromkeys(advice)),
        "warnings": (*own("warning"), *marked(first.warnings, second.warnings)),
        "notes": tuple(own("note")),
        "findings": (*findings.found, *earlier),
    }
