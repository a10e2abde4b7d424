"""A worker: it fetches nodes, and leads the crawl whenever nobody else does."""

import asyncio
import logging
import os
import socket
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any
from uuid import uuid4

import msgspec
from redis.asyncio import Redis
from redis.exceptions import RedisError

from crawler.backends.base import Backend
from crawler.backends.sources import open_backend
from crawler.event_loop import Signal
from crawler.fleet.leader.term import Term
from crawler.fleet.shared.archive import dump_of
from crawler.fleet.shared.calls import (
    CallBackend,
    describe_call,
    describe_node,
    first_call,
    key_of,
    offers_for_calls,
    record_of_call,
)
from crawler.fleet.shared.connection import PASSING_FAULTS
from crawler.fleet.shared.frontier import Frontier, OutOfStep
from crawler.fleet.shared.gate import FleetGate, FleetNotes, start_meter
from crawler.fleet.shared.job import Job
from crawler.fleet.shared.records import Packer, Record, record_of
from crawler.fleet.shared.status import WorkerStatus
from crawler.fleet.worker.fetcher import Fetcher
from crawler.fleet.worker.outages import PatientBackend
from crawler.fleet.worker.runtime import allow_connections
from crawler.fleet.worker.trading import Finished, Trader, listen
from estimation.base.errors import CrawlError
from estimation.designs.settings import asks_calls
from estimation.model.manifest import Stop

Task = asyncio.Task[Any]

_HEARTBEAT_SECONDS = 0.25
_DRAIN_SECONDS = 3.0
"""How long requests in flight may take once the worker is told to go."""
_LINGER_SECONDS = _DRAIN_SECONDS + 1
"""A leaving leader waits this long for the last answers of workers that leave with it."""
_SAVE_SECONDS = 30.0
_LOOK_AGAIN_SECONDS = 2.0
_SHORTEST_LEADERLESS_SECONDS = 30.0

log = logging.getLogger("faircrawl")


async def work(
    client: Redis, name: str, job: Job, *, concurrency: int | None, leave: asyncio.Event
) -> Stop | None:
    """Work until the crawl is complete, or return None once `leave` is set.

    Raises:
        FaircrawlError, RedisError: This worker cannot go on. It has handed back its nodes.
    """
    host, pid = socket.gethostname(), os.getpid()
    me = WorkerStatus(
        id=f"{host}-{pid}-{uuid4().hex[:4]}",
        host=host,
        pid=pid,
        concurrency=concurrency or job.concurrency,
    )
    allow_connections(me.concurrency)
    frontier = Frontier(client, name, job.id, me.id)
    gate = FleetGate(frontier, needs_permits=job.settings.max_requests is not None)
    budget = min(job.settings.budget, job.settings.max_requests or job.settings.budget)
    notes = FleetNotes(frontier, job.notes)
    opened = open_backend(job.plan, gate, concurrency=me.concurrency, budget=budget, notes=notes)
    async with opened as backend:
        return await _Worker(job, frontier, gate, backend, me).run(leave)


class _Worker:
    def __init__(
        self, job: Job, frontier: Frontier, gate: FleetGate, backend: Backend, me: WorkerStatus
    ) -> None:
        self._job, self._frontier, self._gate = job, frontier, gate
        self._needs_exchange, self._answers_came, self._lead_is_free = Signal(), Signal(), Signal()
        probe = job.settings.start[0]
        self._pack: Packer = record_of
        describe: Callable[[str], str] = describe_node
        if asks_calls(job.settings):
            backend, self._pack, describe = CallBackend(backend), record_of_call, describe_call
            probe = key_of(first_call(offers_for_calls(job.plan.source), [probe]))
        self._backend = PatientBackend(
            backend, probe=probe, patience=job.patience, describe=describe
        )
        self._fetcher = Fetcher(self._backend, self._pack, me.concurrency, self._needs_exchange)
        self._trader = Trader(job, frontier, self._fetcher, gate, me)
        self._term: Term | None = None
        self._fleet_size = 1
        self._tasks: list[Task] = []

    async def run(self, leave: asyncio.Event) -> Stop | None:
        self._start(listen(self._frontier, self._gate, self._needs_exchange, self._answers_came))
        self._start(self._gate.report_landings())
        fetches = [self._start(self._fetcher.run_one()) for _ in range(self._fetcher.concurrency)]
        trading, leading = self._start(self._trade()), self._start(self._lead())
        self._start(leave.wait())
        try:
            ended, _ = await asyncio.wait(self._tasks, return_when=asyncio.FIRST_COMPLETED)
            if not (trading.done() and isinstance(trading.exception(), Finished)):
                await self._wind_down(fetches, trading, leading)
            for task in (trading, leading, *ended):
                if task.done() and not task.cancelled():
                    task.result()
        except Finished as finished:
            return finished.stop
        finally:
            await _cancel(self._tasks)
            with suppress(RedisError, OutOfStep, TimeoutError):
                async with asyncio.timeout(_DRAIN_SECONDS):
                    await self._frontier.leave(self._gate.counts)
        return None

    def _start(self, routine: Coroutine[Any, Any, Any]) -> Task:
        self._tasks.append(asyncio.create_task(routine))
        return self._tasks[-1]

    async def _trade(self) -> None:
        led_at, halt = time.monotonic(), ""
        while True:
            self._needs_exchange.clear()
            if self._trader.me.trouble != (trouble := self._backend.trouble or halt or None):
                self._trader.me = msgspec.structs.replace(self._trader.me, trouble=trouble)
            news = await self._trader.exchange()
            self._fleet_size, halt = news.workers, news.halt
            led_elsewhere = news.leader not in ("", self._frontier.worker)
            if not led_elsewhere:
                self._lead_is_free.set()
            if led_elsewhere or self._term or news.nodes:
                led_at = time.monotonic()
            elif time.monotonic() - led_at > max(self._job.patience, _SHORTEST_LEADERLESS_SECONDS):
                raise CrawlError(
                    f"No worker that can reach {self._job.out} is left to write the dump. Start "
                    "`faircrawl crawl` again on a machine that can."
                )
            await self._needs_exchange.wait_at_most(min(_HEARTBEAT_SECONDS, self._job.lease / 5))

    async def _lead(self) -> None:
        while await self._lead_is_free.wait() and not self._gate.closed:
            if not await asyncio.to_thread(self._can_reach_dump):
                await asyncio.sleep(_LOOK_AGAIN_SECONDS)
            elif not self._gate.closed:
                self._term = Term(self._job, self._frontier, self._answers_came, self._ask)
                try:
                    await self._term.run()
                    self._needs_exchange.set()
                except (OutOfStep, *PASSING_FAULTS) as fault:
                    log.debug("Lost the lead: %s", fault)
                finally:
                    self._term = None
            if self._gate.closed:
                return
            self._lead_is_free.clear()

    async def _ask(self, node: str) -> Record:
        """Fetch a node for the leader's own checks."""
        meter = start_meter()
        answer = await self._backend.fetch(node)
        await self._frontier.count(self._gate.counts)  # The crawl may end before an exchange.
        return self._pack(node, answer, meter.requests)

    def _can_reach_dump(self) -> bool:
        if found := dump_of(self._job):
            return found[0].folder is None or os.access(found[0].folder, os.W_OK)
        return False

    async def _wind_down(self, fetches: list[Task], trading: Task, leading: Task) -> None:
        """Let the requests that were paid for land, and see their answers saved."""
        began = time.monotonic()
        self._gate.closed = True
        self._fetcher.drop_queue()

        async def wait_while(condition: Callable[[], object], seconds: float) -> None:
            while condition() and not trading.done() and time.monotonic() < began + seconds:
                self._needs_exchange.set()
                await asyncio.sleep(0.02)

        await wait_while(lambda: self._gate.flying, _DRAIN_SECONDS)
        await _cancel(fetches)
        await wait_while(lambda: self._fetcher.finished, _LINGER_SECONDS)
        if self._term:
            await wait_while(lambda: self._term and self._fleet_size > 1, _LINGER_SECONDS)
        if self._term:
            self._term.resign()
            await asyncio.wait([leading], timeout=_SAVE_SECONDS)


async def _cancel(tasks: list[Task]) -> None:
    # A client library may swallow a cancellation that meets its own timeout, so it is repeated.
    for _ in range(50):
        if pending := [task for task in tasks if not task.done()]:
            for task in pending:
                task.cancel()
            await asyncio.wait(pending, timeout=0.2)
    for task in tasks:
        if task.done() and not task.cancelled():
            task.exception()  # Marks it as seen: the first fault is the one that is reported.
