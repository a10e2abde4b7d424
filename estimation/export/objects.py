"""A sample as an Arrow table or a networkx graph."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pyarrow as pa

from estimation.analysis.preparing import Analysis, analyse
from estimation.designs import DESIGNS
from estimation.export.subgraph import Subgraph, induced_subgraph
from estimation.model.columns import NODE_SCHEMA, attribute_column
from estimation.model.sample import SampleData

if TYPE_CHECKING:
    import networkx

Weights = dict[str, Any]
"""Columns that an analysis gives the node table, by name."""
_ADDED_NAMES = frozenset({"weight", "visits", "subgraph_degree", "id", "label"})
"""Ours, and two that Gephi takes for a node's own id and label."""


def weight_columns(analysis: Analysis) -> Weights:
    """Of one sample. A hub that counts by its declared degree needs that beside its weight."""
    degrees = pa.array(analysis.whole.degrees, mask=~analysis.whole.counted)
    return {"degree": degrees, "weight": analysis.row_weights()}


def weighted_nodes(
    sample: SampleData, weights: Weights, keep: Collection[str] | None = None
) -> pa.Table:
    """With `keep`, the columns on how a node was reached stay only if it names them."""
    needed = {"node", "status", "degree", *["parent"] * DESIGNS[sample.method].recruits}
    columns = {
        name: sample.nodes[name]
        for name in sample.nodes.column_names
        if name in NODE_SCHEMA.names and (keep is None or name in needed or name in keep)
    }
    columns |= weights
    if sample.walks:
        columns["visits"] = np.bincount(np.concatenate(sample.walks), minlength=len(sample))
    for name in sample.attribute_names:
        taken = _ADDED_NAMES.union(weights.keys() - {"degree"})
        columns[attribute_column(name, taken)] = sample.nodes[name]
    return pa.table(columns)


def sampled_subgraph(
    sample: SampleData, *, traversal_only: bool, **options: Any
) -> "networkx.Graph":
    import networkx

    if traversal_only:
        sample = without_calibration(sample)
    edges, weights = induced_subgraph(sample), weight_columns(analyse([sample], **options))
    graph = networkx.DiGraph() if edges.directed else networkx.Graph()
    graph.add_nodes_from(
        (row.pop("node"), {name: value for name, value in row.items() if value is not None})
        for row in subgraph_nodes(sample, edges, weighted_nodes(sample, weights)).to_pylist()
    )
    for batch in edges.batches(sample.nodes["node"]):
        ends = batch["source"].to_pylist(), batch["target"].to_pylist()
        graph.add_edges_from(zip(*ends, strict=True))
    return graph


def subgraph_nodes(sample: SampleData, edges: Subgraph, nodes: pa.Table) -> pa.Table:
    """The rows of `weighted_nodes` that are in the subgraph, with their degree in it."""
    table = nodes.drop_columns("status")
    place = table.column_names.index("degree") + 1
    return table.add_column(place, "subgraph_degree", pa.array(edges.degrees)).filter(sample.ok)


def without_calibration(sample: SampleData) -> SampleData:
    """The sample as it was when its traversal ended. Any other sample is returned as it is."""
    settings = sample.manifest.settings
    if not settings.calibrate:
        return sample
    settings = msgspec.structs.replace(settings, calibrate=0)
    return replace(
        sample,
        manifest=msgspec.structs.replace(sample.manifest, settings=settings),
        nodes=sample.nodes.slice(0, sample.traversed),
        walks=(),
        fetches=sample.fetches and sample.fetches.slice(0, sample.traversed),
    )
