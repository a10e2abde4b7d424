"""Turn findings into verdicts: one for each estimate, and one for the whole.

A finding bears on an estimate if its scope is empty, or shares a name with the estimate's scopes.
A group's mean age has the scopes `groups`, `groups.VALUE`, `attributes`, `attributes.age` and
`attributes.age.mean`, and those of the attribute that forms the groups.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import msgspec

from estimation.findings import Findings
from estimation.model.findings import Finding
from estimation.model.rows import Row, Verdict

_WHY_NO_INTERVAL = ("interval-withheld", "statistic-failed", "statistic-without-interval")
_JOINED_BY: dict[str, Any] = {
    **dict.fromkeys(("walkers", "steps", "burn_in_steps", "effective_sample_size"), sum),
    "mutual_share": min,
    "assumptions": lambda parts: {
        name: all(part.get(name, True) for part in parts) for each in parts for name in each
    },
}


class Judge:
    def __init__(self, findings: Findings, *, size_is_stated: bool) -> None:
        self._findings, self._size_is_stated = findings, size_is_stated
        self.objections = findings.of("fault", "assumption")
        """The findings that can keep an estimate from being reliable."""

    def bears(self, finding: Finding, scopes: Collection[str]) -> bool:
        # Counts and sums rest on the estimated size unless one was stated.
        on_size = "totals" in scopes and not self._size_is_stated and "graph_size" in finding.scope
        return not finding.scope or on_size or any(name in scopes for name in finding.scope)

    def verdict(self, scopes: Collection[str], *, has_interval: bool) -> Verdict:
        """The verdict on an estimate. One whose error is not measured is at best model-based."""
        severities = {one.severity for one in self.objections if self.bears(one, scopes)}
        if "fault" in severities or not (severities or has_interval):
            return "unreliable"
        return "model-based" if severities else "reliable"

    def judged(self, rows: Iterable[Row]) -> list[Row]:
        """The rows with their verdicts."""
        return [
            msgspec.structs.replace(
                row, verdict=self.verdict(row.scopes, has_interval=row.low is not None)
            )
            for row in rows
        ]

    def explain(self, scopes: Collection[str], *, has_interval: bool) -> dict[str, Any]:
        """A result's verdict and sentences. Objections to its other estimates become warnings."""
        findings, verdict = self._findings, self.verdict(scopes, has_interval=has_interval)
        reasons = [one for one in self.objections if self.bears(one, scopes)]
        if any(one.severity == "assumption" for one in reasons):
            reasons += [one for one in findings.of("assumption") if one not in reasons]
        narrower = [one for one in self.objections if one not in reasons]
        advising = findings.of("assumption", "fault", "advice")
        if verdict == "unreliable":
            reasons = reasons or self._why_no_interval(scopes)
            advising = [one for one in reasons if one.severity == "note"] + findings.of("fault")
        elif verdict == "reliable":
            contested = {name for one in narrower for name in one.scope}
            reasons = [one for one in findings.of("assurance") if contested.isdisjoint(one.scope)]
        return {
            "verdict": verdict,
            "reasons": tuple(one.message for one in reasons),
            "advice": tuple(dict.fromkeys(one.advice for one in advising if one.advice)),
            "warnings": tuple(one.message for one in narrower + findings.of("warning")),
            "notes": tuple(one.message for one in findings.of("note") if one not in reasons),
            "findings": tuple(
                one for one in findings.found if one.severity != "assurance" or one in reasons
            ),
        }

    def _why_no_interval(self, scopes: Collection[str]) -> list[Finding]:
        found = self._findings.found
        if said := [it for it in found if it.code in _WHY_NO_INTERVAL and self.bears(it, scopes)]:
            return said
        self._findings.add("error-unmeasured")
        return found[-1:]


def join_findings(parts: list[Findings]) -> Findings:
    """The findings of all samples, each sentence once, and marked if it is not about all."""
    joined = Findings(diagnostics=_joint_diagnostics([part.diagnostics for part in parts]))
    holders: dict[object, tuple[Finding, list[int]]] = {}
    for number, part in enumerate(parts, 1):
        for finding in part.found:
            holders.setdefault((finding.message, finding.scope), (finding, []))[1].append(number)
    for finding, numbers in holders.values():
        if len(numbers) < len(parts) and finding.severity != "advice":
            message = f"Sample {', '.join(map(str, numbers))}: {finding.message}"
            finding = replace(finding, message=message, samples=tuple(numbers))
        joined.found.append(finding)
    return joined


def _joint_diagnostics(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """Counts add up, and of any other figure the worst stands for all."""
    joint = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        if values := [part[name] for part in parts if part.get(name) is not None]:
            joint[name] = _JOINED_BY.get(name, max)(values)
    return joint


def widen_scopes(findings: Findings, sources: dict[str, list[str]], where: str | None) -> None:
    """Extend an objection to a column to those defined by it, and to all if `where` reads it."""
    for name, columns in sources.items():
        read = {f"attributes.{column}" for column in columns}
        read |= {"mean_degree", "degree_distribution"} if "degree" in columns else set()
        read |= {"attributes", f"attributes.{name}"} if name == where else set()
        for place, one in enumerate(findings.found):
            if one.severity in ("fault", "assumption") and read.intersection(one.scope):
                scope = () if name == where else (*one.scope, f"attributes.{name}")
                findings.found[place] = replace(one, scope=tuple(dict.fromkeys(scope)))
