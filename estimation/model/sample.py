"""A sample: the nodes that a crawl asked for, what it was told, and the steps that it took."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.model.call_log import STEP_ARRAYS, CallLog
from estimation.model.columns import NODE_SCHEMA
from estimation.model.links import Links, NeighborLists
from estimation.model.manifest import Manifest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampleData:
    """What estimators work on. The public `Sample` adds the ways to export it."""

    manifest: Manifest
    nodes: pa.Table
    """One row per distinct node asked for, in order: the dump's columns without `neighbors`."""
    walks: tuple[IntArray, ...] = ()
    """For each walker, the row of the node at every step. A traversal's are its calibration."""
    ordered: bool = True
    """False where only the number of visits to each node is known, and not their order."""
    neighbor_lists: NeighborLists | None = None
    """None for another program's crawl that kept only degrees."""
    fetches: pa.Table | None = None
    """For each row, what the source declared, and when and at what cost it was fetched."""
    call_log: CallLog | None = None
    """Where tickets are calls of the API: their replies, and what each step drew from them."""
    added_attributes: frozenset[str] = frozenset()
    """Those that were joined or defined, and so say nothing of the source."""
    notes: tuple[str, ...] = ()
    """How the sample was read."""
    warnings: tuple[str, ...] = ()
    """What reading could not settle, and what so bears on any estimate."""

    def __len__(self) -> int:
        return int(self.nodes.num_rows)

    def __repr__(self) -> str:
        return f"<Sample: {self.method}, {len(self):,} nodes>"

    @property
    def method(self) -> str:
        return self.manifest.settings.method

    @property
    def requests(self) -> int | None:
        """What the crawl cost, pages, retries and probes included. None if it was not recorded."""
        return None if self.manifest.cost is None else self.manifest.cost.requests

    @property
    def attribute_names(self) -> list[str]:
        return [name for name in self.nodes.column_names if name not in NODE_SCHEMA.names]

    @cached_property
    def ok(self) -> BoolArray:
        """For each row, whether its whole neighbour list was fetched."""
        return np.asarray(pc.equal(self.nodes["status"], "ok"), dtype=np.bool_)

    @cached_property
    def degrees(self) -> IntArray:
        """For each row, its degree. It reads 0 where the row is not `ok`: always mask those."""
        return np.asarray(self.nodes["degree"].fill_null(0), dtype=np.int64)

    @cached_property
    def traversed(self) -> int:
        """The number of rows before those that a calibration walk fetched."""
        return int(pc.sum(pc.equal(self.nodes["phase"], "sample")).as_py() or 0)

    @cached_property
    def links(self) -> Links | None:
        """All neighbour lists as integers, at 4 bytes an entry."""
        return None if self.neighbor_lists is None else self.neighbor_lists.links(len(self))

    @cached_property
    def known_links(self) -> Links | None:
        """`links`, or the parts of lists that calls showed. Their lengths are no degrees."""
        return self.links if self.call_log is None else self.call_log.links(len(self))


def split_by_walker(rows: IntArray, owners: IntArray, walkers: int) -> tuple[IntArray, ...]:
    """Each walker's steps in order, from all steps in the order that they were taken."""
    ends = np.cumsum(np.bincount(owners, minlength=walkers))
    return tuple(np.split(rows[np.argsort(owners.astype(np.int16), kind="stable")], ends[:-1]))


def parent_rows(sample: SampleData) -> IntArray:
    """For each row, the row by whose link it was found, or -1."""
    ids = sample.nodes["node"].combine_chunks()
    return np.array(pc.index_in(sample.nodes["parent"], ids).fill_null(-1), np.int64)


def with_status(sample: SampleData, *statuses: str) -> BoolArray:
    return np.asarray(pc.is_in(sample.nodes["status"], pa.array(statuses)), np.bool_)


def with_steps(sample: SampleData, kept: BoolArray) -> SampleData:
    """A crawl by calls with only the marked steps of all its walks, one after another."""
    assert sample.call_log is not None
    by_walker = np.split(kept, np.cumsum(list(map(len, sample.walks)))[:-1])
    walks = tuple(walk[own] for walk, own in zip(sample.walks, by_walker, strict=True))
    steps = {name: getattr(sample.call_log, name)[kept] for name in STEP_ARRAYS}
    return replace(sample, walks=walks, call_log=replace(sample.call_log, **steps))
