"""The answers to a crawl's calls. Pages name millions of nodes, so they are kept on disk."""

import sqlite3
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec

from crawler.fleet.shared.calls import Seen
from crawler.samplers.calls import Page, Profile
from estimation.base.errors import CrawlError

_CACHE_KILOBYTES = 96_000
_PAGES_AT_HAND = 256

_encode = msgspec.msgpack.Encoder().encode
_decode_counts = msgspec.msgpack.Decoder(tuple[int, ...] | None).decode
_decode_page = msgspec.msgpack.Decoder(Page[str]).decode


class StoredReplies:
    """In a nameless file, which goes with the process however that ends."""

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
        """Returns those that are new."""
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
        return _decode_page(
            self._run("SELECT page FROM pages WHERE ticket = ?", ticket).fetchone()[0]
        )

    def _run(self, statement: str, *values: Any) -> sqlite3.Cursor:
        try:
            return self._file.execute(statement, values)
        except sqlite3.OperationalError as error:
            raise CrawlError(
                f"Cannot keep the walk's pages in a temporary file: {error}. Set TMPDIR to a "
                "folder with room for them."
            ) from None
