"""A simulated crawl's tables, as a dump would hold them."""

import numpy as np
import pyarrow as pa

from crawler.graphs.graph import Graph
from crawler.simulation.api import ApiModel
from estimation.base.arrays import BoolArray, IntArray
from estimation.ledgers.nodes import NO_PARENT
from estimation.model.columns import FETCH_SCHEMA, attribute_column


def row_codes(graph: Graph, indices: IntArray) -> IntArray:
    """Return each node's row in a sample of these nodes, or a code of its own past the last row."""
    codes = np.arange(len(indices), len(indices) + graph.num_nodes, dtype=np.int32)
    codes[indices] = np.arange(len(indices))
    return codes


def node_table(
    model: ApiModel,
    indices: IntArray,
    *,
    hidden: BoolArray,
    too_large: BoolArray,
    lengths: list[IntArray],
    degrees: IntArray,
    parents: IntArray,
    depths: IntArray,
    traversed: int,
) -> pa.Table:
    """Return the table of these nodes. `lengths` has each kind of list's, for the whole graph."""
    graph, order, unavailable = model.graph, np.arange(len(indices)), hidden | too_large
    ids = graph.ids.take(indices)
    columns = {
        "order": order,
        "node": ids,
        "status": pa.array(["ok", "hidden", "too-large"]).take(hidden + 2 * too_large),
        "degree": pa.array(degrees, mask=unavailable),
        "parent": ids.take(pa.array(parents, mask=parents == NO_PARENT)),
        "depth": depths,
        "phase": pa.array(["sample", "calibration"]).take((order >= traversed).view(np.int8)),
    }
    shown = pa.array(indices, mask=hidden if model.has_profiles else unavailable)
    attributes = {attribute_column(name): it.take(shown) for name, it in graph.attributes.items()}
    if len(lengths) == 2:
        for name, length, count in zip(
            ("out_degree", "in_degree"), lengths, model.counts, strict=True
        ):
            values = np.where(too_large, count[indices], length[indices])
            attributes[name] = pa.array(values, mask=hidden if model.offers.lists else unavailable)
    return pa.table(columns | dict(sorted(attributes.items())))


def fetch_table(model: ApiModel, indices: IntArray) -> pa.Table:
    def per_list(values: list[IntArray], unknown: BoolArray) -> pa.Array:
        flat = np.column_stack([each[indices] for each in values]).ravel()
        offsets = pa.array(np.arange(len(indices) + 1) * len(values), pa.int32())
        return pa.ListArray.from_arrays(offsets, flat, mask=pa.array(unknown))

    known = {
        "declared": per_list(model.counts, model.hidden[indices] | (not model.offers.lists)),
        "listed": per_list(model.lengths, model.unavailable[indices]),
        "requests": model.costs(indices),
    }
    columns = [known.get(it.name, pa.nulls(len(indices), it.type)) for it in FETCH_SCHEMA]
    return pa.table(columns, schema=FETCH_SCHEMA)
