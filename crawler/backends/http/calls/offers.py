"""What a source says that its API offers, and the checks of those keys."""

from typing import Any

from crawler.backends.http.schema import (
    ListRequest,
    ProfileRequest,
    RandomRequest,
    Role,
    SourceFile,
)
from estimation.base.errors import InputError
from estimation.model.offers import ListOffer, Offers, RandomOffer, longest_list

_USUAL_PAGE_SIZE = 100


def offers_in(spec: SourceFile) -> Offers:
    lists = (_list_offer(spec, role, request) for role, request in spec.lists.items())
    batch = spec.batch.size if spec.batch and spec.declares_counts else 1
    random = None
    if spec.random and spec.random.last is not None:
        size = 1 if spec.random.is_given else batch
        random = RandomOffer(size=size, profiles=True, ids=(spec.random.first, spec.random.last))
    elif spec.random:
        random = RandomOffer(size=spec.random.size, profiles=bool(spec.random.profiles))
    return Offers(lists=tuple(lists) if spec.declares_counts else (), batch=batch, random=random)


def _list_offer(spec: SourceFile, role: Role, whole: ListRequest) -> ListOffer:
    paging = whole.by_page.paging
    size = None if paging.by == "none" else paging.size or _USUAL_PAGE_SIZE
    depth = whole.seek.depth if whole.seek else None
    cap = min(filter(None, [whole.cap, depth and depth + 1]), default=None)
    return ListOffer(
        name=role,
        page_size=size,
        seek=paging.seek,
        profiles=bool(whole.profiles),
        longest=longest_list(size, paging.seek, cap, spec.max_neighbors),
    )


def take_offers(plain: dict[str, Any]) -> dict[str, Any]:
    """Remove the lists' offers from a source's table, and return them. They decide no graph."""
    taken: dict[str, Any] = {}
    for role in ("neighbors", "out", "in"):
        table = plain.get(role, {})
        offers = {key: table.pop(key) for key in ("profiles", "seek") if key in table}
        if table.get("paging", {}).pop("seek", False):
            offers["paging"] = {"seek": True}
        if offers:
            taken[role] = offers
    return taken


def check_offers(spec: SourceFile) -> None:
    for role, request in spec.lists.items():
        paging = request.by_page.paging
        if paging.seek and not (paging.by in ("page", "offset") and paging.size):
            raise InputError(
                f"seeking in [{role}] needs paging by page or offset, with its `size`."
            )
        if request.profiles and not (spec.profile and request.declared):
            raise InputError(
                f"{role}.profiles says that entries are like the [profile], so it needs one, "
                f"and {role}.declared."
            )
    if spec.batch and not (spec.profile and spec.profile.id):
        raise InputError("[batch] needs profile.id, by which its entries are told apart.")
    if spec.random:
        _check_random(spec.random, spec.profile)


def _check_random(random: RandomRequest, profile: ProfileRequest | None) -> None:
    if (random.items is None) == (random.last is None):
        raise InputError(
            "[random] needs either `items`, for a call, or `last`, for a range of ids."
        )
    if random.last is None:
        if random.profiles and not profile:
            raise InputError("random.profiles needs a [profile] that its entries are like.")
    elif random.last < random.first:
        raise InputError("random.last must not be below random.first.")
    elif not profile or (random.is_given and not profile.id):
        raise InputError("a range in [random] is answered with profiles, so it needs profile.id.")
