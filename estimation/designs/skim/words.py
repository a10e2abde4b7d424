"""What a skim walk and its estimator did, as the methods text tells it."""

from collections.abc import Iterator

import numpy as np

from estimation.base.arrays import FloatArray
from estimation.designs.skim.weights import evened_out
from estimation.designs.walk import BLOCKS_OF_WALKS
from estimation.model.call_log import AT_HUB, NONE, CallLog
from estimation.model.results import Estimator
from estimation.weighting.visits import Visits
from estimation.weighting.weighting import Weighting


def skim_estimator(
    visits: Visits, log: CallLog, weighting: Weighting, sizes: FloatArray | str
) -> Estimator:
    """`weighting` and `sizes` are as `skim_weighting` gave them."""
    sentences = [*_steps(log), *_weights(visits, log), *_blend_and_size(weighting, sizes)]
    return Estimator(
        "skim",
        " ".join(sentences),
        blocks=BLOCKS_OF_WALKS,
        raw="over the steps, before correction",
        rows_are="seen",
    )


def degree_words(log: CallLog) -> str:
    """A sentence with a space before it, or nothing."""
    if len(log.offers.lists) < 2:
        return ""
    return " A degree is the sum of the counts in both directions, so a mutual link counts twice."


def _steps(log: CallLog) -> Iterator[str]:
    paged = [offer for offer in log.offers.lists if offer.page_size]
    read = "the whole list"
    if paged and all(offer.seek for offer in paged):
        read = "only the page that held it"
    elif paged:
        read = "the list as far as the page that held it"
    yield (
        "A step drew one of its node's links, avoiding the one that it came by (Lee et al. 2012), "
        f"and read {read}."
    )
    if log.jump_weight:
        yield (
            f"Instead, {log.jumps.mean():.0%} of the steps jumped to a uniformly drawn node "
            "(Avrachenkov et al. 2010)."
        )
    if percent := log.margin[0]:
        yield (
            f"Lists were longer than declared, so nodes were given {percent}% of spare slots, "
            "which count as links in the weights. The steps from before that were not used."
        )
    if (log.outcomes == AT_HUB).any():
        yield "Nodes whose lists could not be read to the end were counted, but not entered."


def _weights(visits: Visits, log: CallLog) -> Iterator[str]:
    jumps = f" plus {log.jump_weight:.4g}, the weight of jumps" if log.jump_weight else ""
    declared = "declared " * bool(log.offers.lists)
    yield f"Each observation of a node was weighted by the inverse of its {declared}degree{jumps}."
    if len(strides := log.strides[(log.sources != NONE) & (log.strides < log.slots)]):
        seen = "all entries of its page"
        if (strides > 1).any():
            seen = "entries spread evenly over its page, whose profiles came in batches"
        yield (
            f"To the node where it ended, a step added the mean over {seen}, and took off the "
            "drawn entry, which has the same expectation."
        )
    if (evened_out(log.positions, visits.step_blocks) != 1).any():
        yield "Steps were post-stratified by how far down a long list they had drawn."


def _blend_and_size(weighting: Weighting, sizes: FloatArray | str) -> Iterator[str]:
    ways = []
    if weighting.sized:
        ways.append("the overlap between what the blocks saw")
        yield (
            "The result was averaged with a second estimate, in which each block of the walks "
            "counted once the nodes that the other blocks saw, and stood only for the rest. That "
            "one had half the weight, or less if it would have moved the mean degree by more than "
            "a standard error."
        )
    if not isinstance(sizes, str):
        if not (weighting.sized and np.allclose(weighting.sums(), sizes, rtol=1e-9)):
            ways.append("the share of the drawn ids that were in use")
        yield f"The graph's size was estimated from {', and from '.join(ways)}."
