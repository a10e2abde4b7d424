"""The graph server's protocol: a source like any other, with a short cut for speed."""

from typing import Annotated, Any

import msgspec

from crawler.backends.base import Answer, Gate
from crawler.backends.http.api import ApiBackend
from crawler.backends.http.attributes import storable
from crawler.backends.http.lists.readings import Reading
from crawler.backends.http.schema import SourceFile
from crawler.backends.http.transport.errors import Unavailable
from crawler.backends.notes import Notes

PROTOCOL: dict[str, Any] = {
    "neighbors": {
        "path": "/neighbors?id={id}",
        "items": "neighbors",
        "subject": "id",
        "paging": {"by": "cursor", "param": "cursor", "next": "next"},
    },
    "attributes": "attributes",
    "rules": [{"status": 403, "means": "hidden"}],
}


class _OnlyPage(msgspec.Struct, gc=False):
    """The usual reply: a whole list of text ids."""

    neighbors: Annotated[list[str], msgspec.Meta(min_length=1)]
    id: str | None = None
    attributes: dict[str, Any] = {}
    next: None = None
    error: None = None


class ProtocolBackend(ApiBackend):
    """Answers the usual reply at once, and hands any other to the general reader."""

    def __init__(
        self, spec: SourceFile, gate: Gate, concurrency: int, notes: Notes, budget: int
    ) -> None:
        super().__init__(spec, gate, concurrency, notes, budget)
        (reader,) = self.readers
        self._pages, self._max_neighbors = reader.pages, reader.lengths.max_neighbors

    @staticmethod
    def suits(spec: SourceFile) -> bool:
        plain = msgspec.convert(PROTOCOL, SourceFile)
        # Headers and queries may hold secrets, which the general reader masks.
        extras = spec.profile, spec.id_prefix, spec.headers, spec.query, spec.auth.references
        return not any(extras) and (spec.lists, spec.attributes) == (plain.lists, plain.attributes)

    async def _fetch_once(self, node: str) -> Answer:
        if (reading := self._unfinished.take(node)) is not None:
            return await self.read(node, reading)
        request = self._pages.template(node)
        try:
            reply = await self.client.ask(request, self._pages.first_pages, lambda it: it)
        except Unavailable as error:
            return Answer(status=error.status, why=self._why(error))
        try:
            page = msgspec.convert(reply.json, _OnlyPage)
        except msgspec.ValidationError:
            pass
        else:
            is_usual = reply.request is request and not reply.is_empty and page.id in (node, None)
            if is_usual and len(page.neighbors) <= self._max_neighbors:
                return Answer(neighbors=page.neighbors, attributes=storable(page.attributes))
        return await self.read(node, Reading(1), reply)
