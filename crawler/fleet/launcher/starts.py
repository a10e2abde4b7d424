"""Check the start nodes before a dump exists, so that a mistake leaves nothing behind."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from crawler.backends.base import Answer, Backend, FetchError, SourcePlan
from crawler.backends.http.api import ApiBackend
from crawler.backends.local_gate import LocalGate
from crawler.backends.memory import GraphBackend
from crawler.backends.notes import Notes
from crawler.backends.sources import (
    default_start,
    missing_start_advice,
    open_backend,
    resolve_start,
    valid_start,
)
from crawler.fleet.shared.calls import (
    CallBackend,
    CallReply,
    first_call,
    key_of,
    offers_for_calls,
    record_of_call,
)
from crawler.fleet.shared.gate import count_request, start_meter
from crawler.fleet.shared.hygiene import pack_attributes
from crawler.fleet.shared.records import Record, backend_fault, record_of
from crawler.options import FleetOptions
from estimation.base.display import printable
from estimation.base.errors import CrawlError, FaircrawlError, InputError
from estimation.base.options import suggest
from estimation.designs.settings import asks_calls
from estimation.ledgers.calls import Call, Shown
from estimation.model.columns import attribute_column
from estimation.model.manifest import Cost
from estimation.model.offers import Offers
from estimation.model.settings import Settings

Reply = TypeVar("Reply")

_DEAD_ENDS = {
    "ok": "is isolated, or its profile may be private: it shows no neighbours",
    "hidden": "hides its neighbours",
    "too-large": "has too many neighbours",
}

log = logging.getLogger("faircrawl")


class Starts(NamedTuple):
    nodes: tuple[str, ...]
    """In the order given."""
    records: list[Record]
    """The fleet uses these answers, so nothing is fetched twice."""
    aliases: dict[str, str]
    cost: Cost


class _CountingGate(LocalGate):
    def __init__(self, fleet: FleetOptions, max_requests: int | None) -> None:
        super().__init__(fleet.rate, fleet.max_in_flight)
        self._max_requests, self._asked = max_requests, 0
        self._began = self._paused_until = time.monotonic()
        self._paused_seconds = 0.0

    @asynccontextmanager
    async def request(self) -> AsyncIterator[None]:
        if self._asked == self._max_requests:
            raise InputError(
                f"The start nodes alone take more requests than the limit of {self._asked:,}. "
                "Raise --max-requests."
            )
        self._asked += 1
        async with super().request():
            count_request()
            yield

    async def pause(self, seconds: float, reason: str) -> None:
        now = time.monotonic()
        self._paused_seconds += max(now + seconds - max(self._paused_until, now), 0)
        self._paused_until = max(self._paused_until, now + seconds)
        await super().pause(seconds, reason)

    def cost(self) -> Cost:
        return Cost(
            requests=self.requests,
            retries=self.errors,
            pauses=self.pauses,
            paused_seconds=round(self._paused_seconds, 3),
            seconds=round(time.monotonic() - self._began, 3),
        )


async def fetch_starts(
    plan: SourcePlan, settings: Settings, fleet: FleetOptions, notes: Notes
) -> Starts:
    """Resolve and fetch the start nodes.

    Raises:
        InputError: One is unknown, or none has a neighbour.
        CrawlError: The source does not answer.
    """
    gate = _CountingGate(fleet, settings.max_requests)
    async with open_backend(plan, gate, concurrency=fleet.concurrency, notes=notes) as backend:
        if isinstance(backend, GraphBackend):
            for note in backend.graph.notes:
                log.info(note)
        given = settings.start or [node for node in [default_start(backend, settings.seed)] if node]
        if not given:
            raise InputError("Give a node to start from with --start ID.")
        offers = offers_for_calls(plan.source) if asks_calls(settings) else None
        if offers and offers.lists:
            assert isinstance(backend, ApiBackend)
            ask = backend.calls.start_profile
            profiles = await _for_each(given, lambda it: ask(valid_start(it)), fleet.concurrency)
            ids = [profile.node for profile in profiles]
            starts, records = await _open_with_calls(backend, offers, profiles)
        else:
            ids = await _for_each(given, partial(resolve_start, backend), fleet.concurrency)
            nodes = list(dict.fromkeys(ids))
            if offers and isinstance(backend, ApiBackend):
                backend.stop_lists_early()
            answers = await _for_each(nodes, partial(_fetch, backend), fleet.concurrency)
            pairs = list(zip(nodes, answers, strict=True))
            starts = records = [record_of(node, *answer) for node, answer in pairs]
            if offers:
                records = [record_of_call(key_of(Call("node", (node,))), *it) for node, it in pairs]
    _check(plan, starts)
    if settings.precision_of:
        _check_attribute(settings.precision_of, starts, has_two_lists=plan.source.links == "union")
    aliases = {alias: node for alias, node in zip(given, ids, strict=True) if alias != node}
    return Starts(tuple(start.node for start in starts), records, aliases, gate.cost())


def _check(plan: SourcePlan, starts: list[Record]) -> None:
    for record in starts:
        if record.status == "missing":
            advice = missing_start_advice(plan, record.node)
            raise InputError(
                f"The start node {record.node!r} is unknown to the source{_why(record)}. {advice}"
            )
    if not any(record.degree for record in starts):
        first = starts[0]
        raise InputError(
            f"The start node {first.node!r} {_DEAD_ENDS.get(first.status, 'failed')}"
            f"{_why(first)}, so a crawl cannot leave it. Choose another start."
        )


def _check_attribute(name: str, starts: list[Record], *, has_two_lists: bool) -> None:
    """Refuse an unknown --precision-of now, before the requests that the first look takes."""
    shown = {attribute_column(it) for start in starts for it in start.attributes}
    shown.update(("out_degree", "in_degree") * has_two_lists)
    if name not in shown:
        raise InputError(
            f"--precision-of names {name!r}, and no start node has that attribute. "
            f"{suggest(name, shown)} Labels that are joined later cannot stop a crawl."
        )


async def _open_with_calls(
    backend: ApiBackend, offers: Offers, profiles: list[Shown]
) -> tuple[list[Record], list[Record]]:
    """Return each start as a walker finds it, and the records of the walk's first calls."""
    distinct = {profile.node: profile for profile in profiles}
    nodes, records = list(distinct), []
    starts: list[Record] = []
    for first in range(0, len(nodes), offers.batch):
        call = first_call(offers, nodes[first:])
        reply = CallReply(profiles=[distinct[node] for node in call.nodes])
        records.append(record_of_call(key_of(call), reply, len(call.nodes)))

    async def first_page(role: int, node: str) -> Record:
        key = key_of(Call("page", (node,), role))
        return record_of_call(key, *await _fetch(CallBackend(backend), key))

    for node, profile in distinct.items():
        status, degree = profile.status, 0
        if offers.is_hub(profile.counts):
            status = "too-large"
        elif any(profile.counts) and not any(start.degree for start in starts):
            # Only a page shows whether a node hides its lists. One open start is enough.
            for role in (role for role, count in enumerate(profile.counts) if count):
                records += await _for_each([node], partial(first_page, role), 1)
                if degree := records[-1].degree:
                    break
            status = "ok" if degree else "hidden"
        attributes = pack_attributes(profile.attributes)[0]
        starts.append(Record(node, status, degree, packed_attributes=attributes))
    return starts, records


async def _fetch(backend: Backend, node: str) -> tuple[Answer, int]:
    meter = start_meter()
    return await backend.fetch(node), meter.requests


def _why(record: Record) -> str:
    return f" ({printable(record.why.rstrip('.'))})" if record.why else ""


async def _for_each(
    nodes: Sequence[str], ask: Callable[[str], Awaitable[Reply]], concurrency: int
) -> list[Reply]:
    places = asyncio.Semaphore(concurrency)

    async def ask_one(node: str) -> Reply:
        async with places:
            try:
                return await ask(node)
            except FetchError as error:
                raise CrawlError(f"Cannot fetch the start node {node!r}. {error}") from None
            except FaircrawlError:
                raise
            except Exception as error:
                raise backend_fault(node, error) from error

    tasks = [asyncio.create_task(ask_one(node)) for node in nodes]
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
