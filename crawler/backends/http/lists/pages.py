"""Fetch and parse one page of one list."""

import re
from http import HTTPStatus
from typing import Any

import msgspec

from crawler.backends.http.complaints import refuse_error, refuse_graphql_error, refuse_stranger
from crawler.backends.http.expressions import (
    UnexpectedReply,
    as_count,
    as_id,
    compile_expression,
    compile_lenient,
    compile_optional,
    describe,
    is_true,
    lacks_path,
)
from crawler.backends.http.lists.paging import Pager
from crawler.backends.http.schema import Role, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request, RequestTemplate
from crawler.backends.http.transport.throttles import Lane

_ONLY_TEXT = {str}
_RETRIES_OF_A_FLAWED_PAGE = 2


class ListPage(msgspec.Struct, kw_only=True):
    reply: Reply
    items: list[Any]
    """The entries as they came."""
    ids: list[str | None] = []
    """For each entry its id, or None if it has none that can be read."""
    left_out: set[str] = set()
    """The ids that `keep` refuses."""
    unreadable: int = 0
    """Entries that stand for a node, but whose id is lost."""
    aliases: list[str] = []
    total: int | None = None
    following: Request | None = None
    flaw: str | None = None
    """Why another try may bring a better page."""


class Place(msgspec.Struct, frozen=True):
    """Where in a list a page is."""

    start: Request
    """The list's request without any paging."""
    request: Request
    pages: int = 0
    offset: int = 0
    first: ListPage | None = None
    previous: ListPage | None = None


class PageReader:
    """Reads the pages of one kind of list, such as followers, for any node."""

    def __init__(self, spec: SourceFile, role: Role, client: Client) -> None:
        self._request = request = spec.lists[role]
        self._client = client
        self.template = RequestTemplate(spec, request)
        self.pager = Pager(request)
        self.first_pages = Lane(spec, role, self.template)
        self._later_pages = Lane(spec, role, self.template)
        retries = spec.limits.retries
        self._most_retries = _RETRIES_OF_A_FLAWED_PAGE
        if retries is not None:
            self._most_retries = min(self._most_retries, retries)
        self._prefix = spec.id_prefix
        self._items = compile_lenient(request.items)
        self._id = None if request.id == "@" else compile_expression(request.id)
        self._keep = compile_optional(request.keep)
        self._subject = compile_optional(request.subject)
        self._total = compile_lenient(request.total) if request.total else None
        self._aliases = compile_optional(request.aliases.ids if request.aliases else None)
        self._has_bare_ids = not (self._id or self._keep or self._prefix)
        needed = (request.items, request.id, request.keep, request.paging.next, request.paging.more)
        self._fields = set(re.findall(r"\w+", " ".join(filter(None, needed))))

    def first(self, node: str) -> Place:
        start = self.template(node)
        return Place(start, self.pager.first(start))

    def after(self, place: Place, page: ListPage, request: Request) -> Place:
        """The place of `request`, which follows this page."""
        offset = place.offset + self._step(page.items)
        return Place(place.start, request, place.pages + 1, offset, place.first or page, page)

    async def read(
        self, place: Place, subject: str | None = None, at_hand: Reply | None = None
    ) -> ListPage:
        """The page at this place. Raises what `Client.ask` does.

        `subject` is the node that it must be about. `at_hand` is a reply to the same request.
        """
        tries = 0

        def parse(reply: Reply) -> ListPage:
            nonlocal tries
            page = self._parse(place, reply, subject)
            if page.flaw and (tries := tries + 1) <= self._most_retries:
                raise UnexpectedReply(page.flaw)
            return page

        lane = self._later_pages if place.pages else self.first_pages
        return await self._client.ask(place.request, lane, parse, at_hand)

    def _step(self, items: list[Any]) -> int:
        # The server may have cut the page size, so only an empty page counts as a whole one.
        return len(items) or self._request.paging.size or 1

    def _parse(self, place: Place, reply: Reply, subject: str | None) -> ListPage:
        page = ListPage(reply=reply, items=[])
        if not reply.is_empty:
            self._read_body(page, subject)
            if reply.status == HTTPStatus.ACCEPTED and not page.items:
                raise UnexpectedReply("is not ready yet (HTTP 202)")
        if header := None if self._total else self._request.total_header:
            page.total = as_count(reply.headers.get(header))
        offset = place.offset + self._step(page.items)
        page.following = self.pager.after(place.start, reply, place.pages + 1, offset)
        if place.first and place.previous and not reply.is_empty:
            self._compare(page, place, place.first, place.previous)
        return page

    def _read_body(self, page: ListPage, subject: str | None) -> None:
        body = page.reply.json
        items = self._items(body)
        has_content = type(items) is list and bool(items)
        lost_entries = False
        if self.template.is_graphql:
            lost_entries = refuse_graphql_error(body, self._fields, has_content=has_content)
        else:
            refuse_error(body, has_content=has_content)
        if type(items) is not list:
            raise UnexpectedReply(f"has no list at `{self._request.items}`: it is {describe(body)}")
        if self._subject and subject is not None:
            about = as_id(self._subject(body), self._prefix)
            if about is not None and about != subject:
                raise UnexpectedReply(f"is about another node, {about!r}")
        page.items = page.ids = items
        if not (self._has_bare_ids and set(map(type, items)) <= _ONLY_TEXT):
            self._read_entries(page)
        if lost_entries:
            page.flaw = "reports errors in its entries"
            page.unreadable = page.ids.count(None)
        if self._total:
            page.total = as_count(self._total(body))
        if self._aliases and (aliases := self._aliases(body)):
            if type(aliases) is not list:
                raise UnexpectedReply(f"has {describe(aliases)} where a list of aliases should be")
            page.aliases = [alias for each in aliases if (alias := as_id(each, self._prefix))]

    def _read_entries(self, page: ListPage) -> None:
        """Set the page's ids from its entries, and raise if all of them are odd.

        One odd entry is in many lists, so it must not fail them.
        """
        get_id, keep, prefix, items = self._id, self._keep, self._prefix, page.items
        page.ids, faults = [], []
        for item in items:
            node = None
            try:
                node = as_id(get_id(item) if get_id else item, prefix)
                if keep and node is not None and not is_true(keep(item)):
                    page.left_out.add(node)
            except UnexpectedReply as fault:
                faults.append(fault)
                page.unreadable += node is None
            page.ids.append(node)
        if faults and len(faults) == len(items) and (page.unreadable or len(items) > 1):
            is_object = get_id is None and isinstance(items[0], dict)
            raise UnexpectedReply(f"{faults[0]}" + ". In TOML, name its key with `id`" * is_object)
        path = self._request.id
        if items and page.ids[0] is None and all(lacks_path(item, path) for item in items):
            raise UnexpectedReply(
                f"has no `{path}` in its entries: the first is {describe(items[0])}"
            )

    def _compare(self, page: ListPage, place: Place, first: ListPage, previous: ListPage) -> None:
        """Check a later page against the earlier ones."""
        if not page.items:
            if page.following is None and self.pager.promises_pages:
                refuse_stranger(page.reply.json, previous.reply.json)
        elif len(page.ids) > 1 and page.ids == first.ids and any(page.ids):
            # An API that counts from 1 may take 0 for 1. A lasting repeat is caught as a loop.
            is_second_name = place.pages == 1 and self._request.paging.first == 0
            is_new = place.pages == 1 or previous.ids != first.ids
            if page.following is None or (self.pager.is_numbered and is_new and not is_second_name):
                page.flaw = "repeats the list's first page"
