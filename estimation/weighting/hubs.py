"""Hubs whose lists were too long to fetch, but whose degrees the source declared."""

import numpy as np
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.model.sample import SampleData, parent_rows, with_status
from estimation.weighting.visits import BLOCKS, Visits
from estimation.weighting.weighting import Weighting, leave_one_out


def declared_degrees(sample: SampleData) -> IntArray:
    """For each too-large row, the degree that its counts add up to. 0 for all other rows."""
    degrees = np.zeros(len(sample), np.int64)
    fetches = sample.fetches
    # Counts of followers and of followed say nothing of how many are both.
    if fetches is None or sample.ok.all() or sample.manifest.source.links == "mutual":
        return degrees
    rows = np.flatnonzero(with_status(sample, "too-large"))
    for row, counts in zip(rows, fetches["declared"].take(rows).to_pylist(), strict=True):
        if counts and None not in counts:
            degrees[row] = max(sum(counts), 0)
    return degrees


def declared_counts(sample: SampleData) -> IntArray | None:
    """For each row that counts, the sum of its declared counts. None unless all are known."""
    counts = np.full(len(sample), np.nan)
    if sample.manifest.source.links not in ("union", "mutual"):
        counts[:] = sample.degrees  # Where no count is declared, a list is its own.
    elif {"in_degree", "out_degree"} <= set(sample.attribute_names) - sample.added_attributes:
        counts[:] = pc.add(sample.nodes["in_degree"], sample.nodes["out_degree"])
    if sample.fetches is not None:
        declared = sample.fetches["declared"].combine_chunks()
        values = declared.flatten().to_numpy(zero_copy_only=False)
        sums = sums_by(np.asarray(declared.value_parent_indices()), values, len(sample))
        is_known = (np.asarray(declared.value_lengths().fill_null(0)) > 0) & ~np.isnan(sums)
        counts = np.where(is_known, sums, counts)
    counts = np.where(sample.ok | counted_hubs(sample), counts, 0)
    return None if np.isnan(counts).any() else counts.astype(np.int64)


def counted_hubs(sample: SampleData) -> BoolArray:
    """The too-large rows that count in the estimates. That takes a walk, with its lists."""
    return degrees_with_hubs(sample) > sample.degrees


def degrees_with_hubs(sample: SampleData) -> IntArray:
    walked = sample.ordered and any(map(len, sample.walks)) and sample.neighbor_lists is not None
    return np.maximum(sample.degrees, declared_degrees(sample)) if walked else sample.degrees


def with_hubs(weighting: Weighting, visits: Visits) -> Weighting:
    """The weights, which have one replicate for each block of the walk, with the hubs added.

    A hub that a traversal asked for counts once. Any other is never entered, but each of its links
    is proposed as often as any link is crossed, and a proposal stands for `1 / degree` of it.
    """
    sample, first = visits.sample, visits.first_row
    is_hub = counted_hubs(sample)
    if not is_hub.any():
        return weighting
    is_walked = np.arange(len(sample)) >= first
    outside = visits.rows >= first
    kept = leave_one_out(visits.block_count)
    mass = kept @ sums_by(visits.blocks[outside], visits.masses[outside], visits.block_count)
    scales = weighting.sums(is_walked.astype(np.float64)) / np.maximum(mass, 1e-300)
    proposals = _proposals(visits, is_hub & is_walked)
    blocks, hubs = np.nonzero(proposals)
    masses = proposals[blocks, hubs] / degrees_with_hubs(sample)[hubs]
    return weighting.extended(hubs, blocks, masses, kept * scales[:, None]).plus(
        (is_hub & ~is_walked).astype(np.float64)
    )


def _proposals(visits: Visits, is_hub: BoolArray) -> FloatArray:
    """For each block and hub, the proposals that led there, each with its link's weight.

    The steps do not say what was proposed. The first proposal of a hub is its ticket, though. From
    then on it is known for a hub, and each step at a neighbour counts with its chance of another.
    """
    sample = visits.sample
    assert sample.links is not None
    rows, step_weights = len(sample), visits.step_weights(slice(None))
    tails, heads = sample.links.into(is_hub)
    found = np.zeros((visits.block_count, rows))
    for number, walk in enumerate(visits.walks):
        asked = np.maximum.accumulate(walk).clip(visits.asked_in_burn_in)
        keys = np.sort(walk.astype(np.int64) * rows + asked)
        later = np.searchsorted(keys, (tails + 1) * rows) - np.searchsorted(
            keys, tails * rows + heads
        )
        found[number % BLOCKS] += sums_by(heads, later * step_weights[tails], rows)
    hubs = np.flatnonzero(is_hub)
    hubs = hubs[hubs > visits.asked_in_burn_in]
    for hub, parent in zip(hubs, parent_rows(sample)[hubs], strict=True):
        if parent >= 0 and (visitors := int(visits.visitors[parent])):
            shares = visitors >> np.arange(visits.block_count) & 1
            found[:, hub] += shares / shares.sum() * step_weights[parent] * sample.degrees[parent]
    return found
