"""Between the fleet's records and the dump's files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from crawler.fleet.shared.job import Job, job_id
from crawler.fleet.shared.records import Record, decode_records, make_record
from estimation.base.errors import CrawlError, InputError
from estimation.dump.attributes import attribute_columns
from estimation.dump.fetches import join_fetches, split_fetches
from estimation.dump.layout import NODES, STAGING, STATE, read_manifest, read_parts
from estimation.dump.reader import read_dump
from estimation.dump.store import Store
from estimation.dump.writer import Staging
from estimation.model.columns import FETCH_SCHEMA, NODE_SCHEMA, attribute_name
from estimation.model.interim import Interim
from estimation.model.manifest import Manifest

HELD = f"{STATE}/held.msgpack"
"""Answers that no part holds yet, because the watch holds them or an earlier ticket has none."""
STATUS = f"{STATE}/status.json"
SPARE = f"{STATE}/spare.msgpack"
"""Answers from an earlier plan of the crawl, kept so that no node is asked for twice."""
OWNER = f"{STATE}/owner"
"""The one fleet that may write. Redis fences its leaders, but knows nothing of another fleet's."""

_ROWS_AT_ONCE = 1_000


@dataclass(frozen=True, kw_only=True)
class Rows:
    """What the rules produced and the dump does not hold yet."""

    first_row: int
    records: list[Record]
    """Of nodes."""
    parents: list[str | None]
    depths: list[int]
    calibration_start: int | None = None
    has_lists: bool = True
    steps: pa.Table
    calls: pa.Table | None = None

    def attributes(self) -> list[dict[str, Any]]:
        """Return each node's attributes. Where no lists were read, two counts are its degrees."""
        decoded = [record.attributes for record in self.records]
        for values, record in zip(decoded, self.records, strict=True):
            if not self.has_lists and len(record.declared) == 2:
                values["out_degree"], values["in_degree"] = record.declared
        return decoded


def node_table(rows: Rows, attributes: Sequence[Mapping[str, Any]]) -> pa.Table:
    records = rows.records
    order = np.arange(rows.first_row, rows.first_row + len(records))
    calibration_start = rows.calibration_start or rows.first_row + len(records)
    listed = "ok" if rows.has_lists else None
    fixed = {
        "order": order,
        "node": [record.node for record in records],
        "status": [record.status for record in records],
        "degree": [record.degree if record.status == "ok" else None for record in records],
        "neighbors": [record.neighbors if record.status == listed else None for record in records],
        "parent": rows.parents,
        "depth": rows.depths,
        "phase": ["sample" if ticket < calibration_start else "calibration" for ticket in order],
    }
    table = pa.table(fixed, schema=NODE_SCHEMA)
    for name, column in attribute_columns(attributes).items():
        table = table.append_column(name, column)
    fetches = {
        "declared": [record.declared or None for record in records],
        "listed": [record.listed or None for record in records],
        "redirected": [record.redirected for record in records],
        "why": [record.why for record in records],
        "requests": [record.requests for record in records],
        "fetched_at": [record.fetched_at for record in records],
    }
    return join_fetches(table, pa.table(fetches, schema=FETCH_SCHEMA))


def records_in(part: pa.Table, *, with_attributes: bool) -> Iterator[Record]:
    nodes, fetches = split_fetches(part)
    names = [name for name in nodes.column_names if name not in NODE_SCHEMA.names]
    for first in range(0, len(nodes), _ROWS_AT_ONCE):
        batch, how = nodes.slice(first, _ROWS_AT_ONCE), fetches.slice(first, _ROWS_AT_ONCE)
        attributes = batch.select(names).to_pylist() if with_attributes and names else None
        columns = batch.select(["node", "status", "neighbors"]).columns
        columns += [*how.columns[:-1], how["fetched_at"].cast(pa.int64())]
        rows = zip(*(column.to_pylist() for column in columns), strict=True)
        for place, (node, status, neighbors, declared, listed, *rest) in enumerate(rows):
            values = attributes[place] if attributes else {}
            named = {attribute_name(column): value for column, value in values.items()}
            counts = tuple(declared or ()), tuple(listed or ())
            yield make_record(node, status, neighbors or [], named, *counts, *rest)


def saved_records(store: Store) -> Iterator[Record]:
    for table in read_parts(store, NODES):
        yield from records_in(table, with_attributes=False)


def read_records(store: Store, name: str) -> list[Record]:
    """Return the records in a file of `.state/`, or none if it cannot be read.

    These files only save requests.
    """
    try:
        return decode_records(store.read(name) or b"")
    except msgspec.DecodeError:
        return []


def belongs_to(store: Store, fleet: str) -> bool:
    return store.read(OWNER) == fleet.encode()


def tidy(store: Store) -> None:
    """Remove what only an unfinished crawl needs. Leftovers do no harm, so faults are ignored."""
    with suppress(OSError):
        Staging(store).evict_others()
        store.delete(STATUS)
        store.delete(OWNER)
    store.drop_if_empty(STATE)
    store.drop_if_empty(STAGING)


def dump_of(job: Job, *, patience: float = 0) -> tuple[Store, Manifest] | None:
    """The job's dump, or None if this machine cannot read it at that place."""
    try:
        store = Store(job.out, patience=patience)
        manifest = read_manifest(store)
    except (InputError, OSError):
        return None
    return (store, manifest) if manifest and job_id(manifest) == job.id else None


def look_at(store: Store, tickets: int | None = None) -> Interim:
    """Estimate from the dump as it stands. Most workers never do, so the estimator loads late."""
    from estimation.analysis.summarising import interim_estimate

    sample = read_dump(store.location)
    return interim_estimate(
        sample, tickets or len(sample.call_log.calls if sample.call_log else sample)
    )


def unwritable(location: str, error: OSError) -> CrawlError:
    if isinstance(error, CrawlError):
        return error
    return CrawlError(
        f"Cannot write to {location}: {error.strerror or error}. Make room there, or check that it "
        "exists and lets you write."
    )
