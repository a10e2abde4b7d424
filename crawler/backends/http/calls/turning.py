"""One page of a list, by its number or by a cursor that any worker can use."""

import msgspec
from msgspec.structs import replace

from crawler.backends.http.lists.pages import ListPage, PageReader, Place
from crawler.backends.http.profiles import Showing
from crawler.backends.http.schema import Role, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Unavailable, UnusableReply
from crawler.backends.http.transport.urls import follow, without_params
from crawler.samplers.calls import CallAnswer


class _Cursor(msgspec.Struct, array_like=True):
    """The next request, as far as it differs from the list's first."""

    offset: int
    url: str | None
    body: str | None


class PageTurner:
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
