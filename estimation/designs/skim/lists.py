"""Test what a skim walk assumes of counts and lists, and measure what a failure does.

An entry that has no slot, or that is never served, is a link that is followed one way only. Few
links are lost so, but they end a list, where APIs put the least-linked nodes: a percent of the
links can be a tenth of the nodes. So each loss gives rival weights, which have those nodes back.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, ranges, sums_by
from estimation.findings import Findings
from estimation.model.call_log import AT_HUB, MOVED, NONE, STAYED, CallLog, rows_or_past
from estimation.model.variables import Numbers
from estimation.weighting.fit import Fit
from estimation.weighting.visits import Visits
from estimation.weighting.weighting import leave_one_out, ratio

FEWEST_STEPS = 100
_FEWEST_AT_LONG_LISTS = 20
_MOSTLY_EMPTY = 0.5
_TAIL = 0.1
"""An entry that was never seen is taken to be like this share of link ends, the least-linked."""
_LOST_FOR_EACH_ONE_WAY = 5
"""A lost entry shows as a one-way link only if its node is reached by another."""
_FEWEST_ROUND = 6
_FEWEST_PAGES = 10


class LinkSteps:
    """The steps that drew a slot for a link, and what their pages held."""

    def __init__(self, visits: Visits, log: CallLog) -> None:
        self.sample, self.log, self._visits = visits.sample, log, visits
        self.path = np.concatenate(visits.sample.walks)
        is_first = np.zeros(len(self.path) + 1, np.bool_)
        is_first[np.cumsum([0, *map(len, visits.sample.walks)])] = True
        self.steps = np.flatnonzero(~log.jumps & ~is_first[:-1])
        self.sources, self.slots = log.sources[self.steps], log.slots[self.steps]
        self.degrees = self.sample.degrees[self.path[self.steps - 1]]
        """As declared, of the node where each began."""
        self.has_page = self.sources != NONE
        self.is_refused = np.append(log.calls["status"].to_numpy() != "ok", False)[self.sources]
        self.entries = self._count(log.entries.lengths)

    def __len__(self) -> int:
        return len(self.steps)

    def _count(self, of_calls: IntArray) -> IntArray:
        """A step with no page went back from a leaf, or drew a slot past its list's end."""
        went_back = self.log.outcomes[self.steps] != STAYED
        return np.where(self.has_page, np.append(of_calls, 0)[self.sources], went_back)

    @cached_property
    def declared_share(self) -> FloatArray:
        """The share of the slots that are not spare."""
        return np.asarray(self.degrees / self.log.slots_of(self.degrees).clip(1))

    @cached_property
    def unfilled(self) -> FloatArray:
        """The share of the declared links that had no entry. Spare slots make it noisy."""
        return np.asarray(self.declared_share - np.minimum(self.entries / self.slots, 1))

    @cached_property
    def beyond(self) -> FloatArray:
        """The entries that have no slot, for each slot of the page."""
        return np.asarray((self.entries - self.slots).clip(0) / self.slots)

    def listed_ratio(self) -> FloatArray:
        """The links that lists name within the population over those declared, by replicate."""
        entries = self.log.entries
        gaps = np.append(0, np.cumsum(entries.targets == NONE))[entries.offsets]
        named = self._count(entries.lengths - np.diff(gaps)) / self.slots
        blocks, count = self._visits.step_blocks[self.steps], self._visits.block_count
        kept = (blocks != NONE) & ~self.is_refused
        listed, declared = (
            sums_by(blocks[kept], it[kept], count) for it in (named, self.declared_share)
        )
        return ratio(leave_one_out(count) @ listed, leave_one_out(count) @ declared)


def check_lists(steps: LinkSteps, fit: Fit, findings: Findings) -> None:
    log = steps.log
    at_hubs = np.mean(log.outcomes[steps.steps] == AT_HUB)
    findings.judge("steps-at-hubs", at_hubs, hubs=log.hubs_met, share=at_hubs)
    # Growth makes lists overrun their counts, and then those are not to blame.
    if not _has_changed(steps, fit, findings):
        _check_counts(steps, fit, findings)
    _check_depth(steps, fit, findings)
    _check_returns(steps, fit, findings)
    _check_seeking(log, findings)


def _check_counts(steps: LinkSteps, fit: Fit, findings: Findings) -> None:
    findings.tested.add("counts")
    log, beyond = steps.log, float(steps.beyond.mean())
    findings.judge("entries-past-counts", beyond, share=beyond)
    # A node that a list names, and that declares no link, is a list that overruns its count too.
    rows = np.append(np.where(steps.sample.ok, log.slots_of(steps.sample.degrees), 1), 1)
    linkless = rows[rows_or_past(log.drawn_rows[steps.steps], len(steps.sample))] == 0
    unseen = _rounded_off(steps, fit) + linkless.mean()
    if not (beyond or unseen or log.margin[0]):
        return
    long = np.flatnonzero(steps.beyond)
    counts = steps.entries[long] - steps.slots[long]
    tails = log.entries.targets[
        ranges(log.entries.offsets[steps.sources[long]] + steps.slots[long], counts)
    ]
    shares = np.repeat(1 / steps.slots[long], counts)[tails != NONE] / len(steps)
    arrivals = sums_by(rows_or_past(tails[tails != NONE], len(fit.raw)), shares, len(fit.raw) + 1)
    changes = _with_links(steps, fit, unseen + arrivals[-1], arrivals[:-1] * fit.fetched)
    if fit.listed_ratio is not None and fit.listed_ratio[0] > 1:
        changes["degrees"] = _raised(fit, fit.listed_ratio[0])
        changes["listed_ratio"] = fit.listed_ratio / fit.listed_ratio[0]
    findings.weigh("counts", changes)


def _raised(fit: Fit, factor: float) -> IntArray:
    """Whole degrees whose mean is about this many times as large. Rounding spares small ones."""
    values, kinds = np.unique(fit.degrees, return_inverse=True)
    weights = sums_by(kinds, fit.nodes.row_weights, len(values))
    tried = np.round(np.outer(1 + (factor - 1) * np.geomspace(0.5, 8, 200), values))
    best = np.abs(tried @ weights - factor * values @ weights).argmin()
    return np.asarray(tried[best][kinds], np.int64)


def _rounded_off(steps: LinkSteps, fit: Fit) -> float:
    """The share of links that counts may hide, if the largest are round and have no spare slots."""
    lost, began = np.zeros(len(steps)), steps.path[steps.steps - 1]
    for counts in _counts_by_list(steps, fit):
        values = np.unique(counts[began])[::-1]
        run = int(np.argmax(np.append(values % 10 != 0, True) | np.append(values == 0, True)))
        if run >= _FEWEST_ROUND:
            own = counts[began] * (counts[began] >= values[run - 1])
            unit = np.gcd(own, 10 ** np.log10(own.clip(1)).astype(np.int64))
            lost += 10 ** np.floor(np.log10(unit)) / 2 * (own > 0) / steps.degrees.clip(1)
    return float(np.mean(lost * (steps.declared_share == 1)))


def _counts_by_list(steps: LinkSteps, fit: Fit) -> list[IntArray]:
    """For each kind of list, every row's declared count. Empty if they are not known."""
    if len(steps.log.offers.lists) < 2:
        return [steps.sample.degrees] * len(steps.log.offers.lists)
    columns = [fit.variables.get(name) for name in ("out_degree", "in_degree")]
    found = [it.values.astype(np.int64) for it in columns if isinstance(it, Numbers)]
    return found if len(found) == len(columns) else []


def _check_depth(steps: LinkSteps, fit: Fit, findings: Findings) -> None:
    """Empty slots only waste steps, unless they are the entries of a list that is cut short."""
    findings.tested.add("whole-lists")
    cut, degree = _cut_share(steps)
    if not findings.judge("cut-lists", cut, share=cut, degree=degree):
        cut, empty = _short_pages(steps), steps.unfilled[~steps.is_refused].mean()
        findings.judge("empty-slots", empty, share=empty)
    refused = steps.is_refused.mean()
    findings.judge("refused-pages", refused, share=refused)
    # A hub whose list was opened is one that ended far too early.
    at_hubs = steps.log.drawn_rows[steps.steps[steps.log.outcomes[steps.steps] == AT_HUB]]
    trapped = np.isin(at_hubs, steps.log.opened).sum() / len(steps)
    if lost := max(cut, refused) + trapped:
        findings.weigh("whole-lists", _with_links(steps, fit, lost))


def _cut_share(steps: LinkSteps) -> tuple[float, int]:
    """The share of links that long lists lack beyond others, and the degree where those begin."""
    order = np.argsort(-steps.degrees, kind="stable")
    sums, counts = np.cumsum(steps.unfilled[order])[:-1], np.arange(1, len(order))
    longest, others = sums / counts, (steps.unfilled.sum() - sums) / counts[::-1]
    stand_out = longest > others + _MOSTLY_EMPTY * (1 - others)
    lost = stand_out * (counts >= _FEWEST_AT_LONG_LISTS) * (longest - others) * counts / len(order)
    return float(lost.max()), int(steps.degrees[order[lost.argmax()]])


def _short_pages(steps: LinkSteps) -> float:
    """The share of links on no page, if sought pages all stop short of the source's page size."""
    roles, lost = np.append(steps.log.calls["list"], NONE)[steps.sources], 0.0
    for role, offer in enumerate(steps.log.offers.lists):
        inner = (roles == role) & (steps.slots == offer.page_size) & (steps.entries > 0)
        lengths = steps.log.entries.lengths[np.unique(steps.sources[inner])]
        if offer.seek and len(lengths) >= _FEWEST_PAGES and lengths.max() == np.median(lengths):
            lost += steps.unfilled[inner].sum() * (lengths.max() < offer.page_size) / len(steps)
    return max(lost, 0)


def _check_returns(steps: LinkSteps, fit: Fit, findings: Findings) -> None:
    """A link that one end lists must be in the other's list, where all of that was read."""
    log, kinds, bound = steps.log, max(len(steps.log.offers.lists), 1), steps.log.entries.bound
    moves = steps.steps[steps.has_page & (log.outcomes[steps.steps] == MOVED)]
    roles = log.calls["list"].to_numpy().astype(np.int64)
    lists = steps.path[moves].astype(np.int64) * kinds + kinds - 1 - roles[log.sources[moves]]
    is_whole = log.calls["whole"].to_numpy() & (log.calls["status"].to_numpy() == "ok")
    pages = np.flatnonzero(is_whole & (log.owners != NONE))
    page_of = np.full(len(steps.sample) * kinds, NONE)
    page_of[log.owners[pages].astype(np.int64) * kinds + roles[pages]] = pages
    moves, backs = moves[page_of[lists] != NONE], page_of[lists][page_of[lists] != NONE]
    asked, firsts = np.unique(backs * bound + steps.path[moves - 1], return_index=True)
    if len(asked) < FEWEST_STEPS:
        return
    findings.tested.add("mutual-links")
    nodes, places = log.entries_of(pages)
    listed = np.sort(pages[places] * bound + nodes)
    one_way = np.append(listed, NONE)[np.searchsorted(listed, asked)] != asked
    findings.diagnostics["mutual_share"] = float(1 - one_way.mean())
    findings.judge("one-way-links", one_way.mean(), share=one_way.mean())
    # A link may be newer than a list that was read before it.
    lacking = one_way[backs[firsts] > log.sources[moves[firsts]]]
    if lacking.any():
        lost = np.clip(
            steps.unfilled.mean(), lacking.mean(), _LOST_FOR_EACH_ONE_WAY * lacking.mean()
        )
        findings.weigh("mutual-links", _with_links(steps, fit, lost))


def _check_seeking(log: CallLog, findings: Findings) -> None:
    """An API that ignores which page is asked for gives one list's entries again and again."""
    is_part = ~log.calls["whole"].to_numpy() & (log.owners != NONE) & (log.entries.lengths > 0)
    pages = np.flatnonzero(is_part)
    lists = log.owners[pages].astype(np.int64) * 2 + log.calls["list"].to_numpy()[pages]
    firsts = log.entries.targets[log.entries.offsets[pages]]
    lists, firsts = lists[firsts != NONE], firsts[firsts != NONE]
    if (later := len(lists) - len(np.unique(lists))) >= _FEWEST_PAGES / 2:
        findings.tested.add("distinct-pages")
        repeated = (
            1 - (len(np.unique(lists * log.entries.bound + firsts)) - len(lists) + later) / later
        )
        findings.judge("repeated-pages", repeated, share=repeated)


def _has_changed(steps: LinkSteps, fit: Fit, findings: Findings) -> bool:
    """If the graph changes, a list differs from its count the more, the later it was read."""
    log, counts = steps.log, _counts_by_list(steps, fit)
    is_whole: BoolArray = log.calls["whole"].to_numpy() & (log.entries.lengths > 0)
    pages = np.flatnonzero(is_whole & (log.owners != NONE))
    if not counts or len(pages) < FEWEST_STEPS:
        return False
    declared = np.array(counts)[log.calls["list"].to_numpy()[pages], log.owners[pages]].clip(1)
    delays = (pages - log.first_shown(len(fit.raw))[log.owners[pages]]).clip(0) / len(log.calls)
    # Among lists of like length, since hubs are both seen early and miscounted in their own way.
    sizes = np.log2(declared).astype(np.int64)
    gaps = (log.entries.lengths[pages] / declared - 1).clip(-1, 1)
    mean_delay, mean_gap = delays.mean(), gaps.mean()
    delays, gaps = (
        each - (np.bincount(sizes, each) / np.bincount(sizes).clip(1))[sizes]
        for each in (delays, gaps)
    )
    if (squares := delays @ delays) < 1:
        return False  # Each list was read just after its count.
    findings.tested.add("steady-graph")
    change = delays @ gaps / squares
    error = np.sqrt(np.sum((delays * (gaps - change * delays)) ** 2)) / squares
    # Counts that are low from the start mimic growth, as the longer lists are seen earlier.
    doubt = 3 * error + max(mean_gap - change * mean_delay, 0)
    return findings.judge("growth", abs(change) - doubt, share=abs(change), grew=change > 0)


def _with_links(
    steps: LinkSteps, fit: Fit, unseen: float, arrivals: FloatArray | float = 0
) -> dict[str, object]:
    """The fit's weights if further links led to its rows. Both are shares of all link ends.

    `arrivals` has those whose rows are known, and `unseen` those that are like a list's tail.
    """
    slots = steps.log.slots_of(fit.degrees)
    ends = fit.nodes.row_weights.clip(0) * slots
    order = np.argsort(slots, kind="stable")
    most = slots[order[np.searchsorted(np.cumsum(ends[order]), _TAIL * ends.sum())]]
    tails = ends * (slots <= most)
    shares = arrivals + unseen * tails / tails.sum()
    change = shares * ends.sum() / np.maximum(slots + steps.log.jump_weight, 1)
    changes: dict[str, object] = {"weighting": fit.weighting.plus(change)}
    if size := fit.size:
        change *= size.weighting.sums()[0] / fit.weighting.sums()[0]
        changes["size"] = replace(size, weighting=size.weighting.plus(change))
    return changes
