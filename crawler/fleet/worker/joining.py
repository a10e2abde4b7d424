"""A worker that the user starts, to join a crawl by its name."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import suppress

from redis.exceptions import RedisError

from crawler.event_loop import leave_on
from crawler.fleet.shared.connection import connect
from crawler.fleet.shared.frontier import Frontier
from crawler.fleet.shared.job import Job
from crawler.fleet.shared.keys import check_name
from crawler.fleet.shared.lookup import find_job
from crawler.fleet.shared.status import CrawlStatus, live_status
from crawler.fleet.worker.work import work
from crawler.options import MAX_CONCURRENCY
from estimation.base.options import whole_number
from estimation.model.manifest import Stop

_REPORT_SECONDS = 1.0

log = logging.getLogger("faircrawl")


async def join(
    url: str,
    name: str,
    *,
    concurrency: int | None,
    wait: float,
    report: Callable[[CrawlStatus], None],
) -> Stop | None:
    """Work until the crawl is complete, or return None after SIGINT or SIGTERM."""
    check_name(name)
    if concurrency is not None:
        whole_number("concurrency", concurrency, 1, MAX_CONCURRENCY)
    async with connect(url, patience=wait) as client:
        job, _ = await find_job(client, name, wait=wait)
        leave = leave_on(signal.SIGINT, signal.SIGTERM)
        log.info("Joining the crawl %s of %s.", name, job.plan.source.name)
        reporting = asyncio.create_task(_keep_reporting(Frontier(client, name), job, report))
        try:
            stop = await work(client, name, job, concurrency=concurrency, leave=leave)
        finally:
            reporting.cancel()
    if stop is None:
        log.info("Left the crawl. Run the same command to join it again.")
    return stop


async def _keep_reporting(
    frontier: Frontier, job: Job, report: Callable[[CrawlStatus], None]
) -> None:
    while True:
        await asyncio.sleep(_REPORT_SECONDS)
        with suppress(RedisError):
            if (snapshot := await frontier.inspect()).workers:
                report(live_status(frontier.name, job, snapshot))
