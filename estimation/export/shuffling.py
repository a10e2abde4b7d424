"""Put rows and replies in a secret order, as far as no estimate depends on theirs.

APIs list by id or by age, and a seed gives its draws in order. So a place in a reply, and the row
that follows from it, can say as much as the id.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimation.base.arrays import BoolArray, IntArray, ranges
from estimation.designs import DESIGNS
from estimation.model.call_log import NONE, CallLog
from estimation.model.links import Links
from estimation.model.sample import SampleData

Noise = Callable[[int], IntArray]
"""Gives so many numbers that only the key's holder can foresee, and others at each call."""

_PART_STARTS = np.unique([-(-1000 * part // n) for n in range(1, 9) for part in range(n)])
"""Estimates cut a list into at most eight equal parts. These are all their starts."""


def rows_by_depth(sample: SampleData, noise: Noise) -> IntArray:
    """The rows in no order, but that a traversal precedes its walk and a parent its children."""
    rows, groups = np.arange(len(sample)), DESIGNS[sample.method].groups
    if 1 < groups <= len(rows) / 3:
        # Each row stays in its group of the jackknife.
        return _shuffle(noise, np.where(sample.ok, np.cumsum(sample.ok) % groups, NONE))
    depths = np.asarray(sample.nodes["depth"].fill_null(0))
    return np.lexsort((noise(len(rows)), depths, rows >= sample.traversed))


def rows_by_reply(sample: SampleData, log: CallLog, noise: Noise) -> IntArray:
    """The rows in the order of the replies that showed their profiles, and in none within one."""
    offers, calls = log.offers, np.arange(len(log.calls))
    in_lists = np.array([offer.profiles for offer in offers.lists] or [False])
    shows = np.where(log.owners == NONE, True, in_lists[log.calls["list"].to_numpy()])
    shows[log.is_draw] = bool(offers.lists and offers.random and offers.random.profiles)
    nodes, places = log.entries_of(calls[shows])
    has_row = (nodes != NONE) & (nodes < len(sample))
    replies = np.full(len(sample), len(calls))
    np.minimum.at(replies, nodes[has_row], _runs(log)[shows][places[has_row]])
    # A node that came with its whole list had a reply to itself.
    is_alone = replies == len(calls)
    replies = np.maximum.accumulate(replies * ~is_alone)
    return _shuffle(noise, replies, np.cumsum(is_alone))


def shuffled_replies(log: CallLog, ok: BoolArray, noise: Noise) -> CallLog:
    """The log with each reply in a new order, in which every step counts the same entries."""
    entries, calls = log.entries, np.repeat(np.arange(len(log.calls)), log.entries.lengths)
    paged = np.flatnonzero((log.sources != NONE) & ~log.jumps)
    sources, slots, strides = log.sources[paged], log.slots[paged], log.strides[paged]
    places = np.arange(len(calls)) - entries.offsets[calls]
    periods = np.ones(len(log.calls), np.int64)
    np.lcm.at(periods, sources, np.where(strides < slots, strides, 1))

    # A step counts one comb of its page: the slots that are whole strides from the drawn one.
    moved = _swap_combs(log, paged, periods, noise)
    log = replace(log, places=log.places.copy())
    log.places[paged] = moved(sources, log.places[paged])
    taken = np.argsort(entries.offsets[calls] + moved(calls, places))
    is_cut = np.zeros(len(calls) + 1, np.bool_)
    is_cut[entries.offsets[sources] + np.minimum(slots, entries.lengths[sources])] = True
    shuffle = _shuffle(noise, calls, np.cumsum(is_cut)[:-1], places % periods[calls])
    # Draws in a row trade nodes too. Each keeps its numbers of hits and misses, for the size.
    codes = entries.targets[taken[shuffle]]
    kinds = np.where(codes == NONE, NONE, np.append(ok * 1, 2).take(codes, mode="clip"))
    drawn = np.flatnonzero(log.is_draw[calls])
    shuffle[drawn] = shuffle[drawn[_shuffle(noise, _runs(log)[calls[drawn]], kinds[drawn])]]

    steps = np.flatnonzero(log.drawn_entries != NONE)
    now = np.argsort(shuffle)[log.drawn_entries[steps]]
    new_sources, new_places = log.sources.copy(), log.places.copy()
    new_sources[steps], new_places[steps] = calls[now], places[now]
    parts = _PART_STARTS[np.searchsorted(_PART_STARTS, log.positions, "right") - 1]
    return replace(
        log,
        entries=replace(entries, targets=entries.targets[taken[shuffle]]),
        sources=new_sources,
        places=new_places,
        slots=np.where(log.jumps, new_places + 1, log.slots),
        strides=np.where(log.jumps, new_places + 1, log.strides),
        positions=np.where(log.positions == NONE, NONE, parts),
    )


def renumbered(links: Links, new_rows: IntArray) -> Links:
    """The lists with these numbers for the rows. Other nodes go by their first mention.

    Their old numbers follow from their ids.
    """
    is_other = links.targets >= len(new_rows)
    _, firsts, same = np.unique(links.targets[is_other], return_index=True, return_inverse=True)
    targets = np.where(links.targets == NONE, NONE, new_rows.take(links.targets, mode="clip"))
    targets[is_other] = len(new_rows) + np.argsort(np.argsort(firsts))[same]
    return Links(links.offsets, targets, len(new_rows) + len(firsts))


def _swap_combs(
    log: CallLog, paged: IntArray, periods: IntArray, noise: Noise
) -> Callable[[IntArray, IntArray], IntArray]:
    """From calls and places to new places, where combs of equal length have changed over."""
    sources, slots = log.sources[paged], np.zeros(len(periods), np.int64)
    slots[sources] = log.slots[paged]
    is_uneven = (log.slots[paged] != slots[sources]) | (log.strides[paged] != periods[sources])
    periods = periods.copy()
    periods[sources[is_uneven]] = 1  # Combs of several kinds overlap, and so must stay.
    filled = np.minimum(slots, log.entries.lengths)
    calls = np.repeat(np.arange(len(periods)), periods)
    combs = ranges(np.zeros_like(periods), periods)
    is_longer = [combs < (count % periods)[calls] for count in (slots, filled)]
    swapped, firsts = combs[_shuffle(noise, calls, *is_longer)], np.cumsum(periods) - periods

    def moved(calls: IntArray, places: IntArray) -> IntArray:
        comb = places % periods[calls]
        return np.where(
            places < slots[calls], places - comb + swapped[firsts[calls] + comb], places
        )

    return moved


def _runs(log: CallLog) -> IntArray:
    """For each call, a rising number, which draws that follow each other share."""
    return np.asarray(np.cumsum(~(log.is_draw & np.append(True, log.is_draw[:-1]))) - 1).clip(0)


def _shuffle(noise: Noise, *keys: IntArray | BoolArray) -> IntArray:
    """For each place, the place whose content it gets. Both are equal in all the keys."""
    taken = np.empty(len(keys[0]), np.int64)
    taken[np.lexsort(keys)] = np.lexsort((noise(len(taken)), *keys))
    return taken
