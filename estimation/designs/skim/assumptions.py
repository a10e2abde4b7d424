"""A skim walk takes a source at its word. Test what can be tested, and say what was left out."""

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.findings import Findings
from estimation.model.call_log import AT_HUB, MOVED, NONE, STAYED, CallLog
from estimation.model.sample import SampleData

_MOSTLY_EMPTY = 0.5
_FEWEST_STEPS = 100
_FEWEST_AT_LONG_LISTS = 20


def check_skim(sample: SampleData, log: CallLog, findings: Findings) -> None:
    findings.add("skim-limits")
    if log.offers.lists:
        findings.add("skim-degree", lists=len(log.offers.lists))
    if log.offers.random and not log.jump_weight:
        findings.add("no-usable-draws")
    links = (log.sources != NONE) & ~log.jumps
    if links.sum() < _FEWEST_STEPS:
        return
    if log.jump_weight:
        findings.add("jumps", share=log.jumps.mean(), weight=log.jump_weight)
        _check_draws(sample, log, findings)
    hubs = len(np.unique(log.drawn_rows[log.outcomes == AT_HUB]))
    at_hubs = np.mean(log.outcomes[links] == AT_HUB)
    findings.judge("steps-at-hubs", at_hubs, hubs=hubs, share=at_hubs)
    if len(log.refused):
        findings.add("lists-hidden", nodes=len(log.refused), entered=len(log.opened))
    _check_counts(sample, log, links, findings)
    _check_returns(sample, log, links, findings)


def _check_counts(sample: SampleData, log: CallLog, links: BoolArray, findings: Findings) -> None:
    """Slots with no entry only waste steps. Entries with no slot can be reached one way only."""
    sources, slots = log.sources[links], log.slots[links]
    entries = log.entries.lengths[sources]
    # Where pages cannot be sought, a slot past the list's end is on no page.
    is_past_end = (log.sources == NONE) & (log.outcomes == STAYED)
    steps = np.concatenate([np.flatnonzero(links), np.flatnonzero(is_past_end)])
    unfilled = np.append((slots - entries).clip(0) / slots, np.ones(is_past_end.sum()))
    if not _check_depth(
        sample.degrees[np.concatenate(sample.walks)[steps - 1]], unfilled, findings
    ):
        findings.judge("empty-slots", unfilled.mean(), share=unfilled.mean())
    # Each step stands for one slot of its page, and so for this many entries beyond the count.
    beyond = np.mean((entries - slots).clip(0) / slots)
    findings.judge("entries-past-counts", beyond, share=beyond)
    refused = np.mean(log.calls["status"].to_numpy()[sources] != "ok")
    findings.judge("refused-pages", refused, share=refused)


def _check_depth(degrees: IntArray, unfilled: FloatArray, findings: Findings) -> bool:
    """Whether long lists are mostly empty and others not, as when an API stops at some depth.

    Both arrays have a value for each step: the degree where it began, and its page's empty share.
    """
    order = np.argsort(-degrees, kind="stable")
    sums, counts = np.cumsum(unfilled[order])[:-1], np.arange(1, len(order))
    longest, others = sums / counts, (unfilled.sum() - sums) / counts[::-1]
    stand_out = (counts >= _FEWEST_AT_LONG_LISTS) & (
        longest > others + _MOSTLY_EMPTY * (1 - others)
    )
    lost = np.where(stand_out, (longest - others) * counts / len(order), 0)
    degree = degrees[order[lost.argmax()]]
    return findings.judge("cut-lists", lost.max(), share=lost.max(), degree=degree)


def _check_returns(sample: SampleData, log: CallLog, links: BoolArray, findings: Findings) -> None:
    """A link that one end lists must be in the other's list, where all of that was read."""
    path, kinds = np.concatenate(sample.walks), max(len(log.offers.lists), 1)
    moves = np.flatnonzero(links & (log.outcomes == MOVED))
    roles = log.calls["list"].to_numpy().astype(np.int64)
    lists = path[moves].astype(np.int64) * kinds + kinds - 1 - roles[log.sources[moves]]
    pages = np.flatnonzero(log.owners != NONE)
    pages = pages[log.calls["status"].to_numpy()[pages] == "ok"]
    of_page = log.owners[pages].astype(np.int64) * kinds + roles[pages]
    is_whole = np.zeros(len(sample) * kinds, np.bool_)
    is_whole[of_page[log.calls["whole"].to_numpy()[pages]]] = True
    asked = np.unique((lists * log.entries.bound + path[moves - 1])[is_whole[lists]])
    if len(asked) >= _FEWEST_STEPS:
        nodes, owners = log.entries_of(pages[is_whole[of_page]])
        listed = np.sort(of_page[is_whole[of_page]][owners] * log.entries.bound + nodes)
        found = np.append(listed, NONE)[np.searchsorted(listed, asked)] == asked
        findings.diagnostics["mutual_share"] = float(found.mean())
        findings.judge("one-way-links", 1 - found.mean(), share=1 - found.mean())


def _check_draws(sample: SampleData, log: CallLog, findings: Findings) -> None:
    """Weighted by 1/degree, the nodes that links lead to are a uniform sample too."""
    rows = np.minimum(log.drawn_rows.astype(np.uint32), len(sample))
    degrees = np.append(sample.degrees, 0)[rows]
    usable = (degrees > 0) & (log.outcomes == MOVED)
    walkers = np.repeat(np.arange(len(sample.walks)), list(map(len, sample.walks)))
    sides = [usable & log.jumps, usable & ~log.jumps]
    # Where counts run high or nodes hide, links reach a node less often than its degree says.
    if min(side.sum() for side in sides) < _FEWEST_STEPS or np.mean(log.outcomes != MOVED) > 0.05:
        return
    is_leaf = degrees == 1  # The step back from a leaf is in no reply.
    ends = np.append(sample.degrees, 0)[np.concatenate(sample.walks)]
    sides[1] |= (log.sources == NONE) & np.roll(is_leaf, 1) & (ends > 0)
    means = [
        _mean_log(ends[side], weights[side], walkers[side])
        for side, weights in zip(sides, (np.ones(len(ends)), 1 / ends.clip(1)), strict=True)
    ]
    (drawn, drawn_error), (linked, linked_error) = means
    errors = (abs(drawn - linked) - 0.05) / max(np.hypot(drawn_error, linked_error), 1e-300)
    findings.judge("uniform-draws", errors, drawn=np.exp(drawn), linked=np.exp(linked))


def _mean_log(degrees: FloatArray, weights: FloatArray, walkers: FloatArray) -> tuple[float, float]:
    """With its standard error: the larger of that between steps and that between walkers."""
    mean = float(np.average(np.log(degrees), weights=weights))
    parts = weights * (np.log(degrees) - mean) / weights.sum()
    by_walker = sums_by(walkers, parts, 1)  # type: ignore[arg-type]
    return mean, float(np.sqrt(max(parts @ parts, by_walker @ by_walker)))
