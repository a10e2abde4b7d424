"""Add to a dump so that a reader, or a crash, always finds it whole.

Every change is staged first and then moved into place. A writer that takes over deletes what
others have staged. So a writer that stages, then confirms that it still has the right to write,
and then commits, can never overwrite its successor's work, however long it sleeps in between.
"""

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from uuid import uuid4

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from estimation.dump.attributes import common_schema, conform
from estimation.dump.fetches import STORED_FETCHES, in_current_format, unescaped
from estimation.dump.layout import (
    CALLS,
    MANIFEST,
    NODES,
    STAGING,
    STEPS,
    damaged,
    list_parts,
    open_part,
    part_name,
    read_parts,
    with_margins,
)
from estimation.dump.store import Store
from estimation.model.columns import NODE_SCHEMA, STATUSES
from estimation.model.manifest import FORMAT_VERSION, Manifest, Stop

_FULL_PART_ROWS = {NODES: 10_000, STEPS: 200_000, CALLS: 2_000}
_FULL_PART_BYTES = 16 * 2**20
MAX_ATTRIBUTES = 500


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


class Staging:
    """Files written aside, which `commit` moves into place in the order that they were added."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._moves: list[tuple[str, str]] = []

    def evict_others(self) -> None:
        """Make every earlier writer's pending commit fail."""
        for name in self._store.names(STAGING):
            self._store.delete(f"{STAGING}/{name}")

    def add(self, name: str, content: bytes | pa.Buffer) -> None:
        staged = f"{STAGING}/{uuid4().hex}"
        self._moves.append((staged, name))
        self._store.write(staged, content)

    def add_part(self, folder: str, first_row: int, table: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        mostly_distinct = ("order", "node", "neighbors", "step", "_fetched_at", "request")
        pq.write_table(
            table,
            sink,
            compression="zstd",
            use_dictionary=[name for name in table.column_names if name not in mostly_distinct],
            write_page_checksum=True,
        )
        self.add(part_name(folder, first_row), sink.getvalue())

    def add_manifest(self, manifest: Manifest) -> None:
        manifest = msgspec.structs.replace(manifest, updated_at=timestamp())
        self.add(MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")

    def commit(self) -> None:
        while self._moves:
            self._store.move(*self._moves[0])
            del self._moves[0]

    def discard(self) -> None:
        while self._moves:
            self._store.delete(self._moves.pop()[0])
        self._store.drop_if_empty(STAGING)


def write_manifest(store: Store, manifest: Manifest) -> None:
    staging = Staging(store)
    try:
        staging.add_manifest(manifest)
        staging.commit()
    finally:
        staging.discard()


def _part_schema(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """The fixed columns, the attributes, and then the fetches."""
    fields = common_schema(schemas)
    return pa.schema(sorted(fields, key=lambda field: field.name in STORED_FETCHES.names))


class DumpWriter:
    """Appends rows. After a failed stage or commit it must be dropped and opened anew.

    The last part is replaced by a longer one until it is full. So a slow crawl leaves few files,
    and a reader never sees a row twice.
    """

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store = store
        self.manifest = manifest
        self.staging = Staging(store)
        self.staging.evict_others()
        self.counts = Counter(dict.fromkeys((NODES, STEPS, *STATUSES), 0))
        self._open_parts: dict[str, pa.Table] = {}
        self._schemas: dict[int, pa.Schema] = {}
        """Of each part of the node table, by its first row."""
        self._scan()

    @property
    def open_bytes(self) -> int:
        """The size of the parts that the next rows will rewrite."""
        return sum(table.nbytes for table in self._open_parts.values())

    @property
    def attribute_columns(self) -> set[str]:
        names = {name for schema in self._schemas.values() for name in schema.names}
        return set(map(unescaped, names - {*NODE_SCHEMA.names, *STORED_FETCHES.names}))

    def stage_nodes(self, rows: pa.Table) -> None:
        schema = _part_schema([rows.schema, *self._schemas.values()])
        open_part = self._open_parts.get(NODES, rows.slice(0, 0))
        first_row = self.counts[NODES] - len(open_part)
        self._widen_parts(schema, below=first_row)
        self._schemas[first_row] = schema
        self._count_statuses(rows)
        self._append(NODES, [conform(open_part, schema), conform(rows, schema)])

    def stage(self, folder: str, rows: pa.Table) -> None:
        """Steps or calls, whose columns never change."""
        self._append(folder, [self._open_parts.get(folder, rows.slice(0, 0)), rows])

    def stage_manifest(self, stop: Stop | None) -> None:
        changes = {"format_version": FORMAT_VERSION, "counts": dict(self.counts), "stop": stop}
        self.staging.add_manifest(msgspec.structs.replace(self.manifest, **changes))

    def _append(self, folder: str, open_and_new: list[pa.Table]) -> None:
        table = pa.concat_tables(open_and_new).combine_chunks()
        self.counts[folder] += len(open_and_new[1])
        self.staging.add_part(folder, self.counts[folder] - len(table), table)
        self._keep_open(folder, table)

    def _keep_open(self, folder: str, table: pa.Table) -> None:
        if len(table) < _FULL_PART_ROWS[folder] and table.nbytes < _FULL_PART_BYTES:
            self._open_parts[folder] = table
        else:
            self._open_parts.pop(folder, None)

    def _widen_parts(self, schema: pa.Schema, *, below: int) -> None:
        """Other readers expect one schema in all parts, also when an attribute turns up late."""
        for first_row, old in self._schemas.items():
            if first_row < below and old != schema:
                table = self._read(NODES, first_row)
                self.staging.add_part(NODES, first_row, conform(table, schema))
                self._schemas[first_row] = schema

    def _count_statuses(self, rows: pa.Table) -> None:
        for entry in rows["status"].value_counts().to_pylist():
            self.counts[entry["values"]] += entry["counts"]

    def _read(self, folder: str, first_row: int) -> pa.Table:
        with open_part(self._store, folder, first_row) as part:
            table = part.read(use_threads=False)
        return with_margins(table) if folder == STEPS else in_current_format(table)

    def _scan(self) -> None:
        neighbors = NODE_SCHEMA.field("neighbors")
        for table in read_parts(self._store, NODES, skip=["neighbors"]):
            schema = in_current_format(table).schema.append(neighbors)
            self._schemas[self.counts[NODES]] = _part_schema([schema])
            self.counts[NODES] += len(table)
            self._count_statuses(table)
        for _ in read_parts(self._store, STEPS, skip=["node", "step"]):
            pass  # Finds any gap. The replay does that for the calls.
        for folder in (NODES, STEPS, CALLS):
            if parts := list_parts(self._store, folder):
                self._keep_open(folder, last := self._read(folder, parts[-1]))
                self.counts[folder] = parts[-1] + len(last)
            if self.counts[folder] < self.manifest.counts.get(folder, 0):
                raise damaged(self._store, f"{folder}/ holds fewer rows than were written")
