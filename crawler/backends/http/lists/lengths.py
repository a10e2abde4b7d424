"""Hold a list against the limits, and against the length that the API states for it."""

import math

from crawler.backends.http.lists.listing import ListReading
from crawler.backends.http.schema import Role, SourceFile
from crawler.backends.http.transport.errors import Unavailable

MAX_NEIGHBORS = 5_000_000
"""Bounds the memory and the requests of one node, where the source sets no lower limit."""

_LEAST_ROUND = 20
_LEAST_CAP_IN_PAGES = 10


class Lengths:
    """Each verdict rests on the node's own replies, so it is the same on every worker."""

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
        """Counts drift a little from lists. A larger gap means that entries are withheld."""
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
