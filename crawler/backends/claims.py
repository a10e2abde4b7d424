"""Try what a source says that its API offers, against nodes that were read whole."""

from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from random import Random

from crawler.backends.base import FetchError, SourceError
from crawler.backends.diagnosis import Remark
from crawler.backends.http.api import ApiBackend
from crawler.backends.http.lists.readings import Reading
from crawler.backends.http.transport.errors import Unavailable
from estimation.ledgers.calls import Call, Shown
from estimation.model.offers import ListOffer, Offers, RandomOffer

_ENTRIES_COMPARED = 2
_DRAWS = 3
_TRIES_IN_A_RANGE = 10
_TRIES_ABOVE_A_RANGE = 3
_DRIFT = 0.02
"""Counts change between two requests, and come from caches of different ages."""


class Claims:
    """A claim that would give wrong numbers is a problem. One that only saves less is a note."""

    def __init__(self, backend: ApiBackend, offers: Offers, whole: Mapping[str, Reading]) -> None:
        self._backend, self._offers, self._whole = backend, offers, whole
        self._ask, self._shown = backend.calls.answer, backend.calls.shown
        self._random = Random(0)
        self.confirmed: list[str] = []

    async def remarks(self) -> AsyncIterator[Remark]:
        offers = self._offers
        trials = {
            f"[{offer.name}] by single pages": self._pages(role, offer)
            for role, offer in enumerate(offers.lists)
            if offer.seek or offer.profiles
        }
        if offers.batch > 1:
            trials["[batch]"] = self._batch()
        if offers.random:
            trials["[random]"] = (self._range if offers.random.ids else self._draws)(offers.random)
        for name, trial in trials.items():
            try:
                async for remark in trial:
                    yield remark
            except (FetchError, SourceError, Unavailable) as error:
                problem = self._backend.client.safe(str(error), 800)
                yield Remark(f"Trying {name} failed, which matters to a skim walk. {problem}")

    async def obstacle(self, hidden: list[str]) -> str | None:
        """What would make a skim walk unreliable, though whole lists are right."""
        listings = [it for reading in self._whole.values() for it in reading.listings]
        if not self._offers.lists:
            return None
        if any(it.declared is None for it in listings):
            return "some profiles have no count"
        declared = sum(it.declared or 0 for it in listings)
        if 2 * sum(len(it.ids) for it in listings) < declared:
            return "most of the counted links are not listed, or are left out by `keep`"
        if sum(max(it.entries - (it.declared or 0), 0) for it in listings) > 2 + _DRIFT * declared:
            return "lists are longer than their profiles say"
        for node in hidden[:_ENTRIES_COMPARED] if len(self._offers.lists) == 2 else ():
            with suppress(FetchError):
                pages = [await self._ask(Call("page", (node,), role)) for role in (0, 1)]
                if any(it.entries for it in pages) and any(it.status != "ok" for it in pages):
                    return "some nodes show one of their lists and withhold the other"
        return None

    async def _pages(self, role: int, offer: ListOffer) -> AsyncIterator[Remark]:
        node = max(self._whole, key=lambda each: self._whole[each].listings[role].places)
        listing, name, size = self._whole[node].listings[role], offer.name, offer.page_size or 0
        first = await self._ask(Call("page", (node,), role))
        if offer.profiles and any(first.entries):
            async for remark in self._entries(name, first.profiles):
                yield remark
        if not offer.seek:
            return
        if len(first.entries) > size or len(first.entries) < min(size, listing.places):
            yield Remark(
                f"The first page of [{name}] has {len(first.entries):,} entries, where `size` "
                f"says {size:,}. A skim walk would miss entries: set the API's own page size.",
                is_problem=not self._backend.readers[role].request.filtered,
            )
        elif listing.places <= size:
            yield Remark(f"No list in [{name}] had a second page, so seeking was not tried.")
        else:
            last = (listing.places - 1) // size
            sought = {*(await self._ask(Call("page", (node,), role, last))).entries}
            ids = sought - {None}
            if sought and ids <= listing.ids and ids.isdisjoint(first.entries):
                self.confirmed.append(f"seeking in [{name}]")
            else:
                yield Remark(
                    f"Page {last + 1} of [{name}], asked for directly, is not the end of the list "
                    "as it was read. A skim walk would be biased: correct the paging's `param` "
                    "and `first`, or do not claim `seek`.",
                    is_problem=True,
                )

    async def _entries(self, name: str, shown: list[Shown]) -> AsyncIterator[Remark]:
        if not (usable := [each for each in shown if each.status == "ok"]):
            yield Remark(f"Entries of [{name}] show no counts, so {name}.profiles saves nothing.")
        elif difference := await self._difference(usable):
            yield Remark(
                f"An entry of [{name}] is not like its node's profile: {difference}. A skim walk "
                f"would estimate from the entry: ask for that field, or remove {name}.profiles.",
                is_problem=True,
            )
        else:
            self.confirmed.append(f"profiles in [{name}]")

    async def _batch(self) -> AsyncIterator[Remark]:
        size, batches = self._offers.batch, self._backend.batches
        assert batches is not None
        lists = (it.ids for reading in self._whole.values() for it in reading.listings)
        others = sorted(set().union(*lists) - self._whole.keys())
        # The known nodes come last, where a lower limit of the API would drop them.
        nodes = [node for node in [*others, *self._whole] if batches.can_name(node)][-size:]
        found, _ = await batches.read(nodes, retries=1)
        known = [node for node in nodes if node in self._whole]
        if absent := [node for node in known if node not in found]:
            yield Remark(
                f"A batch of {len(nodes):,} lacks {absent[0]!r}, which exists. A skim walk would "
                "lose requests and perhaps nodes: correct batch.size, `separator` or `items`.",
                is_problem=True,
            )
        elif difference := await self._difference([self._shown(it, found[it]) for it in known]):
            yield Remark(
                f"An entry of [batch] is not like its node's profile: {difference}. Any crawl "
                "would store the entry: ask for that field, or set batch.size = 1.",
                is_problem=True,
            )
        else:
            self.confirmed.append(f"a batch of {len(nodes):,}")

    async def _draws(self, offer: RandomOffer) -> AsyncIterator[Remark]:
        seeds = [self._random.randrange(2**31) for _ in range(_DRAWS)]
        draws = [await self._ask(Call("draw", numbers=(seed,))) for seed in seeds]
        first = draws[0]
        node = next(filter(None, first.entries))
        is_everything = len(first.entries) < offer.size
        if all(draw.entries == first.entries for draw in draws) and not is_everything:
            yield Remark(
                f"{_DRAWS} draws gave the same nodes, so jumps would be biased. If the API needs "
                "a seed or caches its replies, put {seed} into random.path.",
                is_problem=True,
            )
        elif (await self._own(node)).status == "missing":
            yield Remark(f"The drawn node {node!r} is missing: check random.id.", is_problem=True)
        elif difference := await self._difference([it for it in first.profiles if it.counts]):
            yield Remark(
                f"An entry of [random] is not like its node's profile: {difference}. Ask for that "
                "field, or remove random.profiles.",
                is_problem=True,
            )
        else:
            self.confirmed.append("draws that differ")

    async def _range(self, offer: RandomOffer) -> AsyncIterator[Remark]:
        first, last = offer.ids or (0, 0)
        tries = max(_TRIES_IN_A_RANGE, offer.size)
        if hits := await self._hits(first, last, tries, offer.size):
            self.confirmed.append(f"a range with {hits} of {tries} ids in use")
        else:
            yield Remark(f"None of {tries} ids in [random] is in use. Check its `path` and `last`.")
        if await self._hits(last + 1, last + 1 + last // 50, _TRIES_ABOVE_A_RANGE, offer.size):
            yield Remark(
                f"Ids above random.last, {last:,}, are in use. Jumps would never reach the newest "
                "nodes, and so bias a skim walk: raise it.",
                is_problem=True,
            )

    async def _hits(self, low: int, high: int, tries: int, size: int) -> int:
        numbers = [self._random.randint(low, high) for _ in range(tries)]
        hits = 0
        for begin in range(0, tries, size):
            draw = await self._ask(Call("draw", numbers=(0, *numbers[begin:][:size])))
            hits += sum(node is not None for node in draw.entries)
        return hits

    async def _own(self, node: str) -> Shown:
        if not self._offers.lists:
            return Shown(node, (await self._backend.fetch(node)).status)
        if node in self._whole:
            return self._shown(node, self._whole[node].profile)
        return (await self._ask(Call("profiles", (node,)))).profiles[0]

    async def _difference(self, shown: list[Shown]) -> str | None:
        """How one of these differs from its node's own profile. Known nodes cost no request."""
        for each in sorted(shown, key=lambda it: it.node not in self._whole)[:_ENTRIES_COMPARED]:
            own = await self._own(each.node)
            if own.status != "ok":
                continue
            pairs = zip(each.counts, own.counts, strict=False)
            if not each.counts or any(abs(a - b) > 1 + _DRIFT * b for a, b in pairs):
                return f"it counts {list(each.counts)}, and the profile {list(own.counts)}"
            for name, value in own.attributes.items():
                if value is not None and each.attributes.get(name) is None:
                    return f"it lacks the attribute {name!r}"
        return None
