"""Read a dump as a `Sample`, whether its crawl has ended or still runs."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.base.errors import InputError
from estimation.designs import DESIGNS
from estimation.designs.settings import asks_calls
from estimation.dump.attributes import common_schema, conform
from estimation.dump.calls import read_call_log
from estimation.dump.fetches import has_fetches, split_fetches
from estimation.dump.layout import (
    MANIFEST,
    NODES,
    STEPS,
    check_columns,
    damaged,
    open_part,
    read_manifest,
    read_parts,
    with_margins,
)
from estimation.dump.store import Location, Store, is_s3
from estimation.model.columns import CALL_STEP_SCHEMA, NODE_SCHEMA, STATUSES, STEP_SCHEMA
from estimation.model.links import TextLists
from estimation.model.manifest import Manifest
from estimation.model.sample import SampleData, split_by_walker


def is_dump(location: Location) -> bool:
    """Whether this names a dump of ours, sound or not, rather than another program's file."""
    path = Path(location).expanduser()
    return (
        is_s3(location)
        or path.name == MANIFEST
        or os.path.exists(path / MANIFEST)
        or os.path.isdir(path / NODES)
    )


def open_dump(location: Location) -> tuple[Store, Manifest]:
    """The files and the manifest of a dump, given its folder or its manifest's path."""
    text = os.fspath(location)
    store = Store(text.removesuffix(MANIFEST) or "." if Path(text).name == MANIFEST else text)
    manifest = read_manifest(store)
    if manifest is None:
        raise InputError(
            f"{store.location} has no {MANIFEST}, so it is not a faircrawl dump. Give the folder "
            "that `faircrawl crawl --out` wrote."
        )
    return store, manifest


def read_dump(location: Location) -> SampleData:
    """All of a dump but its neighbour lists, which are read in batches on demand.

    Raises:
        InputError: The dump is absent, empty, damaged or of a newer format.
    """
    store, manifest = open_dump(location)
    if manifest.settings.method not in DESIGNS:
        raise damaged(store, f"its method {manifest.settings.method!r} is unknown")
    by_calls = asks_calls(manifest.settings)
    # A crawl writes calls, nodes, steps, manifest. Read in reverse, each is covered by the next.
    step_schema = CALL_STEP_SCHEMA if by_calls else STEP_SCHEMA
    steps = [
        _coded_steps(store, with_margins(part), step_schema) for part in read_parts(store, STEPS)
    ]
    parts = list(read_parts(store, NODES, skip=["neighbors"]))
    for folder, tables in ((NODES, parts), (STEPS, steps)):
        found, written = sum(map(len, tables)), manifest.counts.get(folder, 0)
        if found < written:
            raise damaged(store, f"{folder}/ holds {found:,} of the {written:,} rows written")
    if not parts:
        raise InputError(f"The dump {store.location} holds no nodes yet. Let its crawl run first.")
    node_parts, fetch_parts = zip(*map(split_fetches, parts), strict=True)
    nodes = _join_nodes(store, list(node_parts))
    sample = SampleData(
        manifest=manifest,
        nodes=nodes,
        fetches=pa.concat_tables(fetch_parts) if any(map(has_fetches, parts)) else None,
        walks=_walks(store, steps, nodes, manifest.settings.walkers),
    )
    if by_calls:
        return replace(sample, call_log=read_call_log(store, manifest, nodes["node"], steps))
    read_lists = partial(_read_lists, store, nodes["node"], list(map(len, parts)))
    return replace(sample, neighbor_lists=TextLists(nodes["node"], read_lists))


def _join_nodes(store: Store, parts: list[pa.Table]) -> pa.Table:
    fixed = NODE_SCHEMA.remove(NODE_SCHEMA.get_field_index("neighbors"))
    for part in parts:
        check_columns(store, NODES, part, fixed)
    schema = common_schema(part.schema for part in parts)
    nodes = pa.concat_tables([conform(part, schema) for part in parts])
    if not np.array_equal(nodes["order"].to_numpy(), np.arange(len(nodes))):
        raise damaged(store, "the column order does not count up from 0")
    if not set(pc.unique(nodes["status"]).to_pylist()) <= set(STATUSES):
        raise damaged(store, f"a status is not one of {', '.join(STATUSES)}")
    if not pc.equal(nodes["status"], "ok").equals(pc.is_valid(nodes["degree"])):
        raise damaged(store, "the column degree does not agree with the column status")
    return nodes


def _coded_steps(store: Store, part: pa.Table, schema: pa.Schema) -> pa.Table:
    """The part with each id stored once, since a walk repeats them many times."""
    check_columns(store, STEPS, part, schema)
    columns = {name: part[name] for name in schema.names if name != "step"}
    return pa.table(columns | {"node": part["node"].dictionary_encode()})


def _walks(
    store: Store, steps: list[pa.Table], nodes: pa.Table, walkers: int
) -> tuple[IntArray, ...]:
    if not steps:
        return ()
    table = pa.concat_tables(steps).unify_dictionaries()
    visited = table["node"].combine_chunks()
    rows = pc.index_in(visited.dictionary, value_set=nodes["node"]).take(visited.indices)
    if rows.null_count:
        raise damaged(store, f"{STEPS}/ names a node that {NODES}/ lacks")
    return split_by_walker(rows.to_numpy(), table["walker"].to_numpy(), walkers)


def _read_lists(store: Store, ids: pa.ChunkedArray, lengths: list[int]) -> Iterator[pa.Array]:
    first_row = 0
    for length in lengths:
        with open_part(store, NODES, first_row) as part:
            # The last part may have grown since the rest of the sample was read.
            table = part.read(["node", "neighbors"], use_threads=False).slice(0, length)
        if not table["node"].equals(ids.slice(first_row, length)):
            raise InputError(f"The dump {store.location} changed after it was read. Read it again.")
        if "neighbors" not in table.column_names:
            raise damaged(store, f"a part in {NODES}/ lacks the column neighbors")
        yield from table["neighbors"].chunks
        first_row += length
