"""Between a skim walk's record in memory and its tables in a dump."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.dump.layout import CALLS, STEPS, check_columns, damaged, read_parts
from estimation.dump.store import Store
from estimation.model.call_log import NONE, STEP_COLUMNS, CallLog
from estimation.model.columns import CALL_SCHEMA, CALL_STEP_SCHEMA, STEP_SCHEMA
from estimation.model.links import Links, TextLists
from estimation.model.manifest import Manifest
from estimation.model.offers import Offers

_ONLY_TO_RESUME = ("request", "next", "profiles", "why")
_CALLS_AT_ONCE = 5_000


def read_call_log(
    store: Store, manifest: Manifest, ids: pa.ChunkedArray, steps: list[pa.Table]
) -> CallLog:
    calls: list[pa.Table] = []
    gaps: list[pa.Array] = []

    def entries() -> Iterator[pa.Array]:
        for part in read_parts(store, CALLS, skip=_ONLY_TO_RESUME):
            check_columns(store, CALLS, part, CALL_SCHEMA)
            calls.append(part.select(CALL_SCHEMA.names[:-1]))
            for lists in part["entries"].chunks:
                gaps.append(lists.flatten().is_null())
                yield lists

    links = TextLists(ids, entries).links(2**62)
    found, written = sum(map(len, calls)), max(manifest.counts.get(CALLS, 0), 1)
    if found < written:
        raise damaged(store, f"{CALLS}/ holds {found:,} of the {written:,} rows written")
    links.targets[np.asarray(pa.concat_arrays(gaps))] = NONE
    table = pa.concat_tables(calls).combine_chunks()
    rows = pc.index_in(table["node"], value_set=ids)
    # A running crawl may have written calls about nodes that came after those that were read.
    is_ahead = np.asarray(pc.and_(table["node"].is_valid(), rows.is_null()))
    count = int(np.argmax(np.append(is_ahead, True)))
    table = table.drop_columns("node").add_column(2, "row", rows.fill_null(NONE)).slice(0, count)

    fields = [name for name in CALL_STEP_SCHEMA.names if name not in ("step", "node")]
    taken = pa.concat_tables(
        [it.select(fields) for it in steps or [CALL_STEP_SCHEMA.empty_table()]]
    )
    by_walker = np.argsort(taken["walker"].to_numpy(), kind="stable")
    arrays = {
        name: taken[column].to_numpy().astype(np.int64)[by_walker]
        for name, column in STEP_COLUMNS.items()
    }
    if arrays["sources"].max(initial=NONE) >= count:
        raise damaged(store, f"{STEPS}/ names a call that {CALLS}/ lacks")
    return CallLog(
        offers=manifest.source.offers or Offers(),
        jump_weight=pc.max(taken["jump_weight"]).as_py() or 0.0,
        calls=table,
        entries=Links(
            links.offsets[: count + 1], links.targets[: links.offsets[count]], links.bound
        ),
        **arrays,
    )


def step_columns(log: CallLog, steps: slice) -> list[IntArray]:
    """What these steps have besides the columns of any walk."""
    columns = {column: getattr(log, name)[steps] for name, column in STEP_COLUMNS.items()}
    columns["jump_weight"] = np.full(len(columns["call"]), log.jump_weight)
    return [columns[name] for name in CALL_STEP_SCHEMA.names[len(STEP_SCHEMA) :]]


def call_tables(log: CallLog, ids: pa.ChunkedArray) -> Iterator[pa.Table]:
    """An entry with no row has only a number in memory, and gets an id made from that."""
    offsets, targets = log.entries.offsets, log.entries.targets
    prefix = "#"
    while pc.any(pc.starts_with(ids, prefix)).as_py():
        prefix += "#"
    for first in range(0, len(log.calls), _CALLS_AT_ONCE):
        calls = log.calls.slice(first, _CALLS_AT_ONCE)
        ends = offsets[first : first + len(calls) + 1]
        codes = targets[ends[0] : ends[-1]]
        named = ids.take(pa.array(codes, mask=(codes == NONE) | (codes >= len(ids))))
        numbers = pa.array(codes, mask=codes < len(ids)).cast(pa.string())
        names = pc.coalesce(named, pc.binary_join_element_wise(prefix, numbers, ""))
        owners = calls["row"].to_numpy()
        columns = {name: calls[name] for name in calls.column_names} | {
            "node": ids.take(pa.array(owners, mask=owners == NONE)),
            "entries": pa.ListArray.from_arrays(
                pa.array(ends - ends[0], pa.int32()), names.combine_chunks()
            ),
        }
        yield pa.table(columns).select(CALL_SCHEMA.names).cast(CALL_SCHEMA)
