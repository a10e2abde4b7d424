"""From a skim walk's steps to weights, and to the graph's size.

Pages show far more nodes than the walk enters, and what has been seen need not be estimated. So
each block of the walk has a second estimate: the nodes that the *other* blocks saw count once each,
and its own steps stand for the rest. That one is better where walkers mix, and worse where they saw
a hub and not what lies behind it. The weights are the mean of the two.
"""

from dataclasses import replace

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, ranges, sums_by
from estimation.model.call_log import MOVED, NONE, STAYED, CallLog, rows_or_past
from estimation.model.sample import SampleData
from estimation.weighting.recapture import FEWEST_RECAPTURES
from estimation.weighting.visits import Visits
from estimation.weighting.weighting import Weighting, leave_one_out

_PARTS = 8
_FEWEST_STEPS_IN_A_PART = 8
_FEWEST_HITS = 30
_NEGLIGIBLE = 0.002


def skim_weighting(
    visits: Visits, log: CallLog, *, trusts_draws: bool = True
) -> tuple[Weighting, FloatArray | str]:
    """The weights, and the size in each replicate or why it is not estimable.

    Without trust in the draws, only links count, and they give the same if draws are uniform.
    """
    sample, blocks = visits.sample, visits.step_blocks
    degrees, links = sample.degrees.astype(np.float64), log.slots_of(sample.degrees)
    if trusts_draws:
        shares, slots = step_shares(sample, log, blocks), links + log.jump_weight
    else:
        # Nothing but a draw can find a node that has no link.
        shares, jumps = (step_shares(sample, log, blocks, it) for it in (~log.jumps, log.jumps))
        shares, slots = shares + jumps * (links == 0), np.where(links, links, log.jump_weight)
    slots = slots.astype(np.float64)
    owners, rows = np.nonzero((shares != 0) & (slots > 0))
    steps = shares[owners, rows]
    plain = Weighting.blocked(rows, steps / slots[rows], owners)
    plain = replace(plain, unit_weights=np.minimum(np.abs(steps), 1) / slots[rows])
    if len(plain.factors) != len(shares) + 1 or len(shares) < 3:
        return plain, "the walk is too short"

    if len(hiding_rows(sample, log)) > _NEGLIGIBLE * np.count_nonzero(visits.visitors):
        # Profiles do not show who hides, so only a node that was entered is known to count.
        seen = _entered(sample, log, visits)
    else:
        seen = sums_by(rows, (steps > 0) * 2.0**owners, len(sample)).astype(np.int64)
    known = _known_once(plain, steps, seen, slots)
    weighting = plain
    sizes: FloatArray | str = "the walkers hardly saw a node that another had seen"
    if known is not None:
        sizes = known.sums()
        weighting = _blend(plain.scaled_to(sizes), known, degrees)
    counted = _size_from_ids(sample, log, blocks, len(shares)) if trusts_draws else None
    if counted is None:
        return weighting, sizes
    if isinstance(sizes, str):
        return weighting, counted
    errors = [float(plain.variance(each)) for each in (sizes, counted)]
    return weighting, (sizes * errors[1] + counted * errors[0]) / sum(errors)


def hiding_rows(sample: SampleData, log: CallLog) -> IntArray:
    """The rows that declare links, and showed none when asked."""
    return log.refused[sample.degrees[log.refused] > 0]


def _entered(sample: SampleData, log: CallLog, visits: Visits) -> IntArray:
    tested = np.zeros(len(sample), np.bool_)
    tested[log.opened] = True
    return np.asarray(visits.visitors * tested, np.int64)


def _known_once(
    plain: Weighting, steps: FloatArray, seen: IntArray, slots: FloatArray
) -> Weighting | None:
    """The second estimate, or None if too few rows were seen by two blocks.

    `seen` has a bit for each block that saw a row.
    """
    count = len(plain.factors) - 1
    patterns, bits = np.arange(2**count), 1 << np.arange(count)
    by_others = seen[plain.rows] & ~bits[plain.cells]
    if np.count_nonzero(by_others) < 2 * FEWEST_RECAPTURES:
        return None
    kept = leave_one_out(count)
    # For each replicate, block and pattern: whether another of its blocks has seen it.
    is_known: BoolArray = ((kept.astype(np.int64) @ bits)[:, None] & ~bits)[
        :, :, None
    ] & patterns > 0
    cells = plain.cells * len(patterns) + by_others
    mass = sums_by(cells, steps, count * len(patterns)).reshape(count, -1) * kept[:, :, None]
    # Two other blocks are never both left out, so steps at a row that they saw never count.
    alone = np.bitwise_count(by_others) < 2
    used, own = np.unique(cells[alone], return_inverse=True)
    # A block serves twice, with its steps and with what it saw. Leaving out both counts twice the
    # variance between pairs of blocks (Efron and Stein 1981), so a replicate is the mean of that
    # and of leaving out its steps alone.
    both = []
    for known in (is_known, is_known[:1].repeat(count + 1, axis=0)):
        once = np.einsum("lb,lbp->lp", mass.sum(axis=2), known) / mass.sum(axis=(1, 2))[:, None]
        if ((hits := (mass * known).sum(axis=(1, 2))) <= 0).any():
            return None
        scale = once @ sums_by(seen, slots, len(patterns)) / hits
        unknown = (scale[:, None, None] * kept[:, :, None] * ~known).reshape(count + 1, -1)
        both.append(np.hstack([once, unknown[:, used]]))
    rows = np.flatnonzero(seen)
    assert plain.unit_weights is not None
    return replace(
        plain,
        rows=np.concatenate([rows, plain.rows[alone]]),
        cells=np.concatenate([seen[rows], len(patterns) + own]),
        masses=np.concatenate([np.ones(len(rows)), plain.masses[alone]]),
        factors=(both[0] + both[1]) / 2,
        unit_weights=np.concatenate([np.ones(len(rows)), plain.unit_weights[alone] * scale[0]]),
        sized=True,
    )


def _blend(one: Weighting, other: Weighting, degrees: FloatArray) -> Weighting:
    """Half of the other, but no more than moves the mean degree by its own standard error."""
    means = one.means(degrees)
    gap = abs(other.means(degrees)[0] - means[0])
    share = min(0.5, np.sqrt(one.variance(means)) / max(gap, 1e-300))
    assert one.unit_weights is not None and other.unit_weights is not None
    return replace(
        one,
        rows=np.concatenate([one.rows, other.rows]),
        cells=np.concatenate([one.cells, other.cells + one.factors.shape[1]]),
        masses=np.concatenate([one.masses, other.masses]),
        factors=np.hstack([one.factors * (1 - share), other.factors * share]),
        unit_weights=np.concatenate([one.unit_weights, other.unit_weights]),
    )


def _size_from_ids(
    sample: SampleData, log: CallLog, blocks: IntArray, count: int
) -> FloatArray | None:
    """The size in each replicate, from the share of a range of ids that is in use."""
    offer = log.offers.random
    if offer is None or offer.ids is None:
        return None
    draws = np.flatnonzero(log.is_draw)
    nodes, owners = log.entries_of(draws)
    is_hit = np.append(sample.ok, False)[np.where(nodes < len(sample), nodes, NONE)]
    is_unknown = nodes >= len(sample)
    parts = owners % count
    # Half a miss, so that a dense range gets no interval of zero width.
    tries = np.bincount(parts[~is_unknown], minlength=count) + (np.arange(count) == 0) / 2
    hits = np.bincount(parts[is_hit], minlength=count)
    jumps = np.flatnonzero(log.jumps & (blocks != NONE))
    landed = sums_by(blocks[jumps], (log.outcomes[jumps] != STAYED) * 1.0, count)
    if hits.sum() < _FEWEST_HITS or np.count_nonzero(landed) < 2:
        return None
    kept = leave_one_out(count)
    is_open = kept @ landed / (kept @ np.bincount(blocks[jumps], minlength=count))
    return np.asarray((offer.ids[1] - offer.ids[0] + 1) * (kept @ hits) / (kept @ tries) * is_open)


def step_shares(
    sample: SampleData, log: CallLog, blocks: IntArray, among: BoolArray | bool = True
) -> FloatArray:
    """For each block and row, the steps that go to it. `blocks` is NONE for a step not used.

    A plain walk gives a step to the node where it ends. A skim walk adds the mean over the page
    that it read, and takes off the entry that it drew. Those two have the same expectation, so
    nothing is biased; and where the walker moves, its end and the drawn entry cancel, so little
    noise is left.
    """
    width, count = len(sample) + 1, int(blocks.max()) + 1
    blocks = np.where(among, blocks, NONE)
    # The last column takes empty slots and nodes with no profile.
    rows = np.append(rows_or_past(log.entries.targets, len(sample)), len(sample))
    has_page = log.sources != NONE

    even = evened_out(log.positions, blocks)

    def tally(steps: IntArray, nodes: IntArray, weights: FloatArray) -> FloatArray:
        return sums_by(blocks[steps] * width + nodes, weights, count * width)

    ended = np.flatnonzero((blocks != NONE) & (~has_page | (log.outcomes != MOVED)))
    stayed = np.flatnonzero((blocks != NONE) & has_page & (log.outcomes == STAYED))
    shares = tally(ended, np.concatenate(sample.walks)[ended], even[ended])
    shares -= tally(stayed, rows[log.drawn_entries[stayed]], even[stayed])

    # Walkers come back to a page many times, and it is spread over its nodes once.
    read = np.flatnonzero((blocks != NONE) & has_page)
    firsts = log.places % log.strides
    keys = (log.sources[read] * count + blocks[read]) * (firsts.max() + 1) + firsts[read]
    _, distinct, same = np.unique(keys, return_index=True, return_inverse=True)
    repeats, read = sums_by(same, even[read], len(distinct)), read[distinct]
    firsts, strides, slots, sources = (
        each[read] for each in (firsts, log.strides, log.slots, log.sources)
    )
    filled = np.minimum(slots, log.entries.lengths[sources])
    sizes, lengths = -((firsts - slots) // strides), (-((firsts - filled) // strides)).clip(0)
    places = ranges(log.entries.offsets[sources] + firsts, lengths, strides)
    shares += tally(np.repeat(read, lengths), rows[places], np.repeat(repeats / sizes, lengths))
    return np.asarray(shares.reshape(count, width)[:, :-1] * sample.ok)


def evened_out(positions: IntArray, blocks: IntArray) -> FloatArray:
    """A weight for each step, such that every part of long lists counts the same in each block.

    APIs list by age or fame, so it matters how far down a page lies. That is drawn uniformly, so a
    part that chance gave too many steps is weighted down.
    """
    weights = np.ones(len(blocks))
    for block in np.unique(blocks[(blocks != NONE) & (positions != NONE)]):
        steps = np.flatnonzero((blocks == block) & (positions != NONE))
        parts = int(np.clip(len(steps) // _FEWEST_STEPS_IN_A_PART, 1, _PARTS))
        own = positions[steps] * parts // 1000
        if (found := np.bincount(own, minlength=parts)).all():
            weights[steps] = len(steps) / parts / found[own]
    return weights
