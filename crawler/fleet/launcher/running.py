"""Watch this machine's workers until the crawl ends, and record how it did."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace
from redis.exceptions import RedisError
from redis.exceptions import TimeoutError as RedisTimeout

from crawler.fleet.launcher.supervisor import Supervisor
from crawler.fleet.shared import archive
from crawler.fleet.shared.archive import look_at
from crawler.fleet.shared.frontier import Frontier, OutOfStep
from crawler.fleet.shared.job import Briefing
from crawler.fleet.shared.status import CrawlStatus, cost_in, live_status
from estimation.base.errors import CrawlError, FaircrawlError, InputError
from estimation.dump.layout import read_manifest
from estimation.dump.store import Store
from estimation.dump.writer import write_manifest
from estimation.model.manifest import Manifest, Stop

_WATCH_SECONDS = 0.25
_SAVE_SECONDS = 40.0
"""How long interrupted workers get to save."""
_PARTING_SECONDS = 2.0
"""How long workers get to notice that the crawl is complete."""
_RESUME = "The dump is intact: run the same command to resume."
_SHORTEST_GAP = 2.0
_SHARE_OF_CPU = 0.02
_LONGEST_LOOK = 5.0
"""A dump that takes longer also takes gigabytes, so its last estimate stays on show."""
_FEWEST_TICKETS = 50
_FLAT_OUT = 1_000
"""Requests a second, at which a crawl needs all the CPU that it can get."""

log = logging.getLogger("faircrawl")


def is_complete(manifest: Manifest | None) -> bool:
    return bool(manifest and manifest.stop and manifest.stop.finished)


class Run:
    def __init__(
        self,
        briefing: Briefing,
        store: Store,
        frontier: Frontier,
        report: Callable[[CrawlStatus], None],
    ) -> None:
        self._briefing, self._store = briefing, store
        self._frontier, self._report = frontier, report
        self._workers = Supervisor(briefing)
        self._estimating = _Estimating(store, frontier)

    async def run(self, workers: int) -> Manifest:
        try:
            for _ in range(workers):
                await self._workers.start_worker()
            manifest = await self._watch()
        except asyncio.CancelledError:
            log.info("Stopping; the workers are saving what they have.")
            await self._workers.stop(_SAVE_SECONDS)
            advice = await self._record(Stop("interrupted", "The crawl was interrupted."))
            log.warning("Interrupted. %s", advice)
            raise
        finally:
            self._estimating.close()
            await self._workers.stop(0)
        if manifest is None:
            cause = self._workers.error or "The workers were stopped."
            advice = await self._record(Stop("error", cause))
            if self._workers.bad_input:  # Such as a damaged dump: running it again cannot help.
                raise InputError(cause)
            raise CrawlError(f"{cause} {advice}")
        return manifest

    async def _watch(self) -> Manifest | None:
        """The manifest of the complete crawl, or None if this machine's workers all gave up."""
        workers = self._workers
        while workers.running:
            if await workers.watch(_WATCH_SECONDS):
                if manifest := await self._complete_manifest():
                    await workers.stop(_PARTING_SECONDS)
                    await self._free_keys()
                    archive.tidy(self._store)
                    return manifest
                if workers.error and workers.running:
                    # The others may be about to say the same.
                    await workers.watch(_PARTING_SECONDS)
                    if workers.running:
                        log.warning("A worker has left: %s", workers.error)
            await self._show_status()
        return await self._complete_manifest()

    async def _show_status(self) -> None:
        try:
            snapshot = await self._frontier.inspect()
        except RedisTimeout:
            pass  # The machine was suspended or is swapping. Workers have their own patience.
        except RedisError:
            if self._briefing.private:
                self._workers.error = "The private Redis has ended."
                await self._workers.stop(0)
        else:
            if snapshot.workers:
                status = live_status(self._briefing.name, self._briefing.job, snapshot)
                self._report(status)
                self._estimating.consider(status)

    async def _complete_manifest(self) -> Manifest | None:
        with suppress(FaircrawlError):  # A store that has gone away is the workers' to report.
            manifest = await asyncio.to_thread(read_manifest, self._store)
            return manifest if is_complete(manifest) else None
        return None

    async def _free_keys(self) -> None:
        deadline = time.monotonic() + _PARTING_SECONDS
        with suppress(RedisError, OutOfStep):
            while (await self._frontier.inspect()).workers and time.monotonic() < deadline:
                await asyncio.sleep(0.05)
            await self._frontier.free()

    async def _record(self, stop: Stop) -> str:
        """Note in the manifest why the crawl stopped, unless it goes on. Returns what to do now."""
        snapshot = None
        with suppress(RedisError):
            snapshot = await self._frontier.inspect()
            workers = live_status(self._briefing.name, self._briefing.job, snapshot).workers
            # Workers of ours that could not sign off are listed until their lease ends.
            if others := [one for one in workers if not self._workers.started(one.host, one.pid)]:
                return (
                    f"{len(others)} other worker(s) carry on if one of them can write the dump; "
                    "the same command rejoins them."
                )
        with suppress(OSError, FaircrawlError):
            manifest = read_manifest(self._store)
            if manifest is None:
                return "The dump is no longer there: put it back, and run the same command."
            if not is_complete(manifest):
                if not archive.belongs_to(self._store, self._briefing.job.fleet):
                    return "If `faircrawl status` shows no workers, the same command resumes."
                self._store.delete(archive.STATUS)
                if snapshot and snapshot.job.get("id") == self._briefing.job.id.encode():
                    cost = cost_in(snapshot, manifest.spent, manifest.settings)
                    manifest = manifest.having_spent(cost)
                write_manifest(self._store, replace(manifest, stop=stop))
        return _RESUME


class _Estimating:
    """Estimates now and then from the growing dump, for the progress display and `status`.

    The launcher does this, so that it takes neither time nor memory from the leader.
    """

    def __init__(self, store: Store, frontier: Frontier) -> None:
        self._store, self._frontier = store, frontier
        self._not_before = self._due = time.monotonic() + _SHORTEST_GAP
        """`_due` keeps to the share of CPU. A crawl that has doubled waits for the other only."""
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
        has_doubled = requests >= 2 * self._requests
        due = self._not_before if has_doubled else max(self._due, self._not_before)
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
