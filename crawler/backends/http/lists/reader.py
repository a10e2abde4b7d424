"""Read one neighbour list to its end, or say why it cannot be had whole."""

from crawler.backends.http.lists.lengths import Lengths
from crawler.backends.http.lists.listing import ListReading
from crawler.backends.http.lists.pages import ListPage, PageReader, Place
from crawler.backends.http.schema import Aliases, Role, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Unavailable
from crawler.backends.http.transport.replies import Reply

_MAX_FRUITLESS_PAGES = 100
_MAX_FRUITLESS_NUMBERED_PAGES = 5
_MAX_EMPTY_PAGES_BEFORE_TOTAL = 10
_MAX_ALIASES = 10_000
_LONGEST_ALIAS_URL = 4000
"""Servers commonly refuse a URL from 8,000 bytes on, and the paging adds to it."""


class ListReader:
    """Reads one kind of list, such as followers, for any node."""

    def __init__(self, spec: SourceFile, role: Role, client: Client) -> None:
        self.role = role
        self.request = spec.lists[role]
        self.pages = PageReader(spec, role, client)
        self.lengths = Lengths(spec, role)
        self._client = client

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
            page: ListPage | None = await self.pages.read(
                place, None if listing.pages else node, at_hand
            )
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
        if page.following is None or self._has_run_out(listing, place):
            listing.place = None
            return
        most = _MAX_FRUITLESS_PAGES
        if page.items and not self.pages.pager.ends_by_itself:
            most = _MAX_FRUITLESS_NUMBERED_PAGES + self.request.paging.empty_pages
        if page.following not in listing.asked and listing.fruitless_pages < most:
            listing.place = self.pages.after(place, page, page.following)
        elif listing.entries == listing.stated:
            # Some APIs end a list with a cursor such as 0, or repeat the last page for ever.
            listing.place = None
        else:
            problem = (
                "the paging goes round in a loop, so the list has no end. If that is how this API "
                "ends a list, set paging.more to an expression that is false on the last page"
            )
            raise self._client.failure(place.request, problem)

    async def _look_behind(
        self, place: Place, listing: ListReading, error: Unavailable
    ) -> ListPage | None:
        """None if a missing later page is the list's end, or the page if it has come back.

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
