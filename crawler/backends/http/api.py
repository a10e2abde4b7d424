"""The backend for any JSON API that a TOML source describes, the graph server's included."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import nullcontext, suppress
from random import Random
from typing import Any
from urllib.parse import unquote

from crawler.backends.base import Answer, FetchError, Gate
from crawler.backends.http.attributes import AttributeReader
from crawler.backends.http.calls.batches import BatchReader, Gatherer
from crawler.backends.http.calls.caller import Caller
from crawler.backends.http.lists.reader import MAX_NEIGHBORS, ListReader
from crawler.backends.http.lists.readings import Reading, Unfinished
from crawler.backends.http.profiles import ProfileReader, look_up_start
from crawler.backends.http.schema import SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Exhausted, Unavailable
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.rules import Rulebook
from crawler.backends.notes import Notes
from estimation.base.display import printable
from estimation.model.columns import Status

_LONGEST_WHY = 300
_NEIGHBORS_ASKED_ABOUT_A_MOVE = 12
_ANSWERS_PER_CHECK = 400
_TRIES_WHILE_WARY = 4
_WARY_FOR = 100
"""After this many refusals in a row have stood, they are believed again."""

log = logging.getLogger("faircrawl")


class ApiBackend:
    def __init__(
        self, spec: SourceFile, gate: Gate, concurrency: int, notes: Notes, budget: int
    ) -> None:
        self.spec = spec
        self.client = client = Client(spec, gate, concurrency, notes)
        self.readers = [ListReader(spec, role, client) for role in spec.lists]
        self._profiles = None
        if spec.profile:
            self._profiles = ProfileReader(spec, "profile", spec.profile, spec.profile.id, client)
        self._first_template = (self._profiles or self.readers[0].pages).template
        self._attributes = AttributeReader(spec.attributes)
        self._unfinished = Unfinished()
        self._refusals = _Refusals(self._fetch_once, budget)
        self._moved_nodes = self._settled_nodes = 0
        self.batches = batches = BatchReader(spec, spec.batch, client) if spec.batch else None
        self.calls = Caller(spec, client, self._profiles, batches, notes, budget)
        self._profile_rules = Rulebook(spec.rules, "profile")
        stands_alone = spec.profile_is_a_page or self._profile_rules.needs_own_reply
        self._gatherer = None
        if batches and batches.size > 1 and not stands_alone:
            self._gatherer = Gatherer(batches)

    async def fetch(self, node: str) -> Answer:
        answer = await self._fetch_once(node)
        if not answer.neighbors:
            return await self._refusals.settle(node, answer)
        self._refusals.shown += 1
        return answer

    async def _fetch_once(self, node: str) -> Answer:
        reading = self._unfinished.take(node) or Reading(len(self.readers))
        with self._gatherer or nullcontext():
            return await self.read(node, reading)

    def stop_lists_early(self) -> None:
        """Read no list further than one step of a walk by calls may."""
        for reader in self.readers:
            reader.stops_early = True

    async def resolve(self, given: str) -> str:
        return (await look_up_start(self.spec, self.client, given))[0]

    async def read(self, node: str, reading: Reading, at_hand: Reply | None = None) -> Answer:
        """Return a node's answer as `fetch` does, and keep in `reading` what was read.

        `at_hand` is the first list's first page.
        """
        try:
            await self._read_lists(node, reading, at_hand)
            neighbors, attributes = self._combine(node, reading)
            if reading.moved_to and await self._is_listed(reading.moved_to, neighbors):
                raise Unavailable("missing", f"it has moved to {reading.moved_to!r}")
        except Unavailable as error:
            shown = self._of_hub(reading) if error.status == "too-large" else {}
            return self._answer(reading, error.status, why=self._why(error), attributes=shown)
        except Exhausted:
            self._unfinished.keep(node, reading)
            raise
        except RecursionError:
            problem = "the reply is nested too deep"
            raise self.client.failure(self._first_template(node), problem) from None
        neighbors, attributes = self.client.secrets.mask_json([neighbors, attributes])
        return self._answer(reading, "ok", neighbors=neighbors, attributes=attributes)

    def _why(self, error: Unavailable) -> str:
        return self.client.safe(str(error), _LONGEST_WHY)

    def _of_hub(self, reading: Reading) -> dict[str, Any]:
        """Return the attributes that a hub's profile showed, since it counts in the estimates."""
        if not reading.has_profile:
            return {}
        attributes = self._attributes(reading.profile)
        counts = [listing.declared for listing in reading.listings]
        if self.spec.out and None not in counts:
            attributes |= zip(("out_degree", "in_degree"), counts, strict=False)
        return dict(self.client.secrets.mask_json(attributes))

    def _answer(self, reading: Reading, status: Status, **content: Any) -> Answer:
        declared = tuple(listing.stated for listing in reading.listings)
        return Answer(
            status=status,
            declared=() if declared.count(None) == len(declared) else declared,
            listed=tuple(listing.listed for listing in reading.listings if listing.is_whole),
            redirected=reading.is_redirected,
            **content,
        )

    async def _read_lists(self, node: str, reading: Reading, at_hand: Reply | None = None) -> None:
        profile, listings = self.spec.profile, reading.listings
        if self._profiles and not reading.has_profile:
            await self._read_profile(node, reading, self._profiles)
        for reader, listing in zip(self.readers, listings, strict=True):
            if profile and profile.is_same_request(reader.request):
                at_hand = reading.profile_reply
            await reader.read(node, listing, at_hand)
            at_hand = None
            if not profile and listing is listings[0]:
                self._note_address(node, reading, listing.redirected_to)
            reader.lengths.check_whole(listing)
        if not reading.entries and any(listing.declared for listing in listings):
            raise Unavailable("hidden", "it declares neighbours, but shows none")

    async def _read_profile(self, node: str, reading: Reading, profiles: ProfileReader) -> None:
        if self._gatherer and (entry := await self._gatherer.profile(node)) is not None:
            if rule := self._profile_rules.match_entry(entry):
                raise Unavailable(rule.means, rule.message or "a rule says so")  # type: ignore[arg-type]
            reading.profile = entry
        else:
            reply, actual = await profiles.read(node)
            is_direct = reply.request == profiles.template(node)
            if actual not in (None, node):
                # Under both ids it would be counted twice.
                reading.is_redirected = not is_direct
                raise Unavailable("missing", f"it was renamed or merged into {actual!r}")
            self._note_address(node, reading, None if is_direct or actual else reply.request.url)
            reading.profile, reading.profile_reply = reply.json, reply
        reading.has_profile = True
        counts = profiles.declared(reading.profile)
        for listing, count in zip(reading.listings, counts, strict=True):
            listing.declared = count
        for reader, listing in zip(self.readers, reading.listings, strict=True):
            reader.lengths.check_size(listing.declared or 0)

    def _note_address(self, node: str, reading: Reading, url: str | None) -> None:
        """Note whether the node has moved. `url` is where its first request was redirected to."""
        if url is not None:
            other = self._first_template.node_in(url)
            reading.is_redirected = other != node if other else node not in unquote(url)
            reading.moved_to = other if other != node else None
        self._moved_nodes += reading.is_redirected
        self._settled_nodes += not reading.is_redirected

    async def _is_listed(self, new_id: str, neighbors: list[str]) -> bool:
        """Whether a moved node's neighbours know it by its new id, under which it then counts.

        If lists use the old id alone, that id is the node. An API that redirects most ids does so
        as a matter of form, and is not asked.
        """
        count = min(len(neighbors), _NEIGHBORS_ASKED_ABOUT_A_MOVE)
        for neighbor in Random(new_id).sample(sorted(neighbors), count):
            if self._moved_nodes > 2 * self._settled_nodes + _NEIGHBORS_ASKED_ABOUT_A_MOVE:
                break
            reading = Reading(len(self.readers))
            with suppress(Unavailable, FetchError):
                await self._read_lists(neighbor, reading)
            if any(new_id in listing.ids for listing in reading.listings):
                return True
        return False

    def _combine(self, node: str, reading: Reading) -> tuple[list[str], dict[str, Any]]:
        """The neighbours and attributes, from a node's whole lists."""
        first, *others = reading.listings
        attributes = self._attributes(reading.profile if reading.has_profile else first.first_page)
        if not attributes and not reading.has_profile and first.pages > 1:
            attributes = self._attributes(first.last_page)
        ids = first.ids - {node}
        if self.spec.out:
            attributes["out_degree"] = len(ids)
        if others:
            incoming = others[0].ids - {node}
            attributes["in_degree"] = len(incoming)
            ids = ids & incoming if self.spec.links == "mutual" else ids | incoming
            if len(ids) > (self.spec.max_neighbors or MAX_NEIGHBORS):
                raise Unavailable("too-large", f"its {len(ids):,} neighbours exceed max_neighbors")
        return list(ids), attributes


class _Refusals:
    """Finds out whether an API refuses nodes at random, as one bad server behind a balancer does.

    The fleet notices refusals that come in a run. Scattered ones show only if they are asked again.
    This checks the first refusal and then very few, but all of them once one has proved false.
    """

    def __init__(self, fetch: Callable[[str], Awaitable[Answer]], budget: int) -> None:
        self._fetch = fetch
        self.shown = 0
        """Answers with neighbours."""
        self._budget = budget
        """The crawl's. One that will earn a check may make it at once, before a node is lost."""
        self._checks = self._unchecked = self._wary_for = 0
        self._checking = asyncio.Lock()

    async def settle(self, node: str, refusal: Answer) -> Answer:
        """The answer to keep, given one without neighbours."""
        # Those that come during a check wait for what it shows.
        async with self._checking:
            if not self._wary_for:
                return await self._spot_check(node, refusal)
        for _ in range(_TRIES_WHILE_WARY if refusal.status != "too-large" else 0):
            if (answer := await self._fetch(node)).neighbors:
                self._wary_for = _WARY_FOR
                return answer
        self._wary_for = max(self._wary_for - 1, 0)
        return refusal

    async def _spot_check(self, node: str, refusal: Answer) -> Answer:
        """Return the answer to keep, after asking again now and then.

        Only what is odd for a listed node is checked. To say `hidden` is a plain answer.
        """
        is_odd = refusal.status == "missing" or (refusal.listed and not any(refusal.listed))
        earned = max(self.shown, min(self._budget, _ANSWERS_PER_CHECK)) // _ANSWERS_PER_CHECK
        if is_odd and self._checks < earned:
            self._checks += 1
            if (answer := await self._fetch(node)).neighbors:
                self._become_wary(node)
                return answer
        self._unchecked += refusal.status != "too-large"
        return refusal

    def _become_wary(self, node: str) -> None:
        self._wary_for, earlier, self._unchecked = _WARY_FOR, self._unchecked, 0
        log.warning(
            "The API refused %s, and showed it when asked again. So refusals are now checked.%s",
            printable(node, limit=80),
            f" {earlier:,} earlier ones were not: to ask for them again, rerun with --refetch all."
            * bool(earlier),
        )
