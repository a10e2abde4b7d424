"""The limits of a single process, for the few requests that are sent without a fleet."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext

_log = logging.getLogger("faircrawl")
_WAIT_WORTH_TELLING = 2.0


class LocalGate:
    """A `Gate` that needs no Redis, and counts what passes it."""

    def __init__(self, rate: float | None = None, max_in_flight: int | None = None) -> None:
        self.requests = 0
        self.errors = 0
        self.pauses = 0
        self.busy_seconds = 0.0
        """Time spent inside requests, without the waits before them."""
        self._interval = 1 / rate if rate else 0.0
        self._places = asyncio.Semaphore(max_in_flight) if max_in_flight else nullcontext()
        self._queue = asyncio.Lock()
        self._opens_at = 0.0

    @asynccontextmanager
    async def request(self) -> AsyncIterator[None]:
        async with self._places:
            async with self._queue:
                # A pause may come in during the sleep.
                while (wait := self._opens_at - time.monotonic()) > 0:
                    await asyncio.sleep(wait)
                began = time.monotonic()
                self._opens_at = began + self._interval
            self.requests += 1
            try:
                yield
            finally:
                self.busy_seconds += time.monotonic() - began

    async def pause(self, seconds: float, reason: str) -> None:
        self.pauses += 1
        until = time.monotonic() + seconds
        if seconds >= _WAIT_WORTH_TELLING and until > self._opens_at + 1:
            end = time.strftime("%H:%M:%S", time.localtime(time.time() + seconds))
            _log.warning("Waiting %.0f s, until %s: %s.", seconds, end, reason)
        self._opens_at = max(self._opens_at, until)

    def count_error(self) -> None:
        self.errors += 1
