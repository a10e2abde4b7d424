"""A study's answer in words: which method, and how precise?"""

from collections.abc import Sequence
from math import sqrt

from crawler.study.summary import MethodSummary
from crawler.study.trials import ROUNDING
from estimation.base.display import counted, duration
from estimation.designs import BASELINES

_MOSTLY = 0.8
_LEVEL = 0.95


def answer(summary: Sequence[MethodSummary]) -> str:
    """About the largest budget, and the methods that a crawl can use."""
    limit = max(row.limit for row in summary)
    rows = [row for row in summary if row.limit == limit and row.method not in BASELINES]
    # The error of a method that often gives nothing is that of its lucky runs.
    rows = sorted((it for it in rows if it.with_estimate >= _MOSTLY), key=lambda it: it.rmse)
    if not rows:
        return "No method that a crawl can use gave an estimate in most of its runs."
    best, *others = rows
    spent = counted(limit, "node" if best.max_requests is None else "request")
    if best.seconds is not None:
        spent += f" ({duration(best.seconds)})"
    if best.rmse <= ROUNDING:
        return f"With {spent}, {best.method} read the whole graph. Study a larger one."
    subject = f"{best.method} did best: its" if others else f"{best.method}'s"
    text = f"With {spent}, {subject} mean degree was typically {best.rmse:.1%} off"
    if others:
        text += f", against {others[0].rmse:.1%} for {others[0].method}"
        # An RMSE from n runs is itself uncertain by about 1/sqrt(2n) of its size.
        if others[0].rmse < best.rmse * (1 + 2 / sqrt(best.runs)):
            text += f", a gap that {counted(best.runs, 'run')} cannot tell from luck"
    if best.margin is not None:
        text += f". Its 95% interval was about {best.margin:.1%} either way"
    text += f". {_trust(best)}"
    if not _is_sound(best) and (sound := next(filter(_is_sound, others), None)):
        text += f" For a result to publish, use {sound.method}, at {sound.rmse:.1%}."
    return text


def _trust(row: MethodSummary) -> str:
    if row.model_based > 1 / 2:
        return "Its results rest on a model, so a real crawl would not show how far off it is."
    called = f"It was called reliable in {row.reliable:.0%} of the runs"
    if row.reliable_coverage is not None:
        called += f", and {row.reliable_coverage:.0%} of those intervals held the truth"
    if row.reliable < _MOSTLY:
        return f"{called}, so plan for a larger budget."
    return f"{called}." if _is_sound(row) else f"{called}: too few to trust on a graph like this."


def _is_sound(row: MethodSummary) -> bool:
    """Mostly called reliable, with no more misses than chance explains."""
    if row.reliable < _MOSTLY or row.reliable_coverage is None:
        return row.reliable >= _MOSTLY
    chance = sqrt(_LEVEL * (1 - _LEVEL) / (row.reliable * row.runs))
    return row.reliable_coverage >= _LEVEL - max(2.5 * chance, 0.03)
