"""The fleet's rate limit, cap on requests in flight, and pauses, as one worker obeys them."""

import asyncio
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from typing import Self

from redis.exceptions import RedisError

from crawler.backends.notes import Notes
from crawler.event_loop import Signal
from crawler.fleet.shared.frontier import Exchange, Frontier, OutOfStep, RequestCounts

_FULL_POLL_SECONDS = 0.02
_RETRY_SECONDS = 0.25
_STALE_SECONDS = 0.04
"""A slot that was overslept by this much is given up, or it would crowd the ones that follow."""
_MAX_STALE_SLOTS = 3


class FleetGate:
    """Without limits a request costs no call to Redis. With them, none is sent while Redis is away.

    The worker's own bounded wait for Redis ends the waits here.
    """

    def __init__(self, frontier: Frontier, *, needs_permits: bool) -> None:
        self._frontier, self._needs_permits = frontier, needs_permits
        self._limited = self._paced = self._capped = self._reserving = False
        self._round_trip = math.inf
        self._paused_until = 0.0
        self._queue = asyncio.Lock()
        """Each worker reserves one slot at a time, so that workers take turns."""
        self._count_lock = asyncio.Lock()
        """Keeps the counts of flights in order on their way to Redis."""
        self._reserved = 0
        self._landed = Signal()
        self._unreported = Signal()
        self.closed = False
        """For good: the worker is leaving."""
        self.halted = False
        """Until the worker has given its nodes back."""
        self.flying = 0
        self.requests = 0
        self.errors = 0

    @property
    def counts(self) -> RequestCounts:
        return RequestCounts(self.requests, self.errors)

    @property
    def busy(self) -> bool:
        """Whether a request is in flight, or may have its permit and be about to go."""
        return bool(self.flying or self._reserving)

    def request(self) -> Self:
        return self

    async def __aenter__(self) -> None:
        if self._limited or self._paused_until or self.closed or self.halted:
            async with self._queue:
                await self._wait_for_leave()
        self.flying += 1
        self.requests += 1
        count_request()

    async def __aexit__(self, *_: object) -> None:
        self.flying -= 1
        if self._capped:
            self._landed.set()
            self._unreported.set()

    async def pause(self, seconds: float, reason: str) -> None:
        self.hold(seconds)
        with suppress(RedisError, OutOfStep):
            await self._frontier.pause(seconds, reason)

    def count_error(self) -> None:
        self.errors += 1

    def hold(self, seconds: float) -> None:
        """Keep this worker's requests back."""
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def update(self, news: Exchange) -> None:
        self._paced, self._capped = news.paced, news.capped
        self._limited = news.paced or news.capped or self._needs_permits
        if news.paused_seconds:
            self.hold(news.paused_seconds)

    async def report_landings(self) -> None:
        """Give places back to the fleet, until cancelled."""
        while await self._unreported.wait():
            self._unreported.clear()
            try:
                async with self._count_lock:
                    await self._frontier.land(self.flying + self._reserved)
            except (RedisError, OutOfStep):
                await asyncio.sleep(_RETRY_SECONDS)
                self._unreported.set()

    async def _wait_for_leave(self) -> None:
        while True:
            while self.closed or self.halted or time.monotonic() < self._paused_until:
                await asyncio.sleep(max(self._paused_until - time.monotonic(), _FULL_POLL_SECONDS))
            self._paused_until = 0.0
            if not self._limited:
                return
            try:
                if await self._reserve() and not (self._paused_until or self.closed):
                    return
            except (RedisError, OutOfStep):
                await asyncio.sleep(_RETRY_SECONDS)

    async def _reserve(self) -> bool:
        self._landed.clear()
        self._reserving = True
        try:
            for _ in range(_MAX_STALE_SLOTS + 1):
                admitted, seconds, asked_at = await self._ask_for_slot()
                if not (admitted and self._paced):
                    break
                await asyncio.sleep(seconds)
                if time.monotonic() - (asked_at + self._round_trip + seconds) < _STALE_SECONDS:
                    break
        finally:
            self._reserved, self._reserving = 0, False
            if self._capped and self._paused_until:
                self._unreported.set()
        if not admitted and seconds:
            self.hold(seconds)
        elif not admitted:
            await self._landed.wait_at_most(_FULL_POLL_SECONDS)
        return admitted

    async def _ask_for_slot(self) -> tuple[bool, float, float]:
        permit = self.requests + 1 if self._needs_permits else 0
        async with self._count_lock:
            asked_at = time.monotonic()
            admitted, seconds = await self._frontier.admit(self.flying, permit)
            self._reserved = int(admitted)
        self._round_trip = min(self._round_trip, time.monotonic() - asked_at)
        return admitted, seconds, asked_at


class FleetNotes(Notes):
    """Those that it is given stand in for any that Redis lacks."""

    def __init__(self, frontier: Frontier, initial: Mapping[str, str]) -> None:
        super().__init__(initial)
        self._frontier = frontier

    async def swap(self, name: str, old: str, new: str) -> str:
        while True:  # The worker's own bounded wait for Redis ends this.
            try:
                note = await self._frontier.swap(name, old, new, self.known.get(name, ""))
            except (RedisError, OutOfStep):
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                self.known[name] = note
                return note


class Meter:
    """Counts the requests that one answer takes, while many pass the same gate."""

    __slots__ = ("requests",)

    def __init__(self) -> None:
        self.requests = 0


_current: ContextVar[Meter] = ContextVar("meter")


def start_meter() -> Meter:
    """A meter for the requests of this task, and of any that it starts."""
    _current.set(meter := Meter())
    return meter


def count_request() -> None:
    if meter := _current.get(None):
        meter.requests += 1
