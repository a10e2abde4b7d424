"""A traversal's exact part, plus the rest of the graph as a calibration walk saw it.

For each block of the walk, the *known* nodes are the traversal's and those that the other blocks
fetched. Their values are summed exactly. Their lists tell how many other nodes have one, two, three
or more links into them, and the block's own steps give the mean of each such stratum. A block never
classifies its own steps, as whatever it visits is next to something that it has fetched.

So a block serves twice: with its steps, and with what it makes known. Leaving it out in both roles
counts twice the variance that arises between pairs of blocks (Efron and Stein 1981), and leaving
out only its steps counts half of it. Each replicate is therefore the mean of the two.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.checks.mixing import check_mixing
from estimation.designs.options import WeightOptions
from estimation.designs.walk import BLOCKS_OF_WALKS
from estimation.findings import Findings
from estimation.model.links import Links
from estimation.model.results import Estimator
from estimation.model.sample import SampleData
from estimation.weighting.hubs import with_hubs
from estimation.weighting.moves import crossed_links, moves_with_lists
from estimation.weighting.stated_size import is_partly_closed, settle_size
from estimation.weighting.unseen import Unseen
from estimation.weighting.visits import Visits
from estimation.weighting.weighting import Weighting, jackknife_scales, leave_one_out

_FEWEST_LINKS = (0, 1, 2, 3, 4, 6, 10, 20)
"""Where each stratum begins, in links into the known nodes."""
_STRATA = len(_FEWEST_LINKS)
_STRATUM_OF = np.searchsorted(_FEWEST_LINKS, np.arange(_FEWEST_LINKS[-1] + 1), "right") - 1
_FEWEST_VISITS = 10
"""A stratum with fewer is merged with its neighbour."""
_SENTENCE = (
    "Fetched nodes were counted directly, and the rest of the graph was estimated from the "
    "calibration walk, weighted by inverse degree {}."
)
_IN_STRATA = "within strata of links into the fetched nodes"
_BY_LINKS = "and scaled to the number of links that leave the fetched nodes"


def calibrated(visits: Visits, options: WeightOptions, findings: Findings) -> dict[str, Any] | None:
    """The fields of the fit, or None if the walk is too short to use."""
    sample, strata = visits.sample, _stratify(visits)
    by_links = is_partly_closed(sample)
    own = strata.weighting(None, by_links=by_links) if strata else None
    if strata is None or own is None:
        return None
    unseen, inflation = Unseen(visits), visits.autocorrelation.calibration_inflation
    weighting = with_hubs(own, visits)
    weighting = weighting.plus(unseen.rare_nodes(unseen.shortfall(weighting)))
    weighting = unseen.allowed_for(weighting.inflated("autocorrelation", inflation))
    size, exact = unseen.size(weighting), options.exact_size
    stated = settle_size(sample, options.graph_size, size, findings, exact=exact, moves_means=True)
    if stated and weighting.sums().all():
        at_stated, at_rival = strata.weighting(stated.nodes), strata.weighting(stated.rival)
        if at_stated and at_rival:
            by_links = False
            change = at_rival.by_row(len(sample)) - at_stated.by_row(len(sample))
            weighting = with_hubs(at_stated, visits).inflated("autocorrelation", inflation)
            weighting = weighting.allowing("stated size", change)
    links = partial(crossed_links, visits, options.burn_in, visits.autocorrelation.inflation)
    return {
        "estimator": Estimator(
            "calibrated",
            _SENTENCE.format(_BY_LINKS if by_links else _IN_STRATA),
            blocks=BLOCKS_OF_WALKS,
            raw="in the traversal, before correction",
            suffix=" with a calibration walk",
        ),
        "weighting": weighting,
        "raw": sample.ok * (np.arange(len(sample)) < sample.traversed) * 1.0,
        "size": size,
        "size_note": "Estimated from the share of the walk that fell among nodes already known.",
        "links": cache(links),
        "moves": partial(moves_with_lists, visits),
        "checks": (partial(check_mixing, visits),),
    }


@dataclass(frozen=True, eq=False, kw_only=True)
class _Strata:
    """Each array has the full sample, then replicates without each block, and without its steps."""

    traversed: IntArray
    walked: IntArray
    """The rows that the walk fetched."""
    degrees: IntArray
    known: FloatArray
    """For each walked row, the share of the blocks to which it is known."""
    places: IntArray
    """For each entry of the walk outside the traversal, its place among the walked rows."""
    strata: IntArray
    masses: FloatArray
    """0 for an entry at a known node."""
    counts: FloatArray
    """The number of nodes in each stratum. That of the first, with no links, is not known."""
    balance: FloatArray
    """Links between the first stratum and the others, as seen from those over as seen from it.

    It is 1 unless the walk entered the first stratum by chance too often or too seldom. Every list
    shows such links, taken or not, so it corrects that stratum's weight with little noise.
    """
    link_scale: FloatArray
    """Nodes per unit of mass, judged by the links that leave the known nodes."""

    def weighting(self, size: float | None, *, by_links: bool = False) -> Weighting | None:
        """Weights that sum to this size or to an estimated one. None if the walk saw too little.

        Where many nodes are unavailable the strata's counts are unknown, and `by_links` is needed.
        """
        seen = np.array(
            [sums_by(*each, _STRATA) for each in zip(self.strata, self.masses, strict=True)]
        )
        near = seen[:, 1:].sum(axis=1)
        if not near.all():
            return None
        scales = np.repeat(self.link_scale[:, None], _STRATA, axis=1)
        if not by_links:
            counts = self.counts.copy()
            scales[:, 0] = counts[:, 1:].sum(axis=1) / near * self.balance
            if size is not None:
                listed = len(self.traversed) + self.known.sum(axis=1) + counts[:, 1:].sum(axis=1)
                counts[:, 0] = np.maximum(size - listed, 0)
            for merged in self._merge_strata(seen, first=1 if size is None else 0):
                scale = counts[:, merged].sum(axis=1) / seen[:, merged].sum(axis=1)
                scales[:, merged] = scale[:, None]
        shares = self.masses * np.take_along_axis(scales, self.strata, axis=1)
        weights = self.known + [np.bincount(self.places, each, len(self.walked)) for each in shares]
        count = (len(self.masses) + 1) // 2
        weights[1:count] = (weights[1:count] + weights[count:]) / 2
        rows = np.concatenate([self.traversed, np.tile(self.walked, count)])
        return Weighting(
            rows=rows,
            cells=np.repeat(
                np.arange(count + 1), [len(self.traversed)] + [len(self.walked)] * count
            ),
            masses=np.concatenate([np.ones(len(self.traversed)), weights[:count].ravel()]),
            factors=np.hstack([np.ones((count, 1)), np.eye(count)]),
            scales=jackknife_scales(count - 1),
            df=count - 2,
            unit_weights=shares[0].sum() / seen[0].sum() / np.maximum(self.degrees[rows], 1),
            sized=True,
        )

    def _merge_strata(self, seen: FloatArray, *, first: int) -> list[list[int]]:
        """Runs of strata, each with enough visits and with some in every replicate."""
        visits = np.bincount(self.strata[0], self.masses[0] > 0, _STRATA)
        runs: list[list[int]] = []
        run: list[int] = []
        for stratum in reversed(range(first, _STRATA)):
            run.append(stratum)
            if visits[run].sum() >= _FEWEST_VISITS and seen[:, run].any(axis=1).all():
                runs.append(run)
                run = []
        return [*runs[:-1], runs[-1] + run] if runs else [run]


def _stratify(visits: Visits) -> _Strata | None:
    """The walk's steps by stratum. None if it has too few blocks to check one against another."""
    sample, first, blocks = visits.sample, visits.first_row, visits.block_count
    walked = first + np.flatnonzero(visits.visitors[first:])
    if blocks < 3 or not len(walked) or (links := sample.links) is None:
        return None
    outside = visits.rows >= first
    places = np.searchsorted(walked, visits.rows[outside])
    own_blocks, own_masses = visits.blocks[outside], visits.masses[outside]
    visitors = visits.visitors[walked]
    frontier = _Frontier(sample, links, walked, visitors)

    count = 2 * blocks + 1
    known = np.zeros((count, len(walked)))
    strata, masses = (
        np.zeros((count, len(places)), np.int64),
        np.zeros((count, len(places))),
    )
    counts, leaving, crossing = (
        np.zeros((count, _STRATA)),
        np.zeros((count, 2)),
        np.zeros(count),
    )
    borders = np.zeros((count, 2))
    for one, other in combinations_with_replacement(range(blocks), 2):
        left_out = 1 << one | 1 << other
        is_known = visitors | left_out != left_out
        inward, remote, sizes, links_out = frontier.without(left_out, is_known)
        uses = [(one, [1 + other]), (other, [1 + one])]
        if one == other:
            uses = [(one, [0, *(1 + blocks + block for block in range(blocks) if block != one)])]
        for block, replicate in uses:
            entries = slice(*np.searchsorted(own_blocks, [block, block + 1]))
            degrees_in = inward[places[entries]]
            strata[replicate, entries] = _stratum(degrees_in)
            masses[replicate, entries] = own_masses[entries] * ~is_known[places[entries]]
            crossing[replicate] += masses[replicate, entries] @ degrees_in
            beyond = remote[places[entries]]
            back = sample.degrees[walked[places[entries]]] - beyond
            sides = np.column_stack([beyond * (degrees_in > 0), back * (degrees_in == 0)])
            borders[replicate] += masses[replicate, entries] @ sides
            known[replicate] += is_known
            counts[replicate] += sizes
            leaving[replicate] += links_out

    kept = np.vstack([leave_one_out(blocks), leave_one_out(blocks)[1:]])
    asked = np.arange(first, len(sample)) % blocks
    # The walk comes to a new node by a random link, so this share is right for counting links.
    answered = kept @ np.bincount(asked, sample.ok[first:], blocks)
    available = answered / np.maximum(kept @ np.bincount(asked, minlength=blocks), 1)
    turns = kept.sum(axis=1)
    return _Strata(
        traversed=np.flatnonzero(sample.ok[:first]),
        walked=walked,
        degrees=sample.degrees,
        known=known / turns[:, None],
        places=places,
        strata=strata,
        masses=masses,
        counts=counts / turns[:, None] * available[:, None],
        balance=np.divide(
            borders[:, 0], borders[:, 1], out=np.ones(count), where=(borders != 0).all(axis=1)
        ),
        link_scale=(leaving[:, 0] + available * leaving[:, 1])
        / turns
        / np.maximum(crossing, 1e-300),
    )


def _stratum(inward: IntArray) -> IntArray:
    return _STRATUM_OF.take(inward, mode="clip")


class _Frontier:
    """Counts the links from the known nodes to all others, as blocks are left out."""

    def __init__(
        self, sample: SampleData, links: Links, walked: IntArray, visitors: IntArray
    ) -> None:
        first, rows = sample.traversed, len(sample)
        inward = np.zeros(links.bound, np.int64)
        np.add.at(inward, links.targets[: links.offsets[first]], 1)
        named = links.of(walked)
        np.add.at(inward, named, 1)
        # Only nodes that were named by a walked row can change stratum, so the rest are set aside.
        changing = np.zeros(links.bound, np.bool_)
        changing[named] = True
        # A running crawl may have saved a node and not yet the step to it. It counts as unasked.
        unasked = np.ones(links.bound, np.bool_)
        unasked[:rows] = sample.ok
        unasked[:first] = unasked[walked] = False
        changing &= unasked
        steady = inward[unasked & ~changing]
        self._steady_sizes = np.bincount(_stratum(steady), minlength=_STRATA)
        self._steady_links = int(steady.sum())
        nodes = np.concatenate([walked, np.flatnonzero(changing)])
        self._inward = inward[nodes].astype(np.int32)
        self._walked = len(walked)
        places = np.full(links.bound, len(nodes), np.int32)
        places[nodes] = np.arange(len(nodes))
        lengths = links.lengths[walked]
        namers = np.repeat(visitors, lengths)
        order = np.argsort(namers, kind="stable")
        self._named = places[named[order]]
        self._named_by = np.repeat(np.arange(len(walked), dtype=np.int32), lengths)[order]
        self._begins = np.concatenate([[0], np.cumsum(np.bincount(namers, minlength=256))])

    def without(
        self, left_out: int, is_known: BoolArray
    ) -> tuple[IntArray, IntArray, IntArray, list[int]]:
        """Three counts, with one or two blocks left out.

        They are each walked row's links into the known nodes, and to the first stratum; the
        strata's sizes; and the links from the known nodes to walked rows and to unasked nodes.
        """
        # The last place takes the links to nodes that are in no stratum, and is never 0.
        inward = np.append(self._inward, np.int32(-1))
        lowest = left_out & -left_out
        lists = [
            slice(self._begins[visitors], self._begins[visitors + 1])
            for visitors in {left_out, lowest, left_out - lowest} - {0}
        ]
        for part in lists:
            np.subtract.at(inward, self._named[part], np.int32(1))
        to_remote = [self._named_by[part][inward[self._named[part]] == 0] for part in lists]
        remote = np.bincount(np.concatenate(to_remote), minlength=self._walked)
        walked, unasked = inward[: self._walked], inward[self._walked : -1]
        unknown = walked[~is_known]
        sizes = np.bincount(_stratum(np.concatenate([unknown, unasked])), minlength=_STRATA)
        links_out = [int(unknown.sum()), int(unasked.sum()) + self._steady_links]
        return walked, remote, sizes + self._steady_sizes, links_out
