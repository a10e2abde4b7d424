"""A sample's walks after the burn-in, cut into blocks that are close to independent."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.base.arrays import BoolArray, FloatArray, IntArray
from estimation.base.errors import InputError
from estimation.model.sample import SampleData
from estimation.weighting.autocorrelation import Autocorrelation, autocorrelation

BLOCKS = 8
"""More walkers than this share blocks, and the walks of far fewer are cut into several."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Walk:
    """The walks of a sample, with what their design knows of them."""

    sample: SampleData
    stationary: Callable[[Any], Any] = lambda degrees: degrees
    """From degrees to the stationary distribution, up to a factor."""
    crossings: Callable[[Any, Any], Any] = lambda tails, heads: 1
    """From the degrees at both ends to the rates at which links are crossed."""
    entered: int
    """The nodes that walkers asked for."""
    least: int | None
    """The nodes that are known to be available. None for those that walkers came to."""
    calibrates: bool = False
    """Whether it follows a traversal."""
    jumps_freely: bool = False
    """Such walkers owe nothing to their start, and land in each region as often as is due."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Visits(Walk):
    """Entry `i` says that the half block `halves[i]` spent `counts[i]` steps at `rows[i]`.

    Block `b` has the early half `2 b` and the late half `2 b + 1`. Entries are in order of half.
    """

    rows: IntArray
    counts: IntArray
    halves: IntArray
    walks: list[IntArray]
    """The stretches of walk that were kept. Stretch `s` is in block `s % BLOCKS`."""
    visitors: IntArray
    """For each row of the sample, bit `b` is set if block `b` came to it, even in its burn-in."""
    step_blocks: IntArray
    """The block of every step of all walks, one walk after another, or -1 in a burn-in."""
    asked_in_burn_in: int
    """The last row that the dropped steps came to."""
    walkers: int

    @property
    def block_count(self) -> int:
        return min(len(self.walks), BLOCKS)

    @cached_property
    def blocks(self) -> IntArray:
        return self.halves // 2

    @property
    def steps(self) -> int:
        return int(self.counts.sum())

    @property
    def first_row(self) -> int:
        """The first row that a walker asked for."""
        return self.sample.traversed if self.calibrates else 0

    def step_weights(self, rows: IntArray | slice) -> FloatArray:
        return np.asarray(1 / self.stationary(self.sample.degrees[rows].clip(1)))

    @cached_property
    def masses(self) -> FloatArray:
        """For each entry, its steps times the weight of one."""
        return self.counts * self.step_weights(self.rows)

    @cached_property
    def arrivals(self) -> list[IntArray]:
        """For each stretch, its first step and every step at which it moved."""
        return [np.flatnonzero(np.append(True, walk[1:] != walk[:-1])) for walk in self.walks]

    @cached_property
    def paths(self) -> list[IntArray]:
        """The rows of those steps."""
        return [walk[moves] for walk, moves in zip(self.walks, self.arrivals, strict=True)]

    @property
    def moves(self) -> int:
        return sum(map(len, self.arrivals))

    @cached_property
    def autocorrelation(self) -> Autocorrelation:
        paths = [] if self.jumps_freely else self.paths[:BLOCKS]
        return autocorrelation(paths, self.sample.degrees, self.sample.known_links)

    @cached_property
    def marks(self) -> NDArray[np.uint8]:
        """For each node, bit `b` is set if block `b` visited it or a node whose list names it."""
        links = self.sample.known_links
        marks = np.zeros(len(self.sample) if links is None else links.bound, np.uint8)
        for block in range(self.block_count):
            reached = np.zeros(len(marks), np.uint8)
            reached[self.rows[self.blocks == block]] = 1 << block
            if links is not None:
                reached[links.of(np.flatnonzero(reached))] = 1 << block
            marks |= reached
        return marks

    @cached_property
    def is_remote(self) -> BoolArray:
        """For each entry, whether neither another block nor a traversal came within a link."""
        shared = self.marks[self.rows] & ~(1 << self.blocks) > 0
        if self.calibrates and (links := self.sample.links) is not None:
            near = np.zeros(links.bound, np.bool_)
            near[links.targets[: links.offsets[self.first_row]]] = True
            shared |= near[self.rows]
        return np.asarray(~shared)


def burn_in_steps(walk: IntArray, burn_in: float) -> int:
    return int(burn_in * len(walk) if burn_in < 1 else burn_in)


def collect_visits(whole: Walk, burn_in: float) -> Visits:
    """The steps after each walk's burn-in, counted by node."""
    sample = whole.sample
    walks = [walk for walk in sample.walks if len(walk)]
    split = [np.split(walk, [burn_in_steps(walk, burn_in)]) for walk in walks]
    ends = np.cumsum([len(walk) for walk in walks])
    parted = [
        (start, rest, end) for (start, rest), end in zip(split, ends, strict=True) if len(rest)
    ]
    if not parted:
        raise InputError(
            f"A burn-in of {burn_in:,.0f} steps leaves nothing: the longest walk has "
            f"{max(map(len, walks)):,}. Give a smaller one."
        )
    cuts = max(BLOCKS // len(parted), 1)
    stretches: list[IntArray] = []
    visitors = np.zeros(len(sample), np.int16)
    step_blocks = np.full(ends[-1], -1)
    for start, rest, end in parted:
        visitors[start] |= 1 << len(stretches) % BLOCKS
        first = end - len(rest)
        for piece in filter(len, np.array_split(rest, cuts)):
            step_blocks[first : first + len(piece)] = len(stretches) % BLOCKS
            stretches.append(piece)
            first += len(piece)
    rows, counts = [], []
    for block in range(min(len(stretches), BLOCKS)):
        for half in (0, 1):
            parts = [np.array_split(walk, 2)[half] for walk in stretches[block::BLOCKS]]
            tally = np.bincount(parts[0] if len(parts) == 1 else np.concatenate(parts))
            rows.append(np.flatnonzero(tally))
            counts.append(tally[rows[-1]])
            visitors[rows[-1]] |= 1 << block
    return Visits(
        **vars(whole),
        rows=np.concatenate(rows),
        counts=np.concatenate(counts),
        halves=np.repeat(np.arange(len(rows)), [len(part) for part in rows]),
        walks=stretches,
        step_blocks=step_blocks,
        visitors=visitors,
        asked_in_burn_in=max(int(start.max(initial=0)) for start, _, _ in parted),
        walkers=len(parted),
    )
