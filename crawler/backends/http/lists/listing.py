"""What has been read of one list, and where its reading stands."""

from typing import Any

from crawler.backends.http.lists.pages import ListPage, Place
from crawler.backends.http.transport.requests import Request


class ListReading:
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
