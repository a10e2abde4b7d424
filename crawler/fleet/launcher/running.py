"""Watch this machine's workers until the crawl ends, and record how it did."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace
from redis.exceptions import RedisError
from redis.exceptions import TimeoutError as RedisTimeout

from crawler.fleet.launcher.estimating import Estimating
from crawler.fleet.launcher.supervisor import Supervisor
from crawler.fleet.shared import archive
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
        self._briefing, self._store, self._frontier, self._report = (
            briefing,
            store,
            frontier,
            report,
        )
        self._workers = Supervisor(briefing)
        self._estimating = Estimating(store, frontier)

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
        workers, briefing = self._workers, self._briefing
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
            try:
                snapshot = await self._frontier.inspect()
            except RedisTimeout:
                pass  # The machine was suspended or is swapping. Workers have their own patience.
            except RedisError:
                if briefing.private:
                    workers.error = "The private Redis has ended."
                    await workers.stop(0)
            else:
                if snapshot.workers:
                    self._report(status := live_status(briefing.name, briefing.job, snapshot))
                    self._estimating.consider(status)
        return await self._complete_manifest()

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
