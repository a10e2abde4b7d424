"""Graphs and hand-made samples for testing the estimators."""

from dataclasses import replace
from functools import cache

import msgspec
import networkx as nx
import numpy as np
import pyarrow as pa

from crawler import load_graph
from estimation.api.sample import Sample
from estimation.model.links import TextLists
from estimation.model.manifest import Manifest, Source
from estimation.model.settings import Settings
from tests.support.datasets import dataset
from tests.support.graphs import graph_of, heavy_tailed


@cache
def social(size=8_000):
    """A well-mixed graph whose `age` and `kind` follow degree."""
    graph = heavy_tailed(size, seed=4)
    rng = np.random.default_rng(5)
    age = 20 + 10 * np.log(graph.degrees) + rng.normal(0, 5, size)
    kind = np.where(rng.random(size) < graph.degrees / (graph.degrees + 8), "loud", "quiet")
    return replace(graph, attributes={"age": pa.array(age), "kind": pa.array(kind)})


def from_nx(graph, **attributes):
    """With ids from 0. Each attribute is a function of that number."""
    by_id = {name: lambda node, value=value: value(int(node)) for name, value in attributes.items()}
    return graph_of(list(nx.convert_node_labels_to_integers(graph).edges), attributes=by_id)


def sample_of(degrees, *, method="bfs", walks=(), lists=None, statuses=None, **attributes):
    """Nodes `0`, `1`, ... as another program might have recorded them."""
    size = len(degrees)
    ids = pa.array(map(str, range(size)), pa.string())
    nodes = {
        "order": pa.array(range(size), pa.int64()),
        "node": ids,
        "status": pa.array(statuses or ["ok"] * size, pa.string()),
        "degree": pa.array(degrees, pa.int64()),
        "parent": pa.nulls(size, pa.string()),
        "depth": pa.nulls(size, pa.int64()),
        "phase": pa.array(["sample"] * size, pa.string()),
    }
    texts = lists and pa.array([list(map(str, row)) for row in lists], pa.list_(pa.string()))
    return Sample(
        manifest=Manifest(
            settings=Settings(method=method, budget=size), source=Source(name="test")
        ),
        nodes=pa.table(nodes | attributes),
        walks=tuple(np.array(walk) for walk in walks),
        neighbor_lists=None if lists is None else TextLists(ids, lambda: [texts]),
    )


def with_manifest(sample, **changes):
    return replace(sample, manifest=msgspec.structs.replace(sample.manifest, **changes))


def with_lists(sample, change):
    """The sample with every list passed through `change(node, neighbors)`."""
    ids = sample.nodes["node"]
    lists = [row for batch in sample.neighbor_lists.batches() for row in batch.to_pylist()]
    lists = [change(node, row) for node, row in zip(ids.to_pylist(), lists, strict=True)]
    place = sample.nodes.column_names.index("degree")
    nodes = sample.nodes.set_column(place, "degree", pa.array(map(len, lists), pa.int64()))
    texts = pa.array(lists, pa.list_(pa.string()))
    return replace(sample, nodes=nodes, neighbor_lists=TextLists(ids, lambda: [texts]))


def holds(found, truth):
    return found.low <= truth <= found.high


def codes(result):
    return {finding.code for finding in result.findings}


def figures(result, code):
    (finding,) = (one for one in result.findings if one.code == code)
    return finding.figures


@cache
def published(name):
    """The largest component of a real graph. Skips the test where it is absent."""
    return load_graph(dataset(f"graphs/{name}"), largest_component=True)


def reasons(result):
    """The codes of the findings that the verdict rests on."""
    return {one.code for one in result.findings if one.message in result.reasons}
