"""What an API offers to a crawl that counts its requests."""

import msgspec

MOST_PAGES = 500
"""One step of a walk reads no further into a list, unless `max_neighbors` says so."""


class ListOffer(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One kind of list, such as followers, whose length each profile declares."""

    name: str
    page_size: int | None = None
    """None if it comes in one piece."""
    seek: bool = False
    """Whether any page can be asked for directly."""
    profiles: bool = False
    """Whether each entry shows its node's counts and attributes."""
    longest: int | None = None
    """A node with a longer list is a hub, whose list cannot be had."""


class RandomOffer(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Uniformly drawn nodes."""

    size: int = 1
    """Nodes or ids in one request."""
    profiles: bool = False
    ids: tuple[int, int] | None = None
    """The first and last of a range of numbers to try. None if a call draws the nodes."""


class Offers(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    lists: tuple[ListOffer, ...] = ()
    """One, or outgoing and then incoming. None if no counts are declared: nodes come whole."""
    batch: int = 1
    """Profiles in one request."""
    random: RandomOffer | None = None

    def is_hub(self, counts: tuple[int, ...]) -> bool:
        """Whether a node with lists this long cannot be entered."""
        for count, offer in zip(counts, self.lists, strict=False):
            if offer.longest and count > offer.longest:
                return True
        return False


def longest_list(
    page_size: int | None, seek: bool, cap: int | None, max_neighbors: int | None
) -> int | None:
    """Where any page can be asked for, only the API's own cap keeps a walker out of a node."""
    limits = [] if cap is None else [cap - 1]
    if not (seek and page_size):
        limits += filter(None, [max_neighbors or MOST_PAGES * (page_size or 0)])
    return min(limits, default=None)
