"""The sampling of a method whose tickets are calls. Its nodes follow from their answers."""

import sqlite3
from collections import Counter, deque
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from crawler.fleet.leader.sampling import Sampling
from crawler.fleet.leader.watch import Watch
from crawler.fleet.shared.archive import Rows
from crawler.fleet.shared.call_archive import call_table
from crawler.fleet.shared.calls import (
    GAP,
    Content,
    Seen,
    call_in,
    content_of,
    key_of,
    offers_for_calls,
)
from crawler.fleet.shared.records import Record
from estimation.base.arrays import IntArray
from estimation.base.errors import CrawlError
from estimation.designs import DESIGNS
from estimation.dump.layout import CALLS, NODES
from estimation.ledgers.calls import STEP_FIELDS, Call, CallLedger, Page, Profile
from estimation.ledgers.nodes import Rules
from estimation.model.columns import CALL_STEP_SCHEMA
from estimation.model.manifest import Manifest

_READ: Call[str] = Call("node")
_WIDTH = len(STEP_FIELDS)
_CACHE_KILOBYTES = 96_000
_PAGES_AT_HAND = 256

_encode = msgspec.msgpack.Encoder().encode
_decode_counts = msgspec.msgpack.Decoder(tuple[int, ...] | None).decode
_decode_page = msgspec.msgpack.Decoder(Page[str]).decode


class CallSampling(Sampling):
    TICKETS = CALLS

    def __init__(self, manifest: Manifest, *, counts: Counter[str], **others: Any) -> None:
        super().__init__(manifest, counts=counts, **others)
        self._offers, self._replies = offers_for_calls(manifest.source), _StoredReplies()
        self._ledger: CallLedger[str] = CallLedger(self._replies, manifest.trusts_counts)
        self.keys, self._tickets = [], {}
        self._rules = self._run_rules()
        self._nodes, self._next_row = 0, counts[NODES]
        self._fresh: deque[Content] = deque()
        """For each unsaved answer, its content with the profiles that it was the first to show."""
        self._lagging: list[Record] = []
        """Nodes of saved calls that the dump lacks, since a crash came between the two tables."""

    @property
    def nodes(self) -> int:
        return self._nodes

    @property
    def has_rows(self) -> bool:
        return super().has_rows or bool(self._lagging)

    def close(self) -> None:
        self._replies.close()

    @property
    def _steps(self) -> int:
        return len(self._ledger.path)

    @property
    def _walk_start(self) -> int:
        return 0

    @property
    def _rows_given_out(self) -> int:
        return self._next_row

    def _run_rules(self) -> Rules:
        """Run the rules, and give their new calls keys whenever they pause or end."""
        rules = DESIGNS[self._settings.method].rules(
            self._ledger, self._settings, self._offers, list(self._settings.start)
        )
        while True:
            try:
                next(rules)
            except StopIteration as ended:
                return ended.value  # type: ignore[no-any-return]
            finally:
                self._key_new_calls()
            yield

    def _key_new_calls(self) -> None:
        calls = self._ledger.calls
        for ticket in range(len(self.keys), len(calls)):
            key, calls[ticket] = key_of(calls[ticket]), _READ
            while self._tickets.setdefault(key, ticket) != ticket:
                key += " "  # Two draws can have one seed, and each must be answered.
            self.keys.append(key)

    def _show_watch(self, watch: Watch, record: Record, *, is_saved: bool) -> Record:
        # The watch judges by asking again, and a call for random nodes need not repeat itself.
        if record.asked_for != "draw" or (self._offers.random and self._offers.random.ids):
            is_start = self._starts.issuperset(call_in(record.node).nodes or [GAP])
            is_believed = is_saved or (record.degree and is_start and not self.answered)
            (watch.learn if is_believed else watch.see)(record)
        return record

    def _accept(self, record: Record, *, is_saved: bool) -> Record:
        call, content, ticket = call_in(record.node), content_of(record), self.answered
        fresh = self._replies.add_profiles(ticket, content.profiles)
        entries, lacking = record.neighbors, []
        if call.kind == "page" and self._offers.lists[call.role].profiles:
            shown = {GAP, *(seen.node for seen in content.profiles)}
            lacking = [it for it in entries if not (it in shown or self._replies.profile(it))]
        slots = [entry or None for entry in entries] if record.status == "ok" else None
        self._replies.add_page(ticket, Page(slots, content.next, lacking))
        self._ledger.answered = ticket + 1
        if is_saved:
            unwritten = fresh[max(self._next_row - self._nodes, 0) :]
            self._lagging += (self._node_record(seen, record) for seen in unwritten)
        else:
            self._fresh.append(Content(fresh, content.next))
        self._nodes += len(fresh)
        self.statuses.update(seen.status for seen in fresh)
        return record

    def _node_record(self, seen: Seen, call: Record) -> Record:
        return Record(
            seen.node,
            seen.status,
            sum(seen.counts),
            packed_attributes=bytes(seen.attributes),
            declared=seen.counts if self._offers.lists else (),
            why=None if seen.status == "ok" else call.why,
            fetched_at=call.fetched_at,
        )

    def _rows(self, first: int, records: list[Record], steps: int) -> Rows:
        contents = [self._fresh.popleft() for _ in records]
        nodes, self._lagging = self._lagging, []
        for record, content in zip(records, contents, strict=True):
            nodes += (self._node_record(seen, record) for seen in content.profiles)
        first_row, self._next_row = self._next_row, self._next_row + len(nodes)
        ends = self._ledger.path[:steps]
        fields = np.frombuffer(self._ledger.steps[: steps * _WIDTH], np.int64).reshape(-1, _WIDTH)
        weights = np.full(steps, self._ledger.jump_weight)
        columns = [*self._drop_steps(steps), ends, *fields.T[1:-2], weights, *fields.T[-2:]]
        return Rows(
            first_row=first_row,
            records=nodes,
            parents=[None] * len(nodes),
            depths=[0] * len(nodes),
            has_lists=False,
            steps=pa.table(columns, schema=CALL_STEP_SCHEMA),
            calls=call_table(records, contents) if records else None,
        )

    def _remove_steps(self, count: int) -> IntArray:
        steps = self._ledger.steps
        walkers = np.frombuffer(steps[: count * _WIDTH : _WIDTH], np.int64)
        del steps[: count * _WIDTH], self._ledger.path[:count]
        return walkers


class _StoredReplies:
    """The answers to the calls. Pages name millions of nodes, so they are kept on disk.

    The file has no name, and goes with the process however that ends.
    """

    def __init__(self) -> None:
        # The replay runs in a thread, and never at the same time as anything else.
        self._file = sqlite3.connect("", check_same_thread=False)
        self._file.executescript(
            f"""
            PRAGMA journal_mode = OFF;
            PRAGMA cache_size = -{_CACHE_KILOBYTES};
            CREATE TABLE profiles (node TEXT PRIMARY KEY, ticket INTEGER, counts BLOB)
                WITHOUT ROWID;
            CREATE TABLE pages (ticket INTEGER PRIMARY KEY, page BLOB);
            """
        )
        self._recent_page = lru_cache(_PAGES_AT_HAND)(self._read_page)

    def profile(self, node: str) -> Profile | None:
        row = self._run("SELECT ticket, counts FROM profiles WHERE node = ?", node).fetchone()
        return Profile(row[0], _decode_counts(row[1])) if row else None

    def page(self, ticket: int) -> Page[str]:
        return self._recent_page(ticket)

    def add_profiles(self, ticket: int, profiles: Iterable[Seen]) -> list[Seen]:
        """Store the profiles that are new, and return those."""
        return [
            seen
            for seen in profiles
            if self._run(
                "INSERT OR IGNORE INTO profiles VALUES (?, ?, ?)",
                *(seen.node, ticket, _encode(seen.counts if seen.status == "ok" else None)),
            ).rowcount
        ]

    def add_page(self, ticket: int, page: Page[str]) -> None:
        self._run("INSERT INTO pages VALUES (?, ?)", ticket, _encode(page))

    def close(self) -> None:
        self._file.close()

    def _read_page(self, ticket: int) -> Page[str]:
        (packed,) = self._run("SELECT page FROM pages WHERE ticket = ?", ticket).fetchone()
        return _decode_page(packed)

    def _run(self, statement: str, *values: Any) -> sqlite3.Cursor:
        try:
            return self._file.execute(statement, values)
        except sqlite3.OperationalError as error:
            raise CrawlError(
                f"Cannot keep the walk's pages in a temporary file: {error}. Set TMPDIR to a "
                "folder with room for them."
            ) from None
