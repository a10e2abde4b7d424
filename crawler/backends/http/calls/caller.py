"""Answer a crawl's calls, each with one request where the API behaves."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgspec
from msgspec.structs import replace

from crawler.backends.base import FetchError, SourceError
from crawler.backends.http.calls.batcher import Batcher
from crawler.backends.http.calls.batches import BatchReader
from crawler.backends.http.complaints import list_in
from crawler.backends.http.expressions import UnexpectedReply, compile_id, compile_lenient, describe
from crawler.backends.http.lists.pages import ListPage, PageReader, Place
from crawler.backends.http.profiles import ProfileReader, Showing, look_up_start
from crawler.backends.http.schema import RandomRequest, Role, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Exhausted, Unavailable, UnusableReply
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import RequestTemplate
from crawler.backends.http.transport.throttles import Lane
from crawler.backends.http.transport.urls import follow, without_params
from crawler.backends.notes import Notes
from estimation.ledgers.calls import Call, CallAnswer, Shown


class Caller:
    def __init__(
        self,
        spec: SourceFile,
        client: Client,
        profiles: ProfileReader | None,
        batches: BatchReader | None,
        notes: Notes,
        budget: int,
    ) -> None:
        self._spec, self._client, self._profiles = spec, client, profiles
        self._showing = self._batcher = None
        if profiles and spec.declares_counts:
            self._showing = Showing(spec, profiles, client.secrets)
        if batches and self._showing:
            self._batcher = Batcher(batches, self._showing, self._profile_of, client, notes, budget)
        self._turners = [_PageTurner(spec, role, client, self._showing) for role in spec.lists]
        self._numbered: ProfileReader | None = None
        subject = spec.random.subject if spec.random else None
        self._own_number = None if subject is None else compile_id(subject)
        self._drawer: _Drawer | None = None
        if spec.random and spec.random.last is None:
            self._drawer = _Drawer(spec, spec.random, client, self._showing)
        elif spec.random and spec.random.is_given and spec.profile:
            self._numbered = ProfileReader(spec, "random", spec.random, spec.profile.id, client)

    async def answer(self, call: Call[str]) -> CallAnswer:
        """Return the answer to a call for profiles, a page or a draw. Raises as a fetch does."""
        try:
            return await self._answer(call)
        except RecursionError:
            raise FetchError("A reply is nested too deep.") from None

    async def _answer(self, call: Call[str]) -> CallAnswer:
        if call.kind == "page":
            page = await self._turners[call.role].read(call.nodes[0], call.page, call.cursor)
            if self._batcher:
                self._batcher.omissions.see_list(page.entries)
            return page
        if call.kind == "profiles" and self._showing:
            return CallAnswer(profiles=await self._profiles_of(call.nodes))
        if call.kind == "draw" and self._drawer:
            return await self._drawer.draw(call.numbers[0])
        if call.kind == "draw" and self._spec.random:
            return await self._try_ids(list(map(str, call.numbers[1:])))
        raise SourceError(f"The source offers no call of the kind {call.kind!r}.")

    async def start_profile(self, given: str) -> Shown:
        """Resolve a start and return its profile, in one request if the profile resolves it."""
        node, profile = await look_up_start(self._spec, self._client, given)
        return await self._profile_of(node) if profile is None else self.shown(node, profile.json)

    def shown(self, node: str, profile: Any) -> Shown:
        return self._showing.of_profile(node, profile) if self._showing else Shown(node)

    async def _profile_of(self, node: str) -> Shown:
        if self._profiles is None:
            raise SourceError("The source has no [profile].")
        try:
            reply, actual = await self._profiles.read(node)
        except Unavailable as error:
            return Shown(node, error.status)
        if actual not in (None, node):
            return Shown(node, "missing")
        return self.shown(node, reply.json)

    async def _profiles_of(self, nodes: Sequence[str], *, are_guesses: bool = False) -> list[Shown]:
        shown: dict[str, Shown] = {}
        if self._batcher:
            shown = await self._batcher.profiles(nodes, are_guesses=are_guesses)
        alone, failures = [node for node in dict.fromkeys(nodes) if node not in shown], 0
        for node in alone:
            try:
                shown[node] = await self._profile_of(node)
            except FetchError as error:
                failures += 1
                if isinstance(error, Exhausted) or failures == len(nodes):
                    raise
                shown[node] = Shown(node, "failed")
        return [shown[node] for node in nodes]

    async def _try_ids(self, numbers: list[str]) -> CallAnswer:
        if self._numbered is None:
            shown = await self._profiles_of(numbers, are_guesses=True)
            tried = [None if it.status == "missing" else it for it in shown]
        else:
            tried = [await self._by_number(number, self._numbered) for number in numbers]
        profiles = [each for each in tried if each and self._showing]
        entries = [each.node if each else None for each in tried]
        return CallAnswer(entries=entries, profiles=profiles)

    async def _by_number(self, number: str, reader: ProfileReader) -> Shown | None:
        with suppress(Unavailable):
            reply, node = await reader.read(number)
            # A number that leads on to another would give that node two chances.
            stated = self._own_number(reply.json) if self._own_number else None
            if node and {reader.template.node_in(reply.request.url), stated} <= {None, number}:
                return self.shown(node, reply.json)
        return None


class _Drawer:
    """Asks a call that gives random nodes."""

    def __init__(
        self, spec: SourceFile, draws: RandomRequest, client: Client, showing: Showing | None
    ) -> None:
        self._draws, self._client, self._showing = draws, client, showing
        self._template = RequestTemplate(spec, draws)
        self._lane = Lane(spec, "random", self._template)
        items = compile_lenient(draws.items or "@")
        # A call for one node often gives it without a list.
        self._items = lambda body: [found] if type(found := items(body)) is dict else found
        self._id = compile_id(draws.id, spec.id_prefix)

    async def draw(self, seed: int) -> CallAnswer:
        request = self._template.for_seed(seed)
        try:
            return await self._client.ask(request, self._lane, self._parse)
        except Unavailable as error:
            raise self._client.failure(request, f"it gives no random nodes: {error}") from None

    def _parse(self, reply: Reply) -> CallAnswer:
        items = list_in(reply, self._items, self._draws.items or "@")
        entries = self._client.secrets.mask_json(list(map(self._id, items)))
        if not any(entries):
            first = f"the first entry is {describe(items[0])}" if items else "its list is empty"
            raise UnexpectedReply(f"has no id at `{self._draws.id}`: {first}")
        showing, where = self._showing, self._draws.profiles
        shown = showing.of_entries(entries, items, where) if showing else []
        return CallAnswer(entries=entries, profiles=shown)


class _Cursor(msgspec.Struct, array_like=True):
    """The next request, as far as it differs from the list's first."""

    offset: int
    url: str | None
    body: str | None


class _PageTurner:
    """Reads one page of a list, by its number or by a cursor that any worker can use."""

    def __init__(
        self, spec: SourceFile, role: Role, client: Client, showing: Showing | None
    ) -> None:
        self._request = request = spec.lists[role].by_page
        by_page = replace(spec, **{"in_" if role == "in" else role: request})
        self._pages = PageReader(by_page, role, client)
        self._client, self._showing = client, showing
        self._secret_params = [*spec.query, *filter(None, [spec.auth.param])]

    async def read(self, node: str, number: int, cursor: str | None) -> CallAnswer:
        place = self._place(node, number, cursor)
        try:
            page = await self._pages.read(place, node)
        except Unavailable as error:
            is_past_the_end = number > 0 and error.status == "missing"
            return CallAnswer() if is_past_the_end else CallAnswer(status=error.status)
        following = self._next(place, page)
        is_withheld = (page.total or 0) > self._request.slack and not self._request.filtered
        if is_withheld and not (number or page.items or following):
            return CallAnswer(status="hidden")
        entries = [None if it == node or it in page.left_out else it for it in page.ids]
        entries = self._client.secrets.mask_json(entries)
        showing, where = self._showing, self._request.profiles
        shown = showing.of_entries(entries, page.items, where) if showing else []
        return CallAnswer(entries=entries, profiles=shown, next=following)

    def _place(self, node: str, number: int, cursor: str | None) -> Place:
        first, paging = self._pages.first(node), self._request.paging
        start = first.start
        if not number:
            return first
        if paging.seek:
            offset = number * (paging.size or 1)
            return Place(start, self._pages.pager.counted(start, number, offset), number, offset)
        try:
            kept = msgspec.json.decode(cursor or "", type=_Cursor)
            url = follow(start.url, kept.url) if kept.url else start.url
        except (msgspec.DecodeError, UnusableReply):
            raise self._client.failure(start, "the cursor is not one of this source") from None
        request = replace(start, url=url, body=kept.body.encode() if kept.body else start.body)
        return Place(start, request, number, kept.offset)

    def _next(self, place: Place, page: ListPage) -> str | None:
        if page.following is None or page.following == place.request:
            return None
        paging, after = self._request.paging, self._pages.after(place, page, page.following)
        if not self._pages.pager.ends_by_itself:
            size = paging.size if paging.seek else None
            end = place.offset + size if size else after.offset
            is_full = len(page.items) >= (size or 1)
            if not (is_full if page.total is None else end < page.total):
                return None
        if paging.seek:
            return ""
        start, url, body = place.start, page.following.url, page.following.body
        kept = _Cursor(
            after.offset,
            # They are added again when the request is sent.
            None if url == start.url else without_params(url, self._secret_params),
            body.decode() if body and body != start.body else None,
        )
        return str(self._client.secrets.mask_json(msgspec.json.encode(kept).decode()))
