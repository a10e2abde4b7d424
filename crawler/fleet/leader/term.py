"""One term of the one worker that runs the sampler and writes the dump."""

import asyncio
import logging
import time

from redis.exceptions import ResponseError

from crawler.backends.base import SourceError
from crawler.event_loop import Signal
from crawler.fleet.leader.dispatch import Dispatch
from crawler.fleet.leader.inquiry import Ask, Inquiry
from crawler.fleet.leader.limits import Limits
from crawler.fleet.leader.saving import Saver, confirm_lead
from crawler.fleet.leader.watch import Case, Watch
from crawler.fleet.shared.archive import dump_of, unwritable
from crawler.fleet.shared.frontier import Frontier, OutOfStep
from crawler.fleet.shared.job import Job
from estimation.base.errors import CrawlError
from estimation.dump.store import Store, StoreAway, is_s3
from estimation.model.manifest import Manifest, Stop

_LANDING_SECONDS = 3.0
"""How long requests in flight may take once the time is up."""

log = logging.getLogger("faircrawl")


class Term:
    """Starting a crawl, resuming it and taking over from a dead leader are all just this."""

    def __init__(self, job: Job, frontier: Frontier, answers_came: Signal, ask: Ask) -> None:
        self._job, self._frontier, self._answers_came = job, frontier.for_new_term(), answers_came
        self._inquiry = Inquiry(ask, job.patience)
        self._resigning = False
        self._dispatch: Dispatch | None = None
        self._false_kinds = 0

    def resign(self) -> None:
        """Make `run` save what has come in and return."""
        self._resigning = True
        self._answers_came.set()

    async def run(self) -> None:
        """Lead, if nobody else does, until the crawl is complete or `resign` is called.

        Raises:
            OutOfStep: The lead was lost. Nothing was written since.
            CrawlError: The dump cannot be written.
        """
        if not await self._frontier.acquire():
            return
        try:
            await self._lead()
        except OSError as error:
            # A successor makes this leader's writes fail on purpose.
            await self._frontier.confirm()
            found = await asyncio.to_thread(dump_of, self._job)
            if found and isinstance(error, FileNotFoundError):
                raise OutOfStep("staged files were evicted") from None
            if not found and is_s3(self._job.out) and not isinstance(error, StoreAway):
                log.warning("Lost %s; waiting for it. %s", self._job.out, error)
                raise OutOfStep("the store is away") from None
            raise unwritable(self._job.out, error) from None
        finally:
            if self._dispatch:
                await self._dispatch.close()

    async def _lead(self) -> None:
        store, manifest = await self._open_dump()
        stop = manifest.stop if manifest.stop and manifest.stop.finished else None
        self._limits = Limits(manifest.settings, manifest.spent)
        self._requests_before = manifest.spent.requests
        while not (stop or self._resigning):
            stop = await self._sample_from(store, manifest)
            if not (stop or self._resigning):
                store, manifest = await self._open_dump()
        if stop:
            await self._frontier.finish(stop)

    async def _open_dump(self) -> tuple[Store, Manifest]:
        found = await asyncio.to_thread(dump_of, self._job, patience=self._job.patience)
        if found is None:
            raise CrawlError(f"The dump {self._job.out} was moved or changed. Put it back.")
        return found

    async def _sample_from(self, store: Store, manifest: Manifest) -> Stop | None:
        """Replay the dump and go on. Returns None on resigning, or to start over."""
        job, frontier = self._job, self._frontier
        await confirm_lead(store, frontier, job.fleet)
        watch = Watch(wary_of=self._false_kinds)
        can_lie = job.plan.source.definition.get("kind") != "graph"
        saver = await asyncio.to_thread(
            Saver, store, manifest, job, frontier, self._limits, watch if can_lie else None
        )
        if self._dispatch:
            await self._dispatch.close()
        dispatch = Dispatch(frontier, saver, self._limits, self._answers_came)
        self._dispatch = dispatch
        if not await dispatch.begin(until=lambda: self._resigning):
            return None
        try:
            false_run = await self._sample(dispatch, watch)
        except (ResponseError, SourceError):
            # A full Redis can still confirm the lead, so what was received is not lost.
            watch.conclude()
            await dispatch.save_last()
            raise
        if false_run:
            lies = watch.lies()
            log.warning("Asking again for %s nodes, after %s.", f"{len(lies):,}", false_run)
            await dispatch.drop(lies)
            self._false_kinds = watch.alarm
            self._inquiry.note_fresh_start(false_run, dispatch.sampling.fetched - len(lies))
            return None
        watch.conclude()
        return await dispatch.save_last(None if self._resigning else self._limits.met)

    async def _sample(self, dispatch: Dispatch, watch: Watch) -> Case | None:
        """Sample until there is a reason to stop. Return the false run, if that is the reason."""
        sampling = dispatch.sampling
        while not self._must_end:
            await dispatch.turn()
            watch.let_time_pass()
            if sampling.complete or sampling.must_save or sampling.interim_due:
                watch.conclude()
            requests = dispatch.requests - self._requests_before
            if watch.alarm and (watch.urgent or self._inquiry.is_affordable(requests)):
                verdict = await self._judge(case := watch.case(), dispatch)
                if verdict:
                    watch.believe(case)
                elif verdict is False:
                    await self._recall(dispatch, "the source gave false answers")
                    return case
            elif sampling.complete:
                return None
            elif sampling.interim_due:
                await dispatch.look()
        if not self._resigning:
            await self._recall(dispatch, "the crawl has met its limit")
        await dispatch.drain()
        return None

    @property
    def _must_end(self) -> bool:
        return self._resigning or self._limits.met is not None

    async def _judge(self, case: Case, dispatch: Dispatch) -> bool | None:
        """Whether the run is true. None if the crawl must end before that is known."""
        verdict = asyncio.create_task(self._inquiry.is_true(case))
        verdict.add_done_callback(lambda _: self._answers_came.set())
        try:
            while not (verdict.done() or self._must_end):
                if self._inquiry.outage:
                    dispatch.halt = "the source gives false answers"
                await dispatch.turn(issuing=False)
            return verdict.result() if verdict.done() else None
        finally:
            verdict.cancel()

    async def _recall(self, dispatch: Dispatch, reason: str) -> None:
        """Have the workers give back their nodes, and take in the answers that were under way."""
        dispatch.halt, began = reason, time.monotonic()
        await dispatch.turn(issuing=False)
        while not (self._resigning or dispatch.at_rest):
            most = _LANDING_SECONDS + (0 if self._limits.met == "time" else self._job.patience)
            if time.monotonic() - began > most:
                return
            await dispatch.turn(issuing=False)
