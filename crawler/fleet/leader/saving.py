"""When and how the leader moves answers from its memory to the dump."""

import asyncio
import logging
import time
from collections.abc import Container
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from crawler.fleet.leader.calls import CallSampling
from crawler.fleet.leader.limits import Limits
from crawler.fleet.leader.nodes import NodeSampling
from crawler.fleet.leader.sampling import Sampling
from crawler.fleet.leader.watch import Watch
from crawler.fleet.shared import archive
from crawler.fleet.shared.archive import Rows, look_at
from crawler.fleet.shared.call_archive import saved_calls
from crawler.fleet.shared.frontier import Frontier, Snapshot
from crawler.fleet.shared.hygiene import fit_columns
from crawler.fleet.shared.job import Job
from crawler.fleet.shared.records import UNSTORED, Record, encode_records
from crawler.fleet.shared.status import cost_in, job_in, live_status
from estimation.base.display import printable
from estimation.base.errors import CrawlError
from estimation.designs.settings import asks_calls
from estimation.dump.layout import CALLS, STEPS
from estimation.dump.store import Store, StoreAway
from estimation.dump.writer import MAX_ATTRIBUTES, DumpWriter
from estimation.model.manifest import Manifest, Stop, StopReason

_SAVE_SECONDS = 1.0
_IDLE_SAVE_SECONDS = 5.0
"""With nothing new to save, only the cost and the status file are renewed, as a sign of life."""
_REWRITTEN_BYTES_PER_SECOND = 250_000
_LONGEST_PART_DELAY = 60.0

log = logging.getLogger("faircrawl")


async def confirm_lead(store: Store, frontier: Frontier, fleet: str) -> None:
    """Raise unless this worker leads its fleet, and that fleet still has the dump."""
    ours = await asyncio.to_thread(archive.belongs_to, store, fleet)
    await frontier.confirm()  # First, since a successor that finishes removes the mark.
    if not ours:
        raise CrawlError(
            f"Another `faircrawl crawl` has taken over {store.location}, or its files were moved."
        )


class Saver:
    """Each answer is on disk within about a second: in a part, or else in the file of held ones.

    Rewriting a large open part for a few new rows would wear the disk, so those rows wait.
    """

    def __init__(
        self,
        store: Store,
        manifest: Manifest,
        job: Job,
        frontier: Frontier,
        limits: Limits,
        watch: Watch | None,
    ) -> None:
        """Takes over the dump. This blocks, so call it in a thread."""
        self._store, self._job, self._frontier = store, job, frontier
        self._limits, self._watch = limits, watch
        self._writer = DumpWriter(store, manifest)
        self.sampling: Sampling = (CallSampling if asks_calls(manifest.settings) else NodeSampling)(
            manifest,
            saved=(saved_calls if asks_calls(manifest.settings) else archive.saved_records)(store),
            counts=self._writer.counts,
            spare=archive.read_records(store, archive.SPARE),
            watch=watch,
        )
        self.inherited = archive.read_records(store, archive.HELD)
        """An earlier leader's held answers, in the order of their fetching."""
        self.inherited.sort(key=lambda record: record.fetched_at or 0)
        self._saved_at = self._parts_saved_at = 0.0
        self._saved_fetched = -1
        self._told_of_loss = False

    @property
    def pressing(self) -> bool:
        """Whether the rules stand still for a save, and one would help them."""
        return self.sampling.must_save and not (self._watch and self._watch.alarm)

    @property
    def due(self) -> bool:
        changed = self.sampling.fetched != self._saved_fetched or self.sampling.has_rows
        waited = time.monotonic() - self._saved_at
        return (
            self.pressing
            or self._limits.grant_is_due
            or waited > (_SAVE_SECONDS if changed else _IDLE_SAVE_SECONDS)
        )

    def begin(self) -> "asyncio.Task[None]":
        """Save all that was received so far, in the background. One save runs at a time."""
        sampling = self.sampling
        changed = sampling.fetched != self._saved_fetched
        self._saved_at, self._saved_fetched = time.monotonic(), sampling.fetched
        rows = None
        if sampling.has_rows and self._parts_are_due():
            rows, self._parts_saved_at = sampling.take_rows(), self._saved_at
        held = sampling.held() if rows or changed else None
        return asyncio.create_task(self._save(rows, held, None, self._limits.next_grant))

    async def save_steps(self) -> None:
        """Save during the replay, which may make steps that the dump lacks."""
        await self._save(self.sampling.take_rows(), None, None, self._limits.granted)

    async def save_last(self, limit: StopReason | None, lies: Container[str] = ()) -> Stop | None:
        """Save all but the lies. Returns why the sample is complete, if it is."""
        sampling = self.sampling
        rows, stop = sampling.take_rows(), sampling.stop(limit)
        held = [record for record in sampling.held() if record.node not in lies]
        # Unless the crawl ends here, workers may still use what was granted.
        await self._save(rows, held, stop, 0 if stop else self._limits.granted)
        return stop

    async def look(self) -> None:
        """Estimate from the dump, as a user would. The look is saved before any later row."""
        sampling, tickets = self.sampling, self.sampling.interim_due
        await self.save_last(None)
        sampling.looks += (await asyncio.to_thread(look_at, self._store, tickets),)
        if not sampling.complete:
            await self.save_last(None)

    def _parts_are_due(self) -> bool:
        rewritten = self._writer.open_bytes
        delay = min(rewritten / _REWRITTEN_BYTES_PER_SECOND, _LONGEST_PART_DELAY)
        return (
            self.sampling.must_save
            or self.sampling.unsaved_bytes > rewritten / 2
            or self._saved_at - self._parts_saved_at > delay
        )

    async def _save(
        self, rows: Rows | None, held: list[Record] | None, stop: Stop | None, grant: int
    ) -> None:
        frontier = self._frontier
        snapshot = await frontier.inspect()
        self._writer.manifest = self._updated_manifest(snapshot, grant)
        status = msgspec.json.encode(live_status(frontier.name, self._job, snapshot))
        try:
            await asyncio.to_thread(self._stage, rows, held, stop, status)
            await confirm_lead(self._store, frontier, self._job.fleet)
            await asyncio.to_thread(self._commit, stop, held)
        except StoreAway:
            raise  # The next writer removes what is staged.
        except Exception:
            with suppress(OSError):
                await asyncio.to_thread(self._writer.staging.discard)
            raise
        self._limits.granted = grant

    def _updated_manifest(self, snapshot: Snapshot, grant: int) -> Manifest:
        manifest = self._writer.manifest
        cost = cost_in(snapshot, manifest.spent, manifest.settings)
        cost = replace(
            cost,
            unconfirmed=max(cost.unconfirmed, grant - cost.requests),
            seconds=round(self._limits.seconds, 3),
        )
        stated = (job_in(snapshot) or self._job).graph_size
        return replace(manifest.having_spent(cost), graph_size=stated, looks=self.sampling.looks)

    def _stage(
        self, rows: Rows | None, held: list[Record] | None, stop: Stop | None, status: bytes
    ) -> None:
        writer = self._writer
        if rows and rows.calls:
            writer.stage(CALLS, rows.calls)
        if rows and rows.records:
            attributes = rows.attributes()
            self._tell_of_losses(rows, fit_columns(attributes, writer.attribute_columns))
            writer.stage_nodes(archive.node_table(rows, attributes))
        if rows and rows.steps:
            writer.stage(STEPS, rows.steps)
        if held is not None:
            writer.staging.add(archive.HELD, encode_records(held))
        writer.stage_manifest(stop)
        if stop is None:
            writer.staging.add(archive.STATUS, status)

    def _tell_of_losses(self, rows: Rows, without_column: list[str]) -> None:
        """Warn of the first attribute that is left out. A source often has one in every node."""
        if self._told_of_loss:
            return
        losses = [
            f"node {record.node} has {record.why}"
            for record in rows.records
            if record.why and record.why.startswith(UNSTORED)
        ]
        if without_column:
            losses.append(
                f"a dump holds {MAX_ATTRIBUTES} attributes with plain names, and no column is left "
                f"for {', '.join(without_column[:5])}"
            )
        if losses:
            self._told_of_loss = True
            log.warning(
                "Some attributes are left out: %s. Name the ones that you need in a TOML source.",
                printable(losses[0], limit=300),
            )

    def _commit(self, stop: Stop | None, held: list[Record] | None) -> None:
        self._writer.staging.commit()
        if stop:
            # Answers beyond the sample's end were paid for, and a longer crawl can use them.
            if not held:
                self._store.delete(archive.HELD)
            if not self.sampling.has_spare:
                self._store.delete(archive.SPARE)
            archive.tidy(self._store)
