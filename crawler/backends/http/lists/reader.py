"""Read one neighbour list to its end, or say why it cannot be had whole."""

import logging
import math

from crawler.backends.http.lists.pages import ListPage, PageReader, Place
from crawler.backends.http.lists.readings import ListReading
from crawler.backends.http.schema import Aliases, Role, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Unavailable
from crawler.backends.http.transport.replies import Reply
from estimation.base.display import printable
from estimation.model.offers import MOST_PAGES

MAX_NEIGHBORS = 5_000_000
"""Bounds the memory and the requests of one node, where the source sets no lower limit."""

_LEAST_ROUND = 20
_LEAST_CAP_IN_PAGES = 10
_MAX_FRUITLESS_PAGES = 100
_MAX_FRUITLESS_NUMBERED_PAGES = 5
_MAX_EMPTY_PAGES_BEFORE_TOTAL = 10
_MAX_ALIASES = 10_000
_LONGEST_ALIAS_URL = 4000
"""Servers commonly refuse a URL from 8,000 bytes on, and the paging adds to it."""
_FAR_PAST_ITS_COUNT = 10

log = logging.getLogger("faircrawl")


class Lengths:
    """Holds a list against the limits, and against the length that the API states for it.

    Each verdict rests on the node's own replies, so it is the same on every worker.
    """

    def __init__(self, spec: SourceFile, role: Role) -> None:
        self._role, self._request = role, spec.lists[role]
        self.max_neighbors = spec.max_neighbors or MAX_NEIGHBORS

    def check_size(self, entries: int, *, lists_itself: bool = False) -> None:
        cap = self._request.cap
        if entries - lists_itself > self.max_neighbors:
            limit = f"more than max_neighbors, {self.max_neighbors:,}"
        elif cap is not None and entries >= cap:
            limit = f"the API stops at {cap:,}"
        else:
            return
        raise Unavailable("too-large", f"[{self._role}] has at least {entries:,} entries: {limit}")

    def falls_short(self, listing: ListReading) -> bool:
        """Return whether entries are withheld: the list lacks more than counts usually drift."""
        request, stated = self._request, listing.stated
        if not stated or request.filtered:
            return False
        drift = math.ceil(request.tolerance * stated) if listing.entries else 0
        return stated - listing.entries > request.slack + drift

    def check_whole(self, listing: ListReading) -> None:
        if self.falls_short(listing):
            gap = f"[{self._role}] shows {listing.entries:,} of the {listing.stated:,} declared"
            if (repeats := listing.places - listing.entries) > 0:
                gap += f", and {repeats:,} repeats: its pages may be in no fixed order"
            elif looks_like_cap(listing.entries, self._request.paging.size):
                raise Unavailable("too-large", f"{gap}: the API seems to stop at that length")
            raise Unavailable("hidden", gap)


def looks_like_cap(length: int, page_size: int | None = None) -> bool:
    """Whether someone would choose this length as a limit: 50, 75, 64, 999, or whole pages."""
    if page_size and page_size > 1 and length >= _LEAST_CAP_IN_PAGES and length % page_size == 0:
        return True
    is_round = length % 10 == 0 or length % 25 == 0 or length % 100 == 99
    return length >= _LEAST_ROUND and (is_round or length.bit_count() == 1)


class ListReader:
    """Reads one kind of list, such as followers, for any node."""

    def __init__(self, spec: SourceFile, role: Role, client: Client) -> None:
        self.role = role
        self.request = spec.lists[role]
        self.pages = PageReader(spec, role, client)
        self.lengths = Lengths(spec, role)
        self.stops_early = False
        """Whether a list of more than `MOST_PAGES` pages makes its node too large."""
        self._client, self._has_limit = client, spec.max_neighbors is not None

    async def read(self, node: str, listing: ListReading, at_hand: Reply | None = None) -> None:
        """Fill the listing, from where it stands.

        `at_hand` is a reply that is already known to be the first page.
        """
        if not listing.pages:
            listing.names_read.add(node)
            listing.begin(self.pages.first(node))
            await self._read_page(node, listing, at_hand)
        while not listing.is_whole:
            if listing.place is not None:
                await self._read_page(node, listing, None)
            elif self.request.aliases and listing.aliases - listing.names_read:
                listing.begin(self._next_aliases(listing, self.request.aliases))
            else:
                listing.is_whole = True

    def _next_aliases(self, listing: ListReading, aliases: Aliases) -> Place:
        """The first page of as many unread aliases as one request can name."""
        if len(listing.aliases | listing.names_read) > _MAX_ALIASES:
            raise Unavailable("too-large", f"it has more than {_MAX_ALIASES:,} aliases")
        batch = sorted(listing.aliases - listing.names_read)[: aliases.batch]
        while True:
            place = self.pages.first(aliases.separator.join(batch))
            if len(batch) == 1 or len(place.request.url) <= _LONGEST_ALIAS_URL:
                listing.names_read.update(batch)
                return place
            batch.pop()

    async def _read_page(self, node: str, listing: ListReading, at_hand: Reply | None) -> None:
        place = listing.place
        assert place is not None
        try:
            subject = None if listing.pages else node
            page: ListPage | None = await self.pages.read(place, subject, at_hand)
        except Unavailable as error:
            if listing.pages and listing.entries and error.status == "hidden":
                # As `hidden`, the hubs would leave the population without a word.
                why = f"[{self.role}] is refused after {listing.entries:,} entries: {error}"
                raise Unavailable("too-large", why) from None
            if not listing.pages or error.status != "missing":
                raise
            page = await self._look_behind(place, listing, error)
        if page is None:
            listing.place = None
            return
        listing.add(place, page)
        known = max(listing.entries, listing.total or 0)
        self.lengths.check_size(known, lists_itself=node in listing.ids)
        listing.place = self._next_place(listing, place, page)
        if listing.place and not (listing.pages % MOST_PAGES or self._has_limit):
            self._judge_long_list(node, listing)

    def _judge_long_list(self, node: str, listing: ListReading) -> None:
        """Give up a list that may never end, or tell the user what it costs."""
        stated, rounds = listing.stated, listing.pages // MOST_PAGES
        problem = f"[{self.role}] goes on after {listing.pages:,} pages"
        is_endless = stated is not None and listing.entries > _FAR_PAST_ITS_COUNT * stated
        if is_endless:
            problem += f", though it declares only {stated:,} entries"
        if is_endless or self.stops_early:
            log.warning(
                "Node %s counts as too large: %s. To read further, crawl with --max-neighbors.",
                *(printable(node, limit=80), problem),
            )
            raise Unavailable("too-large", problem)
        if rounds.bit_count() == 1:
            log.warning(
                "Still reading node %s: %s. To leave such nodes out, crawl with --max-neighbors.",
                *(printable(node, limit=80), problem),
            )

    def _next_place(self, listing: ListReading, place: Place, page: ListPage) -> Place | None:
        """Return the place of the page after this one, or None at the list's end."""
        if page.following is None or self._has_run_out(listing, place):
            return None
        most = _MAX_FRUITLESS_PAGES
        if page.items and not self.pages.pager.ends_by_itself:
            most = _MAX_FRUITLESS_NUMBERED_PAGES + self.request.paging.empty_pages
        if page.following not in listing.asked and listing.fruitless_pages < most:
            return self.pages.after(place, page, page.following)
        if listing.entries == listing.stated:
            # Some APIs end a list with a cursor such as 0, or repeat the last page for ever.
            return None
        problem = (
            "the paging goes round in a loop, so the list has no end. If that is how this API "
            "ends a list, set paging.more to an expression that is false on the last page"
        )
        raise self._client.failure(place.request, problem)

    async def _look_behind(
        self, place: Place, listing: ListReading, error: Unavailable
    ) -> ListPage | None:
        """Return a missing later page if it has come back, or None if the list ends there.

        Many APIs say 404 to a page number past the last. But so does an outage.
        """
        paging, pager, previous = self.request.paging, self.pages.pager, place.previous
        problem = f"a later page is missing: {error}"
        may_be_end = paging.missing_ends or not pager.promises_pages
        if previous is None or not may_be_end or self._is_cut(listing):
            if page := await self._page_or_none(place):
                return page
            raise self._client.failure(place.request, problem) from None
        is_short = len(previous.items) < (listing.fullest_page if place.pages > 1 else 0)
        is_counted = listing.stated is not None and listing.entries >= listing.stated
        if paging.missing_ends or is_short or is_counted:
            return None
        if await self._page_or_none(Place(place.start, previous.reply.request, place.pages - 1)):
            if page := await self._page_or_none(place):
                return page
            step = len(previous.items) or 1
            beyond = pager.counted(place.start, place.pages + 1, place.offset + step)
            page = await self._page_or_none(Place(place.start, beyond, place.pages + 1))
            if page is None or not page.items:
                return None
        raise self._client.failure(place.request, problem) from None

    def _is_cut(self, listing: ListReading) -> bool:
        return listing.total is not None and self.lengths.falls_short(listing)

    async def _page_or_none(self, place: Place) -> ListPage | None:
        try:
            return await self.pages.read(place)
        except Unavailable as error:
            if error.status != "missing":
                raise
            return None

    def _has_run_out(self, listing: ListReading, place: Place) -> bool:
        """Whether numbered pages, which have no last one, hold nothing more."""
        if self.pages.pager.ends_by_itself:
            return False
        paging, total, empty_pages = self.request.paging, listing.total, listing.empty_pages
        if total is not None and listing.entries >= total:
            # A count above the total shows that the total is stale, and so no sign of the end.
            return listing.entries == total or empty_pages > 0
        if empty_pages < paging.empty_pages:
            return False
        if total is None:
            return True
        if listing.places > listing.entries and listing.places >= total:
            problem = f"its pages overlap, and gave only {listing.entries:,} of {total:,} entries"
            raise self._client.failure(place.request, problem)
        # Filtered pages can be empty anywhere before the place where the total ends.
        covered = paging.size is None or listing.pages * paging.size >= total
        return covered or empty_pages >= _MAX_EMPTY_PAGES_BEFORE_TOTAL
