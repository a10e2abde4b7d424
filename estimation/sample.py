"""A sample: the nodes that a crawl asked for, what it was told, and the steps that it took."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import BoolArray, IntArray
from estimation.columns import NODE_SCHEMA
from estimation.links import Links, NeighborLists
from estimation.manifest import Manifest

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sample:
    """What `simulate`, `crawl` and `read_sample` return, and `estimate` takes."""

    manifest: Manifest
    nodes: pa.Table
    """One row per distinct node asked for, in order: the dump's columns without `neighbors`."""
    walks: tuple[IntArray, ...] = ()
    """For each walker, the row of the node at every step. A traversal's are its calibration."""
    ordered: bool = True
    """False where only the number of visits to each node is known, and not their order."""
    neighbor_lists: NeighborLists | None = None
    """None for another program's crawl that kept only degrees."""
    notes: tuple[str, ...] = ()
    """How the sample was read."""
    warnings: tuple[str, ...] = ()
    """Doubts that came up in reading, and that bear on any estimate."""

    def __len__(self) -> int:
        return int(self.nodes.num_rows)

    def __repr__(self) -> str:
        return f"<Sample: {self.method}, {len(self):,} nodes>"

    @property
    def method(self) -> str:
        return self.manifest.settings.method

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

    def to_networkx(self, **options: Any) -> "networkx.Graph":
        """The sampled subgraph: the fetched nodes, their attributes and weights, and their links.

        It takes the keywords of `to_arrow`, and `traversal_only` to leave a calibration walk out.
        """
        from estimation.export import to_networkx

        return to_networkx(self, **options)

    def to_arrow(self, **options: Any) -> pa.Table:
        """The node table with each node's weight, for pandas, Polars or DuckDB.

        It takes `graph_size`, `fraction`, `burn_in` and `weights`, as `estimate` does.
        """
        from estimation.export import to_arrow

        return to_arrow(self, **options)
