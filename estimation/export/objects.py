"""A sample as an Arrow table or a networkx graph."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pyarrow as pa

from estimation.columns import NODE_SCHEMA, attribute_column
from estimation.export.subgraph import Subgraph, induced_subgraph
from estimation.sample import Sample

if TYPE_CHECKING:
    import networkx

_ADDED_NAMES = frozenset({"weight", "visits", "subgraph_degree", "id", "label"})
"""Ours, and two that Gephi takes for a node's own id and label."""


def to_arrow(
    sample: Sample, *, graph_size: int | None = None, fraction: float | None = None, **options: Any
) -> pa.Table:
    """One row per node asked for, with the `weight` that corrects the crawl's bias.

    The weighted mean of a column is its corrected mean. Weights sum to the graph's size where
    that is known and to 1 otherwise, and are 0 for nodes that `estimate` leaves out. `options`
    are `burn_in` and `weights`, as for `estimate`.
    """
    from estimation.estimator import row_weights

    table = sample.nodes.select([n for n in sample.nodes.column_names if n in NODE_SCHEMA.names])
    weights = row_weights(sample, graph_size=graph_size, fraction=fraction, **options)
    table = table.append_column("weight", pa.array(weights))
    if sample.walks:
        visits = np.bincount(np.concatenate(sample.walks), minlength=len(sample))
        table = table.append_column("visits", pa.array(visits))
    for name in sample.attribute_names:
        table = table.append_column(attribute_column(name, _ADDED_NAMES), sample.nodes[name])
    return table


def to_networkx(
    sample: Sample, *, traversal_only: bool = False, **options: Any
) -> "networkx.Graph":
    """The fetched nodes and all links among them; a `DiGraph` if only out-lists were crawled.

    Nodes carry the columns of `to_arrow`, which takes the `options`. `degree` is the true one,
    and is larger than the degree in this subgraph. `traversal_only` leaves a calibration walk out.
    """
    import networkx

    if traversal_only:
        sample = without_calibration(sample)
    edges = induced_subgraph(sample)
    graph = networkx.DiGraph() if edges.directed else networkx.Graph()
    graph.add_nodes_from(
        (row.pop("node"), {name: value for name, value in row.items() if value is not None})
        for row in subgraph_nodes(sample, edges, **options).to_pylist()
    )
    for batch in edges.batches(sample.nodes["node"]):
        ends = batch["source"].to_pylist(), batch["target"].to_pylist()
        graph.add_edges_from(zip(*ends, strict=True))
    return graph


def subgraph_nodes(sample: Sample, edges: Subgraph, **options: Any) -> pa.Table:
    """The rows of `to_arrow` that are in the subgraph, with their degree in it."""
    table = to_arrow(sample, **options).drop_columns("status")
    place = table.column_names.index("degree") + 1
    return table.add_column(place, "subgraph_degree", pa.array(edges.degrees)).filter(sample.ok)


def without_calibration(sample: Sample) -> Sample:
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
    )
