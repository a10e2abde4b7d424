"""What has been read of a node, kept for a while after a failure so that no page is read twice."""

import time
from typing import Any

from crawler.backends.http.lists.listing import ListReading
from crawler.backends.http.transport.replies import Reply

_KEPT_SECONDS = 300.0
"""After a longer outage a cursor may have expired, and the early pages would be stale."""
_KEPT_NODES = 256
_KEPT_ENTRIES = 1_000_000


class Reading:
    def __init__(self, lists: int) -> None:
        self.has_profile = False
        self.profile: Any = None
        self.profile_reply: Reply | None = None
        """None if the profile came in a batch."""
        self.listings = [ListReading() for _ in range(lists)]
        self.is_redirected = False
        """Whether the node's first request was redirected to a URL that does not name it."""
        self.moved_to: str | None = None
        """The id that it names instead."""

    @property
    def entries(self) -> int:
        return sum(listing.entries for listing in self.listings)


class Unfinished:
    """The readings of the last few nodes that failed."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[float, Reading]] = {}

    def keep(self, node: str, reading: Reading) -> None:
        kept = self._kept
        kept[node] = time.monotonic(), reading
        entries = sum(each.entries for _, each in kept.values())
        while len(kept) > 1 and (len(kept) > _KEPT_NODES or entries > _KEPT_ENTRIES):
            entries -= kept.pop(next(iter(kept)))[1].entries

    def take(self, node: str) -> Reading | None:
        if (found := self._kept.pop(node, None)) is None:
            return None
        since, reading = found
        return reading if time.monotonic() - since <= _KEPT_SECONDS else None
