"""Findings by their codes: from measurements, through `limits.toml`, to the words in `wording/`.

A message is a format string over the figures. `{n:#node}` gives `2 nodes`, and a figure that has a
table under `phrases` is replaced by the phrase for its value, or for each of its values.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from estimation.base.display import counted
from estimation.model.findings import Finding, Severity


@cache
def catalogue() -> dict[str, Any]:
    """Each code's severity, scope and words, and under `phrases` the parts that vary."""
    entries: dict[str, Any] = {"phrases": {}}
    for file in sorted((files(__name__) / "wording").iterdir(), key=str):
        table = tomllib.loads(file.read_text("utf-8"))
        entries["phrases"] |= table.pop("phrases", {})
        entries |= table
    return entries


@cache
def limits() -> dict[str, Any]:
    return tomllib.loads((files(__name__) / "limits.toml").read_text("utf-8"))


def limit_of(check: str) -> float:
    """The first limit of a check, for a message to name."""
    limit: float = next(iter((limits()[check].get("over") or limits()[check]["under"]).values()))
    return limit


def grade(check: str, value: float) -> str | None:
    """The name of the furthest limit that a measurement passes, if it passes any."""
    entry = limits()[check]
    passed = [name for name, limit in entry.get("over", {}).items() if value > limit]
    passed += [name for name, limit in entry.get("under", {}).items() if value < limit]
    return passed[-1] if passed else None


class _Wording(Formatter):
    def get_value(self, key: Any, arguments: Any, figures: Any) -> Any:
        value, phrases = figures[key], catalogue()["phrases"].get(key)
        if phrases is None:
            return value
        chosen = value if isinstance(value, list) else [value]
        return ("; and that " if key == "assumption" else "; ").join(
            self.format(phrases[str(each).lower()], **figures) for each in chosen
        )

    def format_field(self, value: Any, spec: str) -> str:
        return counted(value, spec[1:]) if spec.startswith("#") else format(value, spec)


@dataclass(frozen=True, eq=False)
class Rival:
    """A fit as it would be without one assumption."""

    assumption: str
    changes: Mapping[str, Any]
    """The fields of the `Fit` that differ. Its weights have the same blocks."""
    is_plausible: bool = True
    """False where the assumption held in a direct test, so that only a clear effect counts."""
    code: str = "assumption-fails"
    figures: Mapping[str, Any] = field(default_factory=dict)
    """The fault that a grave effect is, and its further figures."""


@dataclass
class Findings:
    """Collected as the estimate is made, and then turned into the verdict."""

    found: list[Finding] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    """Fields of `Diagnostics`."""
    tested: set[str] = field(default_factory=set)
    """The assumptions whose checks could run."""
    rivals: list[Rival] = field(default_factory=list)

    def add(self, code: str, /, *, scope: Sequence[str] = (), **figures: Any) -> None:
        entry = catalogue()[code]
        figures = {name: it.item() if hasattr(it, "item") else it for name, it in figures.items()}
        message, advice = (
            _Wording().format(entry.get(key, ""), **figures) for key in ("message", "advice")
        )
        finding = Finding(
            code=code,
            severity=entry["severity"],
            scope=tuple(scope or entry.get("scope", ())),
            figures=figures,
            message=message or advice,
            advice=advice,
        )
        if finding not in self.found:
            self.found.append(finding)

    def judge(self, check: str, value: float, /, **figures: Any) -> bool:
        """Whether a measurement passes a limit. If so, that limit's finding is added."""
        if code := grade(check, value):
            self.add(code, **figures)
        return code is not None

    def weigh(self, assumption: str, changes: Mapping[str, Any], **fields: Any) -> None:
        """Have an assumption judged by the effect of these changes on each estimate."""
        self.tested.add(assumption)
        self.rivals.append(Rival(assumption, changes, **fields))

    def has(self, code: str) -> bool:
        return any(one.code == code for one in self.found)

    def of(self, *severities: Severity) -> list[Finding]:
        return [one for severity in severities for one in self.found if one.severity == severity]
