"""Write a sample that is already complete as a dump."""

from collections.abc import Iterator

import msgspec
import numpy as np
import pyarrow as pa

from estimation.base.errors import InputError
from estimation.dump.calls import call_tables, step_columns
from estimation.dump.fetches import join_fetches
from estimation.dump.layout import CALLS, STEPS
from estimation.dump.store import Location, Store
from estimation.dump.writer import DumpWriter
from estimation.model.columns import CALL_STEP_SCHEMA, FETCH_SCHEMA, NODE_SCHEMA, STEP_SCHEMA
from estimation.model.sample import SampleData

_ROWS_AT_ONCE = 200_000
_NEIGHBORS = NODE_SCHEMA.field("neighbors")


def write_sample(sample: SampleData, location: Location) -> None:
    """Fill a new or empty folder, from which `read_dump` gives the same sample.

    Raises:
        InputError: The sample has no neighbour lists, or the folder holds other files.
        OSError: The folder cannot be written.
    """
    store = Store(location)
    log = sample.call_log
    if sample.neighbor_lists is None and log is None:
        raise InputError("A dump holds neighbour lists, and this sample has none. Write a table.")
    if store.names():
        raise InputError(f"{store.location} holds other files. Name a new or empty folder.")
    if store.folder:
        store.folder.mkdir(parents=True, exist_ok=True)
    source = msgspec.structs.replace(sample.manifest.source, offers=log.offers) if log else None
    changes = {"counts": {}, "source": source or sample.manifest.source}
    writer = DumpWriter(store, msgspec.structs.replace(sample.manifest, **changes))
    fetches = sample.fetches
    if fetches is None:
        nulls = [pa.nulls(len(sample), field.type) for field in FETCH_SCHEMA]
        fetches = pa.table(nulls, schema=FETCH_SCHEMA)
    try:
        for calls in call_tables(log, sample.nodes["node"]) if log else ():
            writer.stage(CALLS, calls)
        first = 0
        for lists in _lists(sample):
            rows = sample.nodes.slice(first, len(lists)).append_column(_NEIGHBORS, lists)
            writer.stage_nodes(join_fetches(rows, fetches.slice(first, len(lists))))
            first += len(lists)
        for steps in _steps(sample):
            writer.stage(STEPS, steps)
        writer.stage_manifest(sample.manifest.stop)
        writer.staging.commit()
    finally:
        writer.staging.discard()


def _lists(sample: SampleData) -> Iterator[pa.Array]:
    if sample.neighbor_lists is not None:
        return (lists.cast(_NEIGHBORS.type) for lists in sample.neighbor_lists.batches())
    firsts = range(0, len(sample), _ROWS_AT_ONCE)
    return (pa.nulls(min(len(sample) - first, _ROWS_AT_ONCE), _NEIGHBORS.type) for first in firsts)


def _steps(sample: SampleData) -> Iterator[pa.Table]:
    log, before = sample.call_log, 0
    for walker, walk in enumerate(sample.walks):
        for step in range(0, len(walk), _ROWS_AT_ONCE):
            nodes = sample.nodes["node"].take(walk[step : step + _ROWS_AT_ONCE])
            columns = [np.full(len(nodes), walker), step + np.arange(len(nodes)), nodes]
            columns += step_columns(log, slice(before, before + len(nodes))) if log else ()
            yield pa.table(columns, schema=CALL_STEP_SCHEMA if log else STEP_SCHEMA)
            before += len(nodes)
