"""Judge each failing assumption by its effect on each estimate, against that estimate's interval.

A check that finds an assumption to fail, or cannot rule that out, gives *rival* weights that do
without it. Every statistic is computed again under them. An interval then widens to reach beyond
the rival's value, and where that lies far outside it and not by chance, the estimate fails.
"""

from collections.abc import Callable
from dataclasses import replace
from math import hypot
from typing import NamedTuple

import msgspec
import numpy as np

from estimation.analysis.preparing import Analysis
from estimation.findings import Findings, Rival, grade
from estimation.model.rows import Row
from estimation.weighting.weighting import SCATTER, Weighting

_REACH = 3
"""An interval allows for this many times the shift, since a rival sees only a part of the harm."""


class _Effect(NamedTuple):
    row: Row
    """With its interval widened."""
    shift: float = 0
    """Over that side of the interval as it was."""
    is_grave: bool = False


def weigh_rivals(
    analysis: Analysis, rows: list[Row], estimate: Callable[[Analysis], list[Row]]
) -> list[Row]:
    """The rows with room for each rival. `estimate` gives them for any analysis."""
    for rival in analysis.findings.rivals:
        # Links are sampled apart from nodes, so a rival's weights say nothing of them.
        whole = replace(analysis.whole, **rival.changes, links=lambda: "few", moves=list)
        theirs = estimate(replace(analysis, whole=whole, findings=Findings()))
        by_key = {(row.key, row.group): row for row in theirs}
        effects = [_effect(row, by_key.get((row.key, row.group)), rival, analysis) for row in rows]
        _report(rival, effects, analysis.findings)
        rows = [effect.row for effect in effects]
    return rows


def _effect(row: Row, theirs: Row | None, rival: Rival, analysis: Analysis) -> _Effect:
    if theirs is None or row.low is None or row.high is None:
        return _Effect(row)
    fit, shift = analysis.whole, theirs.estimate - row.estimate
    weighting = fit.size.weighting if fit.size and "graph_size" in row.scopes else fit.weighting
    if not (weighting.df and np.isfinite(shift)):
        return _Effect(row)
    error = _error_of_shift(row, theirs, weighting)
    is_clear = error is not None and bool(grade("shift-by-chance", abs(shift) / (error + 1e-300)))
    if not (is_clear or rival.is_plausible):
        return _Effect(row)
    below, above = row.estimate - row.low, row.high - row.estimate
    low = row.estimate - hypot(below, _REACH * min(shift, 0))
    high = row.estimate + hypot(above, _REACH * max(shift, 0))
    if row.quantity.scale in ("share", "count") or "mean_degree" in row.scopes:
        low, high = (
            max(low, min(row.low, 0)),
            min(high, 1 if row.quantity.scale == "share" else high),
        )
    relative = abs(shift) / max(above if shift > 0 else below, 1e-300)
    is_grave = (
        is_clear and bool(row.quantity.section or row.group) and bool(grade("effect", relative))
    )
    return _Effect(msgspec.structs.replace(row, low=low, high=high), relative * is_clear, is_grave)


def _error_of_shift(row: Row, theirs: Row, weighting: Weighting) -> float | None:
    """The standard error of the shift, from the blocks that both share. None for a quantile."""
    if row.replicates is None or theirs.replicates is None:
        return None
    count = len(weighting.factors) - weighting.one_sided
    shifts = theirs.replicates[:count] - row.replicates[:count]
    variance = weighting.scales[SCATTER][: count - 1] @ (shifts[1:] - shifts[0]) ** 2
    return float(np.sqrt(variance)) if np.isfinite(variance) else None


def _report(rival: Rival, effects: list[_Effect], findings: Findings) -> None:
    if grave := [effect for effect in effects if effect.is_grave]:
        scopes = [_narrowest(effect.row) for effect in grave]
        # Quantiles have no replicates to judge them by, and go with the mean.
        scopes += ["degree_distribution"] * ("mean_degree" in scopes)
        findings.add(
            rival.code,
            scope=[] if "" in scopes else list(dict.fromkeys(scopes)),
            assumption=rival.assumption,
            remedy=rival.assumption,
            estimates=len(grave),
            effect=max(effect.shift for effect in grave),
            **rival.figures,
        )
    elif rival.is_plausible or any(effect.shift for effect in effects):
        findings.add("assumption-allowed-for", assumption=rival.assumption)


def _narrowest(row: Row) -> str:
    """The scope that reaches this row and as few others as may be, or nothing for all."""
    if row.group is not None:
        return f"groups.{row.group}"
    return row.scopes[-1].removesuffix(".mean") if row.scopes else ""
