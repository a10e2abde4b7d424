"""Between the records of a crawl's calls and their table in the dump."""

from collections.abc import Iterator, Sequence, Set

import msgspec
import pyarrow as pa
from msgspec.structs import replace

from crawler.fleet.shared.calls import (
    GAP,
    Content,
    Seen,
    call_in,
    content_of,
    make_call_record,
    statuses_in,
)
from crawler.fleet.shared.records import Record
from estimation.base.errors import InputError
from estimation.dump.layout import CALLS, NODES, read_parts
from estimation.dump.store import Store
from estimation.model.columns import CALL_SCHEMA, FETCH_SCHEMA
from estimation.model.offers import Offers

_SCHEMA = pa.schema(
    [
        *CALL_SCHEMA,
        *((name, pa.string()) for name in ("request", "next", "profiles")),
        *map(FETCH_SCHEMA.field, ("why", "requests", "fetched_at")),
    ]
)
_ROWS_AT_ONCE = 200

_decode_profiles = msgspec.json.Decoder(list[Seen]).decode


def call_table(records: Sequence[Record], contents: Sequence[Content]) -> pa.Table:
    """Return the dump's rows for these calls.

    `contents` have only the profiles that each was the first to show, since no others count.
    """
    rows = []
    for record, content in zip(records, contents, strict=True):
        call = call_in(record.node)
        entries = call.nodes if call.kind == "profiles" else record.neighbors
        rows.append(
            {
                "kind": call.kind,
                "status": record.status,
                "node": call.owner,
                "list": call.role,
                "whole": call.is_whole(content.next),
                "entries": [entry or None for entry in entries],
                "request": record.node,
                "next": content.next,
                "profiles": msgspec.json.encode(content.profiles).decode(),
                "why": record.why,
                "requests": record.requests,
                "fetched_at": record.fetched_at,
            }
        )
    return pa.Table.from_pylist(rows, _SCHEMA)


def saved_calls(store: Store) -> Iterator[Record]:
    for part in read_parts(store, CALLS):
        if not set(_SCHEMA.names) <= set(part.column_names):
            raise InputError(
                f"{store.location} was exported, and lacks what a crawl needs to go on. Continue "
                "the dump that it was made from."
            )
        place = part.column_names.index("fetched_at")
        part = part.set_column(place, "fetched_at", part["fetched_at"].cast(pa.int64()))
        for batch in part.to_batches(_ROWS_AT_ONCE):
            for row in batch.to_pylist():
                entries = [entry or GAP for entry in row["entries"]]
                content = Content(_decode_profiles(row["profiles"]), row["next"])
                record = make_call_record(row["request"], row["status"], entries, content)
                yield replace(record, **{it: row[it] for it in ("why", "requests", "fetched_at")})


def rows_before_stale_call(store: Store, stale: Set[str]) -> dict[str, int] | None:
    """The nodes and calls before the first answer with one of these statuses, if there is any."""
    nodes = 0
    for calls, record in enumerate(saved_calls(store) if stale else ()):
        if statuses_in(record) & stale:
            return {NODES: nodes, CALLS: calls}
        nodes += len(content_of(record).profiles)
    return None


def calls_from(store: Store, first: int, stale: Set[str], offers: Offers) -> Iterator[Record]:
    """Yield the saved calls from ticket `first` on, each with all the profiles that it showed.

    In another walk, any of them may be the first to show those.
    """
    known: dict[str, Seen] = {}
    for ticket, record in enumerate(saved_calls(store)):
        content, call = content_of(record), call_in(record.node)
        known |= {seen.node: seen for seen in content.profiles}
        if ticket < first:
            continue
        if call.kind in ("page", "draw"):
            offer = offers.lists[call.role] if call.kind == "page" else offers.random
            shown = record.neighbors if offer and offer.profiles else []
            named = [known[it] for it in shown if it in known]
            profiles = [seen for seen in named if seen.status not in stale]
        else:
            profiles = [known[node] for node in call.nodes]
        content = Content(profiles, content.next)
        yield replace(record, packed_attributes=msgspec.json.encode(content))
