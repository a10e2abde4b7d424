"""Find a crawl that another process started: by its name in Redis, or by its dump."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import msgspec
from redis.asyncio import Redis

from crawler.fleet.shared import archive, keys
from crawler.fleet.shared.connection import PASSING_FAULTS, connect
from crawler.fleet.shared.frontier import Frontier, Snapshot
from crawler.fleet.shared.job import Job
from crawler.fleet.shared.status import CrawlStatus, job_in, live_status, resting_status
from estimation.base.errors import InputError
from estimation.dump.reader import open_dump
from estimation.dump.store import Location

_STALE_AFTER = timedelta(seconds=15)
"""A running crawl renews its status file three times in this span."""
_NAMES_SHOWN = 10


async def find_job(client: Redis, name: str, *, wait: float = 0) -> tuple[Job, Snapshot]:
    """The crawl of this name, once it is there."""
    frontier, deadline = Frontier(client, keys.check_name(name)), time.monotonic() + wait
    while True:
        last_try = time.monotonic() >= deadline
        with suppress(*(() if last_try else PASSING_FAULTS)):
            if job := job_in(snapshot := await frontier.inspect()):
                return job, snapshot
        if last_try:
            break
        await asyncio.sleep(0.25)
    names = sorted([keys.name_in(key.decode()) async for key in client.scan_iter(keys.JOB_PATTERN)])
    others = f" It has: {', '.join(names[:_NAMES_SHOWN])}." if names else ""
    raise InputError(
        f"Redis has no crawl named {name}.{others} Start it with `faircrawl crawl --name`; for a "
        "finished one, which frees its keys, use `faircrawl status DIR`."
    )


async def redis_status(url: str, name: str) -> CrawlStatus:
    async with connect(url) as client:
        job, snapshot = await find_job(client, name)
    return live_status(name, job, snapshot)


def dump_status(location: Location) -> CrawlStatus:
    store, manifest = open_dump(location)
    if manifest.stop is None:
        with suppress(msgspec.DecodeError, OSError):
            status = msgspec.json.decode(store.read(archive.STATUS) or b"", type=CrawlStatus)
            if datetime.now(UTC) - status.as_of < _STALE_AFTER:
                return status
    return resting_status(manifest)
