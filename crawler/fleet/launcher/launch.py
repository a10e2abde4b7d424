"""One run of a crawl: settle the dump, publish the job, and start its workers."""

import asyncio
import dataclasses
import logging
import re
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from hashlib import sha256

from msgspec.structs import replace
from redis.asyncio import Redis
from redis.exceptions import ResponseError

from crawler.backends.notes import BATCHES_IN_DOUBT, Notes
from crawler.fleet.launcher import dump_place, revision
from crawler.fleet.launcher.embedded import private_redis
from crawler.fleet.launcher.planning import CrawlPlan
from crawler.fleet.launcher.running import Run, is_complete
from crawler.fleet.launcher.starts import fetch_starts
from crawler.fleet.shared import archive
from crawler.fleet.shared.connection import PASSING_FAULTS, connect, public_url
from crawler.fleet.shared.frontier import Frontier, OutOfStep
from crawler.fleet.shared.job import Briefing, Job, job_id
from crawler.fleet.shared.status import CrawlStatus, cost_in, job_in
from estimation.base.errors import FaircrawlError, InputError
from estimation.designs.settings import asks_calls
from estimation.dump.writer import write_manifest
from estimation.model.manifest import Manifest
from estimation.model.settings import Settings

_LOOK_SECONDS = 0.25
_LONGEST_STORE_WAIT = 60.0
_REDIS_GRACE_SECONDS = 3.0
"""For a Redis that is started together with the crawl."""

log = logging.getLogger("faircrawl")


async def launch(crawl: CrawlPlan, report: Callable[[CrawlStatus], None]) -> Manifest:
    """Start, resume or extend the crawl, and return its manifest once it is complete.

    Cancelling this stops the workers cleanly; cancelling it again kills them.
    """
    store, fleet = crawl.store, crawl.fleet
    async with AsyncExitStack() as stack:
        manifest = stack.enter_context(dump_place.claim(store, alone=fleet.redis is None))
        try:
            # Only now, so that a wrong address is told at once. Ctrl-C must wait for this, too.
            store.patience = min(fleet.patience, _LONGEST_STORE_WAIT)
            settings = crawl.settings
            if manifest:
                crawl, settings = _compare(crawl, manifest)
                if is_complete(manifest) and not _revises(crawl, manifest, settings):
                    log.info("This crawl is already complete. %s", _how_to_extend(manifest))
                    await _free_leftover_keys(crawl, manifest)
                    return _with_stated_size(crawl, manifest)
            url = fleet.redis or await stack.enter_async_context(private_redis())
            client = await stack.enter_async_context(connect(url, patience=_REDIS_GRACE_SECONDS))
            name = _name_of(crawl)
            job = await _publish(crawl, manifest, settings, client, url, name)
        except OSError as error:
            raise archive.unwritable(store.location, error) from None
        store.patience = 0
        if fleet.redis:
            await _warn_of_eviction(client)
            log.info("More workers can join with: faircrawl worker --redis URL --name %s", name)
        briefing = Briefing(redis=url, name=name, job=job, private=fleet.redis is None)
        run = Run(briefing, store, Frontier(client, name, job.id), report)
        return _with_stated_size(crawl, await run.run(fleet.workers))


def _name_of(crawl: CrawlPlan) -> str:
    if crawl.fleet.name:
        return crawl.fleet.name
    store = crawl.store
    last_word = re.sub(r"[^\w.-]", "", store.location.partition("?")[0].split("/")[-1], flags=re.A)
    return f"{last_word[:40] or 'crawl'}-{sha256(store.location.encode()).hexdigest()[:6]}"


def _compare(crawl: CrawlPlan, manifest: Manifest) -> tuple[CrawlPlan, Settings]:
    """Check the crawl against its dump. Return it, and its settings with canonical starts."""
    if manifest.source.definition in crawl.plan.former:  # Its preset has changed since.
        crawl = dataclasses.replace(crawl, plan=replace(crawl.plan, source=manifest.source))
    start = tuple(dict.fromkeys(manifest.start_aliases.get(id, id) for id in crawl.settings.start))
    settings = replace(crawl.settings, start=start or manifest.settings.start)
    revision.check_compatible(crawl.store, manifest, settings, crawl.plan.source)
    if _revises(crawl, manifest, settings):
        revision.check_room(manifest, settings)
    return crawl, settings


def _revises(crawl: CrawlPlan, manifest: Manifest, settings: Settings) -> bool:
    stale = crawl.dump.stale_statuses
    # The counts show neither the answers that an unfinished crawl holds, nor the pages of calls.
    shows_all = is_complete(manifest) and not asks_calls(settings)
    has_stale = any(map(manifest.counts.get, stale)) if shows_all else bool(stale)
    return has_stale or settings != manifest.settings


def _how_to_extend(manifest: Manifest) -> str:
    if manifest.stop and manifest.stop.reason == "precision":
        return "Lower --precision to continue it."
    limit = manifest.spent.limit_met(manifest.settings)
    return f"Raise {f'--max-{limit}' if limit else '--budget'} to continue it."


def _with_stated_size(crawl: CrawlPlan, manifest: Manifest) -> Manifest:
    """Write a newly stated graph size into the manifest, and return that.

    No leader may be writing. A running one finds the size in the job.
    """
    if crawl.dump.graph_size not in (None, manifest.graph_size):
        manifest = replace(manifest, graph_size=crawl.dump.graph_size)
        write_manifest(crawl.store, manifest)
    return manifest


async def _publish(
    crawl: CrawlPlan,
    manifest: Manifest | None,
    settings: Settings,
    client: Redis,
    url: str,
    name: str,
) -> Job:
    """Begin, resume or revise the dump, put its job into Redis, and return that job."""
    store, fleet = crawl.store, crawl.fleet
    revising = manifest is not None and _revises(crawl, manifest, settings)
    frontier = Frontier(client, name)
    running = await _wait_for_name(frontier, None if revising else manifest)
    # One Redis can have several URLs, so a running fleet keeps the id that it has.
    owner = running.fleet if running else sha256(f"{public_url(url)} {name}".encode()).hexdigest()
    notes = Notes({BATCHES_IN_DOUBT: "refetch"} if "missing" in crawl.dump.stale_statuses else {})
    if manifest is None:
        starts = await fetch_starts(crawl.plan, settings, fleet, notes)
        settings = replace(settings, start=starts.nodes)
        manifest = dump_place.begin(crawl, settings, starts)
        dump_place.hand_to(store, owner)
    else:
        dump_place.hand_to(store, owner)
        manifest = await _reopen(crawl, manifest, settings, None if running else frontier)
    job = Job(
        id=job_id(manifest),
        fleet=owner,
        out=store.location,
        settings=settings,
        plan=crawl.plan,
        graph_size=crawl.dump.graph_size or manifest.graph_size,
        cost_is_whole=manifest.cost is not None,
        concurrency=fleet.concurrency,
        rate=fleet.rate,
        max_in_flight=fleet.max_in_flight,
        lease=fleet.lease,
        patience=fleet.patience,
        notes=notes.known,
    )
    frontier, deadline = Frontier(client, name, job.id), time.monotonic() + fleet.patience
    while True:
        with suppress(*(PASSING_FAULTS if time.monotonic() < deadline else ())):
            if await frontier.publish(job, manifest.spent, "replace" if revising else "resume"):
                return job
            raise _name_in_use(name)
        await asyncio.sleep(_LOOK_SECONDS)


async def _reopen(
    crawl: CrawlPlan, manifest: Manifest, settings: Settings, idle: Frontier | None
) -> Manifest:
    """Make a dump ready to be continued, and return its manifest.

    `idle` is the crawl's place in Redis, or None if workers are running it.
    """
    revising = _revises(crawl, manifest, settings)
    log.info("Continuing from %s saved nodes.", f"{manifest.counts.get('nodes', 0):,}")
    if manifest.cost is None and (settings.max_requests or settings.max_time):
        log.warning(
            "This dump was begun without a record of its cost. The limits count one request "
            "for each node of that time, and all that was spent since."
        )
    if idle:
        # A Redis that outlived a killed fleet knows what was sent after the last save.
        job = job_in(snapshot := await idle.inspect())
        if job and job.id == job_id(manifest):
            manifest = manifest.having_spent(cost_in(snapshot, manifest.spent, manifest.settings))
        manifest = _with_stated_size(crawl, manifest)
    if revising:
        stale = crawl.dump.stale_statuses
        return await asyncio.to_thread(revision.revise, crawl.store, manifest, settings, stale)
    if manifest.stop or idle:
        manifest = replace(manifest.having_spent(manifest.spent), stop=None)
        write_manifest(crawl.store, manifest)
    return manifest


async def _wait_for_name(frontier: Frontier, joinable: Manifest | None) -> Job | None:
    """Return once no other job's workers are alive, with this dump's job if it is running.

    Killed workers seem alive for one more lease.
    """
    began = time.monotonic()
    while (job := job_in(snapshot := await frontier.inspect())) and snapshot.workers:
        if joinable and job.id == job_id(joinable):
            return job
        if time.monotonic() - began > job.lease + 1:
            raise _name_in_use(frontier.name)
        await asyncio.sleep(_LOOK_SECONDS)
    return None


def _name_in_use(name: str) -> InputError:
    return InputError(
        f"Workers are still running a crawl named {name} with other settings or another dump. "
        "Stop them or let them finish; for a separate crawl, choose another --name."
    )


async def _free_leftover_keys(crawl: CrawlPlan, manifest: Manifest) -> None:
    """Delete the keys that stay if the whole fleet is killed just after its last write."""
    if crawl.fleet.redis:
        with suppress(FaircrawlError, OutOfStep):
            async with connect(crawl.fleet.redis) as client:
                await Frontier(client, _name_of(crawl), job_id(manifest)).free()


async def _warn_of_eviction(client: Redis) -> None:
    with suppress(ResponseError):
        memory = await client.info("memory")
        if memory.get("maxmemory") and str(memory.get("maxmemory_policy")).startswith("allkeys"):
            log.warning("This Redis evicts keys, which costs requests. Set it to noeviction.")
