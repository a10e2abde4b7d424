"""Find a list's next page. Only the API's own signal ends a list, never a short page."""

import re
from collections.abc import Mapping
from typing import Any

from crawler.backends.http.expressions import (
    UnexpectedReply,
    compile_optional,
    describe,
    is_plain_path,
    is_true,
    lacks_path,
)
from crawler.backends.http.schema import ListRequest
from crawler.backends.http.transport.errors import UnusableReply
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request, graphql_in
from crawler.backends.http.transport.urls import follow

_LINK = re.compile(r"<([^<>]*)>([^<]*)")
_RELATION = re.compile(r';\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))', re.IGNORECASE)
MORE_FLAGS = frozenset(
    {"has_more", "hasMore", "has_next", "hasNext", "has_next_page", "hasNextPage"}
)
_PAGING_TABLES = ("pageInfo", "page_info", "paging", "pagination", "meta")


def place_of_param(request: ListRequest) -> tuple[str, ...] | None:
    """The keys of the body's table that takes the paging's parameter. None means the URL."""
    paging = request.paging
    if request.body is None or paging.place == "query":
        return None
    *tables, _ = (paging.param or paging.by).split(".")
    return tuple(tables) or (("variables",) if graphql_in(request.body) else ())


class Pager:
    """Turns the pages of one kind of list. It holds no state of any one list."""

    def __init__(self, request: ListRequest) -> None:
        self._paging = paging = request.paging
        self._by = paging.by
        self._inside = place_of_param(request)
        self._param = paging.param or paging.by
        if self._inside is not None:
            self._param = self._param.rpartition(".")[2]
        self._next = compile_optional(paging.next)
        self._more = compile_optional(paging.more)
        self._first = paging.first
        if paging.first is None:
            self._first = {"page": 1, "offset": 0}.get(paging.by)
        self._list_path = re.split(r"[^\w.]", request.items, maxsplit=1)[0].split(".")
        self.is_numbered = paging.by in ("page", "offset")
        self.ends_by_itself = not self.is_numbered or bool(paging.next or paging.more)
        """Whether a reply says that it is the last. If not, only the count of entries can."""
        self.promises_pages = not self.is_numbered or bool(
            paging.next or (paging.more and is_plain_path(paging.more))
        )
        """Whether the API itself says that a next page exists, where we would otherwise guess."""

    def first(self, start: Request) -> Request:
        """Return the request for the first page. `start` is the list's request without paging."""
        return start if self._first is None else self.at(start, self._first)

    def at(self, start: Request, value: Any) -> Request:
        """The page with this number, offset or cursor."""
        return self._with(start, {self._param: value})

    def counted(self, start: Request, pages: int, offset: int) -> Request:
        """The numbered page that comes after `pages` pages and `offset` places."""
        return self.at(start, int(self._first or 0) + (pages if self._by == "page" else offset))

    def after(self, start: Request, reply: Reply, pages: int, offset: int) -> Request | None:
        """The page after this reply, which ends `pages` pages and `offset` places, if any."""
        if reply.is_empty and self._by != "link":
            return None
        following = self._signalled(start, reply, pages, offset)
        if following is None and self._more is None and (flag := self._flag_of_more(reply.json)):
            raise UnusableReply(
                f"is true at `{flag}`, but the source's paging finds no next page. Correct "
                "`paging`, or set paging.more to the expression that tells"
            )
        return following

    def _signalled(self, start: Request, reply: Reply, pages: int, offset: int) -> Request | None:
        paging = self._paging
        if self._more is not None and not self._more(reply.json):
            if lacks_path(reply.json, paging.more or "") and self._next and self._next(reply.json):
                raise UnexpectedReply(f"points to a next page, but has no `{paging.more}`")
            return None
        if self._next is not None:
            token = self._next(reply.json)
            if is_true(token):
                return self._from_token(token, start, reply)
            if self._more is not None:
                raise UnexpectedReply(f"says there is more, but has no `{paging.next}`")
            return None
        if self.is_numbered:
            return self.counted(start, pages, offset)
        target = next_link(reply)
        if target is None:
            if self._more is not None:
                raise UnexpectedReply("says there is more, but leads to no next page")
            return None
        if self._by == "none":
            raise UnusableReply('links to a next page. Set paging = { by = "link" }')
        return start.at(follow(reply.request.url, target))

    def _from_token(self, token: Any, start: Request, reply: Reply) -> Request:
        if self._by == "continuation":
            if isinstance(token, Mapping):
                return self._with(start, {key: it for key, it in token.items() if it is not None})
        elif self._by == "url":
            if isinstance(token, str):
                return start.at(follow(reply.request.url, token))
        elif type(token) in (str, int, float) or (self._inside is not None and token is not True):
            return self.at(start, token)
        raise UnexpectedReply(
            f"has {describe(token)} at `{self._paging.next}`, which does not suit paging by "
            f"{self._by}"
        )

    def _with(self, start: Request, values: Mapping[str, Any]) -> Request:
        if self._inside is None:
            return start.with_query(values)
        return start.with_body(values, self._inside)

    def _flag_of_more(self, body: Any) -> str | None:
        """The path of a flag beside the list which says that the list goes on."""
        path = []
        for key in self._list_path:
            if type(body) is not dict or type(body.get(key)) is not dict:
                break
            body = body[key]
            path.append(key)
        if type(body) is not dict:
            return None
        for name in ("", *_PAGING_TABLES):
            if type(table := body.get(name) if name else body) is dict:
                for flag in MORE_FLAGS.intersection(table):
                    if table[flag] is True:
                        return ".".join(filter(None, [*path, name, flag]))
        return None


def next_link(reply: Reply) -> str | None:
    """The `rel="next"` target, as it was sent: aiohttp's `links` would re-encode it."""
    for header in reply.headers.getall("Link", ()):
        for target, parameters in _LINK.findall(header):
            relation = _RELATION.search(parameters)
            if relation and "next" in (relation[1] or relation[2] or "").lower().split():
                return str(target)
    return None
