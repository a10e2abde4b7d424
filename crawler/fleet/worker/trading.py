"""A worker's line to Redis: trade answers for nodes, and recover when Redis or the line fails."""

import asyncio
import logging
import time
from contextlib import suppress

import msgspec
from redis.exceptions import RedisError

from crawler.event_loop import Signal
from crawler.fleet.shared.archive import dump_of
from crawler.fleet.shared.connection import PASSING_FAULTS
from crawler.fleet.shared.frontier import (
    MAX_BATCH,
    Exchange,
    Frontier,
    JobGone,
    JobReplaced,
    OutOfStep,
    RequestCounts,
)
from crawler.fleet.shared.gate import FleetGate
from crawler.fleet.shared.job import Job
from crawler.fleet.shared.records import encode_records
from crawler.fleet.shared.status import WorkerStatus
from crawler.fleet.worker.fetcher import Fetcher
from estimation.base.errors import CrawlError
from estimation.model.manifest import Stop

_RETRY_SECONDS = 0.25
_BUSY_SHARE = 0.1
"""A silent worker that used less of a core than this was frozen or waiting, not working."""
_RESTORE_SECONDS = 60.0
"""How long a worker that cannot see the dump waits for another to put a lost job back."""

log = logging.getLogger("faircrawl")


class Finished(Exception):
    """The crawl is complete, so the worker can go."""

    def __init__(self, stop: Stop) -> None:
        self.stop = stop


class Trader:
    def __init__(
        self, job: Job, frontier: Frontier, fetcher: Fetcher, gate: FleetGate, me: WorkerStatus
    ) -> None:
        self._job, self._frontier, self._fetcher, self._gate = job, frontier, fetcher, gate
        self.me = self._told = me
        self._turn = 0
        self._in_step = False
        """Whether this worker's claims in Redis are known to be right."""
        self._counted, self._fleet_requests = RequestCounts(), 0
        self._lease = job.lease
        self._last_call = time.monotonic(), time.process_time()

    async def exchange(self) -> Exchange:
        """Trade once, waiting out a restart of Redis for as long as the job allows.

        Raises:
            Finished: The crawl is complete.
        """
        failing_since = None
        while True:
            try:
                news = await self.exchange_once()
            except (OutOfStep, *PASSING_FAULTS) as fault:
                if failing_since is None:
                    failing_since = time.monotonic()
                    if not isinstance(fault, OutOfStep):
                        log.warning("Lost Redis; waiting up to %g s for it.", self._job.patience)
                await self._recover(fault, time.monotonic() - failing_since)
            else:
                if news.stop:
                    raise Finished(news.stop)
                if failing_since is not None:
                    log.info("Joined the crawl again.")
                return news

    async def exchange_once(self) -> Exchange:
        fetcher, gate = self._fetcher, self._gate
        self._fit_lease()
        # Any fault leaves it unknown what Redis did, so the next call must join afresh.
        in_step, self._in_step = self._in_step, False
        if not in_step:
            fetcher.drop_queue()
            await self._frontier.join(
                msgspec.json.encode(self._told),
                lease=self._lease,
                turn=self._turn,
                counts=gate.counts,
                told=self._counted,
                heard=self._fleet_requests,
                held=fetcher.held,
            )
            self._turn = 0
        records, me, counts = fetcher.finished[:MAX_BATCH], self.me, gate.counts
        news = await self._frontier.exchange(
            turn=self._turn,
            lease=self._lease,
            idle=fetcher.idle,
            wanted=0 if gate.closed else fetcher.wanted,
            counts=counts,
            description=b"" if me is self._told else msgspec.json.encode(me),
            batch=encode_records(records),
            answered=[record.node for record in records],
        )
        self._turn += 1
        self._in_step, self._told = True, me
        self._counted, self._fleet_requests = counts, news.requests
        del fetcher.finished[: len(records)]
        gate.update(news)
        fetcher.add(news.nodes)
        gate.halted = bool(news.halt) and fetcher.has_nodes
        if gate.halted:
            self._give_back()
        return news

    def _give_back(self) -> None:
        """Give up all nodes. Paid requests may land first, and joining afresh frees the claims."""
        self._fetcher.drop_queue()
        if not self._gate.busy:
            self._fetcher.abandon()
        self._in_step = False

    def _fit_lease(self) -> None:
        """Make the lease outlast the longest step yet, or a huge hub would depose each leader."""
        then, cpu_then = self._last_call
        self._last_call = now, cpu = time.monotonic(), time.process_time()
        if cpu - cpu_then > _BUSY_SHARE * (now - then):
            self._lease = max(self._lease, 2 * (now - then))

    async def _recover(self, fault: Exception, waited: float) -> None:
        name = self._frontier.name
        self._fetcher.drop_queue()
        if isinstance(fault, JobReplaced):
            raise CrawlError(f"The crawl {name} was started anew. Start this worker again.")
        if isinstance(fault, JobGone):
            if found := await asyncio.to_thread(dump_of, self._job):
                if (stop := found[1].stop) and stop.finished:
                    raise Finished(stop)
                with suppress(*PASSING_FAULTS):
                    if await self._frontier.publish(self._job, found[1].spent, "restore"):
                        log.warning("Redis came back empty; rebuilding it from the dump.")
            elif waited > min(_RESTORE_SECONDS, self._job.patience):
                raise CrawlError(
                    f"The crawl {name} is no longer in Redis. It has finished, or must be started "
                    "again with `faircrawl crawl`."
                )
        if waited > self._job.patience:
            if isinstance(fault, RedisError):
                raise fault
            raise CrawlError(
                f"Redis keeps losing the crawl {name}. Set its maxmemory-policy to noeviction."
            )
        await asyncio.sleep(min(waited, _RETRY_SECONDS))


async def listen(frontier: Frontier, gate: FleetGate, nodes: Signal, answers: Signal) -> None:
    """Pass on the scripts' announcements, until cancelled. Polling covers any that are missed."""
    while True:
        with suppress(RedisError, OSError):
            async with frontier.client.pubsub(ignore_subscribe_messages=True) as subscription:
                await subscription.subscribe(frontier.channel)
                while True:
                    message = await subscription.get_message(timeout=5)
                    news = message["data"] if message else None
                    if news == b"answers":
                        answers.set()
                    elif news == b"nodes":
                        nodes.set()
                    elif news and news.isdigit():
                        gate.hold(int(news) / 1000)
        await asyncio.sleep(1)
