"""Several profiles in one request."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from crawler.backends.base import FetchError, SourceError
from crawler.backends.http.complaints import errors_by_node, list_in
from crawler.backends.http.expressions import UnexpectedReply, compile_id, compile_lenient, describe
from crawler.backends.http.schema import BatchRequest, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Exhausted, Unavailable
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import RequestTemplate
from crawler.backends.http.transport.throttles import Lane

_TICK = 0.002
_LINGER_IN_REQUESTS = 4
_LONGEST_LINGER = 30.0
_MOST_FAILURES_IN_A_ROW = 3


class Batch(NamedTuple):
    profiles: dict[str, Any]
    errors: dict[str, str]
    """The kind of error that the reply gives for a node, whose profile may be absent or partial."""


class BatchReader:
    def __init__(self, spec: SourceFile, batch: BatchRequest, client: Client) -> None:
        self.size = batch.size
        self._batch, self._client = batch, client
        self._template = RequestTemplate(spec, batch)
        self._lane = Lane(spec, "batch", self._template)
        self._items = compile_lenient(batch.items)
        self._id = compile_id((spec.profile and spec.profile.id) or "@", spec.id_prefix)

    def can_name(self, node: str) -> bool:
        """Return whether a batch can hold this id. The server would split it at the separator."""
        return "{ids}" not in self._batch.path or self._batch.separator not in node

    async def read(self, nodes: Sequence[str], *, retries: int | None = None) -> Batch:
        """Raises what `Client.ask` does."""
        request = self._template.for_many(nodes, self._batch.separator)
        return await self._client.ask(
            request, self._lane, lambda reply: self._parse(reply, nodes), retries=retries
        )

    def _parse(self, reply: Reply, nodes: Sequence[str]) -> Batch:
        entries = [it for it in list_in(reply, self._items, self._batch.items) if it is not None]
        found = {node: entry for entry in entries if (node := self._id(entry)) is not None}
        if entries and not found:
            raise UnexpectedReply(
                f"has no profile.id in its entries: one is {describe(entries[0])}"
            )
        return Batch(found, errors_by_node(reply.json, nodes))


class Gatherer:
    """Joins the profile requests of nodes that are fetched at the same time.

    It only saves requests. Whatever a batch does not answer, the node's own request will.
    """

    def __init__(self, batches: BatchReader) -> None:
        self._fetching = 0
        self._batches = batches
        self._open: dict[str, asyncio.Future[Any]] = {}
        self._linger = _TICK
        self._failures = 0
        self._has_worked = False

    def __enter__(self) -> None:
        """Count a node as being fetched, for the whole of its fetch."""
        self._fetching += 1

    def __exit__(self, *_: object) -> None:
        self._fetching -= 1

    async def profile(self, node: str) -> Any:
        """Return the node's profile from a batch, or None if it must be asked for alone."""
        is_useless = self._failures >= _MOST_FAILURES_IN_A_ROW
        if is_useless or node in self._open or not self._batches.can_name(node):
            return None
        group = self._open
        group[node] = answer = asyncio.get_running_loop().create_future()
        if len(group) >= self._batches.size:
            self._open = {}
        if len(group) > 1:
            return await answer
        found: dict[str, Any] = {}
        try:
            await self._fill(group)
            found = await self._send(list(group))
        finally:
            # Also if the first node's fetch was cancelled or stopped: the others then go alone.
            if self._open is group:
                self._open = {}
            for name, waiting in group.items():
                if not waiting.done():
                    waiting.set_result(found.get(name))
        return found.get(node)

    async def _fill(self, group: dict[str, Any]) -> None:
        """Wait for more nodes, while most are busy with lists and so keep the API in use."""
        deadline = time.monotonic() + self._linger
        await asyncio.sleep(_TICK)
        while (
            self._open is group and 2 * len(group) < self._fetching and time.monotonic() < deadline
        ):
            await asyncio.sleep(max(self._linger / 50, _TICK))
        if self._open is group:
            self._open = {}

    async def _send(self, nodes: list[str]) -> dict[str, Any]:
        if len(nodes) < 2:
            return {}
        began = time.monotonic()
        try:
            found, errors = await self._batches.read(nodes, retries=0)
        except (FetchError, SourceError, Unavailable) as error:
            # An outage passes, but an older server may lack the call for good.
            self._failures += not isinstance(error, Exhausted) or not self._has_worked
            return {}
        self._failures = 0 if found else self._failures + 1
        self._has_worked = True
        took = time.monotonic() - began
        self._linger = min(_TICK + _LINGER_IN_REQUESTS * took, _LONGEST_LINGER)
        return {node: entry for node, entry in found.items() if node not in errors}
