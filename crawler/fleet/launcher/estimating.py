"""Estimate now and then from the growing dump, for the progress display and `status`."""

import asyncio
import logging
import time

from crawler.fleet.shared.archive import look_at
from crawler.fleet.shared.frontier import Frontier
from crawler.fleet.shared.status import CrawlStatus
from estimation.dump.store import Store

_SHORTEST_GAP = 2.0
_SHARE_OF_CPU = 0.02
_LONGEST_LOOK = 5.0
"""A dump that takes longer also takes gigabytes, so its last estimate stays on show."""
_FEWEST_TICKETS = 50
_FLAT_OUT = 1_000
"""Requests a second, at which a crawl needs all the CPU that it can get."""

log = logging.getLogger("faircrawl")


class Estimating:
    """The launcher does this, so that it takes neither time nor memory from the leader."""

    def __init__(self, store: Store, frontier: Frontier) -> None:
        self._store, self._frontier = store, frontier
        self._not_before = self._due = time.monotonic() + _SHORTEST_GAP
        self._requests = _FEWEST_TICKETS
        """At the last estimate."""
        self._task: asyncio.Task[None] | None = None
        """The estimate under way, or one that took too long to repeat."""

    def consider(self, status: CrawlStatus) -> None:
        """Begin an estimate in the background if its time has come, or the crawl has doubled."""
        requests, has_looks = status.requests or 0, status.precision and status.estimate
        if not status.requests_per_second:  # Its pace shows only after a while.
            self._not_before = max(self._not_before, time.monotonic() + _SHORTEST_GAP)
            return
        due = (
            self._not_before if requests >= 2 * self._requests else max(self._due, self._not_before)
        )
        if has_looks or requests <= self._requests or time.monotonic() < due:
            return
        if status.requests_per_second < _FLAT_OUT and not self._task:
            self._task = asyncio.create_task(self._estimate(requests))

    def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _estimate(self, requests: int) -> None:
        began = time.process_time()
        try:
            look = await asyncio.to_thread(look_at, self._store)
            if look.tickets >= _FEWEST_TICKETS:  # The dump trails the crawl.
                await self._frontier.show(look)
        except Exception as error:  # A crawl of days must not end over its display.
            log.debug("No running estimate: %r", error)
        # The first also loads the estimator.
        spent = 0 if self._requests == _FEWEST_TICKETS else time.process_time() - began
        if spent < _LONGEST_LOOK:
            self._requests, self._not_before = requests, time.monotonic() + _SHORTEST_GAP
            self._due = self._not_before + spent / _SHARE_OF_CPU
            self._task = None
