"""What has been read of a node and of its lists, so that after a failure no page is read twice."""

import time
from typing import Any

from crawler.backends.http.lists.pages import ListPage, Place
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request

_KEPT_SECONDS = 300.0
"""After a longer outage a cursor may have expired, and the early pages would be stale."""
_KEPT_NODES = 256
_KEPT_ENTRIES = 1_000_000


class ListReading:
    """What has been read of one list, and where its reading stands."""

    def __init__(self) -> None:
        self.ids: set[str] = set()
        self.others: set[str] = set()
        """Entries that `keep` left out. Like nulls, they count towards totals and caps."""
        self.nulls = 0
        self.unreadable = 0
        """Those of the nulls that stand for a neighbour."""
        self.aliases: set[str] = set()
        self.pages = 0
        self.places = 0
        """Entries with their repeats."""
        self.fullest_page = 0
        self.declared: int | None = None
        """The length that the profile states."""
        self.total: int | None = None
        """The length that the pages state."""
        self.first_page: Any = None
        self.last_page: Any = None
        self.redirected_to: str | None = None
        self.is_whole = False

        self.place: Place | None = None
        """The page to read next."""
        self.names_read: set[str] = set()
        self.asked: set[Request] = set()
        self.empty_pages = self.fruitless_pages = 0
        """Both in a row. A fruitless page adds nothing new."""

    @property
    def entries(self) -> int:
        return len(self.ids) + len(self.others) + self.nulls

    @property
    def listed(self) -> int:
        return self.entries - self.unreadable

    @property
    def stated(self) -> int | None:
        """The length that the API states. Unreadable entries show a least length too."""
        stated = self.declared if self.total is None else self.total
        return max(stated or 0, self.entries) if self.unreadable else stated

    def begin(self, place: Place) -> None:
        self.place, self.asked = place, set()
        self.empty_pages = self.fruitless_pages = 0

    def add(self, place: Place, page: ListPage) -> None:
        before = self.entries + len(self.aliases)
        nulls = page.ids.count(None)
        if nulls or page.left_out:
            self.ids.update(it for it in page.ids if it is not None and it not in page.left_out)
            self.others |= page.left_out
        else:
            self.ids.update(page.ids)  # type: ignore[arg-type]
        self.nulls += nulls
        self.unreadable += page.unreadable
        self.aliases.update(page.aliases)
        # Past the end, many APIs give a total of 0.
        if page.total is not None and (page.items or not self.pages):
            # An entry that is added while we page may go to a page that is already read.
            self.total = page.total if self.total is None else min(page.total, self.total)
        if not self.pages:
            self.first_page = page.reply.json
            if page.reply.request != place.request:
                self.redirected_to = page.reply.request.url
        self.last_page = page.reply.json
        self.pages += 1
        self.places += len(page.items)
        self.fullest_page = max(self.fullest_page, len(page.items))
        self.asked.add(place.request)
        self.empty_pages = 0 if page.items else self.empty_pages + 1
        is_fruitful = self.entries + len(self.aliases) > before
        self.fruitless_pages = 0 if is_fruitful else self.fruitless_pages + 1


class Reading:
    """What has been read of one node."""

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
