"""What a few nodes show about a source, with the likely effect and the key that mends it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crawler.backends.http.expressions import lacks_path
from crawler.backends.http.lists.paging import MORE_FLAGS
from crawler.backends.http.lists.reader import ListReader, looks_like_cap
from crawler.backends.http.lists.readings import ListReading

_DEEPEST_SIGN = 8
_SIGN_OF_MORE = re.compile(r"(?!.*(prev|before)).*(next|cursor|continu|has_?more|after)", re.I)
_ID_AS_SELECTION = re.compile(r"[?&][^&]*[A-Za-z]\{id\}")
_CONTRADICTING_RATIO = 1.25
_LEAST_TWIN_DEGREE = 3
_USE_PROFILE_ID = "Set profile.id, so that each node is known by one id."


class Remark(NamedTuple):
    text: str
    is_problem: bool = False
    """Whether it would make a crawl fail or mislead."""


def about_lists(reader: ListReader, listings: list[ListReading]) -> Iterator[Remark]:
    """Remarks on one kind of list, from those of its listings that were read to their end."""
    name, request = reader.role, reader.request
    for listing in listings:
        yield from _about_paging(reader, listing)
        if (request.declared or request.total or request.total_header) and listing.stated is None:
            yield Remark(f"The declared length of a list in [{name}] was not in the reply.")
    yield from _about_shortfalls(reader, listings)
    yield from _about_counts(name, listings)
    if request.path.count("{id}") > 1 and _ID_AS_SELECTION.search(request.path):
        yield Remark(
            f"Each {{id}} in {name}.path is replaced by the node. If one is to be sent as it "
            "stands, as in fields=friends{id}, write {{id}}."
        )


def _about_paging(reader: ListReader, listing: ListReading) -> Iterator[Remark]:
    name, paging = reader.role, reader.request.paging
    said_no_more = paging.more and not lacks_path(listing.last_page, paging.more)
    key = next(_signs_of_more(listing.last_page), None)
    if key and reader.pages.pager.ends_by_itself and not (said_no_more or paging.missing_ends):
        yield Remark(
            f"The last page of a list in [{name}] still has a value at `{key}`. If that leads "
            f"to more, the list is cut off: correct {name}.paging.",
            is_problem=True,
        )
    if listing.pages == 1 and listing.places == paging.size and listing.stated is None:
        yield Remark(f"A list in [{name}] is exactly one full page. Is its paging right?")


def _signs_of_more(page: Any, depth: int = _DEEPEST_SIGN) -> Iterator[str]:
    if not isinstance(page, dict) or not depth:
        return
    if any(page.get(flag) is False for flag in MORE_FLAGS):
        return
    for key, value in page.items():
        if value and len(key) <= 40 and _SIGN_OF_MORE.match(key):
            yield key
        elif key != "attributes":
            yield from (f"{key}.{inner}" for inner in _signs_of_more(value, depth - 1))


def _about_shortfalls(reader: ListReader, listings: list[ListReading]) -> Iterator[Remark]:
    name, request = reader.role, reader.request
    short = [each for each in listings if 0 < each.listed < (each.stated or 0)]
    refused = [each for each in short if reader.lengths.falls_short(each)]
    longest = max((each.entries for each in listings), default=0)
    at_longest = [each for each in short if each.entries == longest]
    is_round = looks_like_cap(longest, request.paging.size)
    is_shared = len({each.stated for each in at_longest}) > 1
    if at_longest and (is_shared or (is_round and not request.filtered)):
        yield Remark(
            f"Lists in [{name}] seem to stop at {longest:,} entries: one declares "
            f"{max(each.stated or 0 for each in at_longest):,}. A crawl would lose the hubs, so "
            f"its degrees would be too low. Correct {name}.paging, or if the API gives no more, "
            f"set cap = {longest} in [{name}].",
            is_problem=is_shared or any(each in refused for each in at_longest),
        )
    elif refused:
        yield Remark(
            f"A list in [{name}] shows only {refused[0].listed:,} of the {refused[0].stated:,} "
            "declared, so such nodes would be left out of the population. If the API stops "
            f"there, set cap = {refused[0].entries}. If it counts entries that it does not list, "
            f"set filtered = true. Otherwise correct {name}.paging.",
            is_problem=True,
        )
    elif short:
        advice = f" A lower {name}.tolerance would leave such nodes out instead."
        lacking = sum((each.stated or 0) - each.listed for each in short)
        yield Remark(
            f"{len(short)} of {len(listings)} lists in [{name}] are shorter than declared, by "
            f"{lacking:,} in all. They count as whole, so if those entries exist, degrees are too "
            f"low.{'' if request.filtered else advice}"
        )
    elif is_round and sum(it.entries == longest and it.stated is None for it in listings) > 1:
        yield Remark(
            f"The longest lists in [{name}] all have {longest:,} entries. If the API stops there, "
            f"degrees are too low: set cap = {longest}, or name its count with `total`."
        )
    if unreadable := sum(each.unreadable for each in listings):
        yield Remark(f"{name}.id gives no usable id for {unreadable:,} of the entries.")


def _about_counts(name: str, listings: list[ListReading]) -> Iterator[Remark]:
    def exceeds(more: int | None, fewer: int | None) -> bool:
        return more is not None and fewer is not None and more > fewer * _CONTRADICTING_RATIO + 2

    if each := next((it for it in listings if exceeds(it.entries, it.stated)), None):
        yield Remark(
            f"A list in [{name}] has {each.entries:,} entries but declares {each.stated:,}. A "
            "count of something else cannot show that a list is cut, and may end it early: "
            f"check {name}.{'declared' if each.total is None else 'total'}."
        )
    if each := next((it for it in listings if exceeds(it.declared, it.total)), None):
        yield Remark(
            f"For a list in [{name}] the profile declares {each.declared:,} entries and the pages "
            f"{each.total:,}. The pages are believed. If they can be partial, degrees are too "
            f"low: add a rule that retries them, or leave {name}.total out."
        )


def about_twins(
    lists: Mapping[str, set[str]], starts: list[str], redirected: list[str], *, is_mutual: bool
) -> Iterator[Remark]:
    """Remarks on nodes that seem to go by two ids, from the lists of the available nodes."""
    effect = "Under two ids a node counts twice, with all its links."
    if redirected:
        yield Remark(
            f"The request for {redirected[0]!r} was redirected, as for a former id. {effect} "
            f"{_USE_PROFILE_ID}",
            is_problem=len(redirected) < len(lists),
        )
    for start in starts if is_mutual else ():
        around = [lists[node] for node in lists.get(start, ()) if node in lists]
        if around and not any(start in ids for ids in around):
            names = Counter(node for ids in around for node in ids)
            twin = next((node for node in names if node.casefold() == start.casefold()), None)
            yield Remark(
                f"No neighbour that was tried lists the start {start!r} back"
                + (f": they call it {twin!r}. " if twin else ". It may have another id. ")
                + f"{effect} Start from the id that the lists use. {_USE_PROFILE_ID}",
                is_problem=True,
            )
    by_list: dict[tuple[str, frozenset[str]], str] = {}
    for node, ids in lists.items():
        twin = by_list.setdefault((node.casefold(), frozenset(ids)), node)
        if twin != node and len(ids) >= _LEAST_TWIN_DEGREE:
            text = f"{twin!r} and {node!r} have the same list. {effect} {_USE_PROFILE_ID}"
            yield Remark(text, is_problem=True)
