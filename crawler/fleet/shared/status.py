"""How far a crawl is, as `faircrawl status`, the progress display and the metrics show it."""

from datetime import UTC, datetime
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from crawler.fleet.shared.frontier import Snapshot
from crawler.fleet.shared.job import PROTOCOL, Job
from estimation.base.errors import InputError
from estimation.base.options import MAX_NODES
from estimation.designs.settings import asks_calls
from estimation.model.columns import STATUSES
from estimation.model.interim import Interim
from estimation.model.manifest import Cost, Manifest, Stop
from estimation.model.settings import Settings

State = Literal["running", "waiting", "stopped", "finished"]


class WorkerStatus(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    host: str
    pid: int
    concurrency: int
    leader: bool = False
    trouble: str | None = None
    """Why it is not fetching."""


class Wait(msgspec.Struct, frozen=True):
    seconds_left: float
    reason: str


class Progress(msgspec.Struct, frozen=True, kw_only=True):
    """The part that only the leader knows."""

    nodes: int = 0
    statuses: dict[str, int] = {}
    nodes_per_second: float | None = None
    requests_per_second: float | None = None
    seconds: float = 0
    look: Interim | None = None


class CrawlStatus(msgspec.Struct, frozen=True, kw_only=True):
    """The content of `faircrawl status --json`."""

    name: str | None = None
    state: State
    method: str
    budget: int | None
    """Calibration included. None where only other limits end the crawl."""
    max_requests: int | None = None
    max_time: float | None = None
    precision: float | None = None
    nodes: int
    statuses: dict[str, int]
    nodes_per_second: float | None = None
    requests_per_second: float | None = None
    seconds_left: float | None = None
    """Until the first limit is met."""
    cost_is_whole: bool = True
    """False for a crawl begun in format 1, whose totals below are only the least that it cost."""
    requests: int | None = None
    errors: int | None = None
    """Requests that failed, whether or not a retry then worked."""
    pauses: int | None = None
    paused_seconds: float | None = None
    seconds: float | None = None
    estimate: Interim | None = None
    """The latest that was made. It trails the crawl."""
    wait: Wait | None = None
    workers: list[WorkerStatus] = []
    stop: Stop | None = None
    as_of: datetime

    @property
    def share_done(self) -> float | None:
        """Of the limit that is nearest to being met."""
        limits = (
            (self.nodes, self.budget),
            (self.requests, self.max_requests),
            (self.seconds, self.max_time),
        )
        shares = [(used or 0) / limit for used, limit in limits if limit]
        if self.precision and self.estimate and self.estimate.precision:
            shares.append(min((self.precision / self.estimate.precision) ** 2, 0.95))
        return min(max(shares), 1) if shares else None


class _Protocol(msgspec.Struct):
    protocol: int


def job_in(snapshot: Snapshot) -> Job | None:
    if "spec" not in snapshot.job:
        return None
    if msgspec.json.decode(snapshot.job["spec"], type=_Protocol).protocol != PROTOCOL:
        raise InputError(
            "Another release of faircrawl started the crawl of this name. Use that release, or "
            "start the crawl again under a new name."
        )
    return msgspec.json.decode(snapshot.job["spec"], type=Job)


def cost_in(snapshot: Snapshot, saved: Cost, settings: Settings) -> Cost:
    """Return the cost by Redis's counters, but no less than was saved: Redis may have lost some."""

    def counter(name: str) -> int:
        return int(snapshot.job.get(name, 0))

    requests = max(counter("requests"), saved.requests)
    paused = counter("paused_ms") / 1000 - snapshot.paused_seconds
    has_permits = settings.max_requests and counter("requests") >= saved.requests
    return Cost(
        requests=requests,
        unconfirmed=max(counter("permits") - requests, 0) if has_permits else saved.unconfirmed,
        retries=max(counter("errors"), saved.retries),
        pauses=max(counter("pauses"), saved.pauses),
        paused_seconds=round(max(paused, saved.paused_seconds), 3),
        seconds=round(max(_progress_in(snapshot).seconds, saved.seconds), 3),
    )


def live_status(name: str, job: Job, snapshot: Snapshot) -> CrawlStatus:
    progress, settings = _progress_in(snapshot), job.settings
    stop = msgspec.json.decode(snapshot.job.get("stop", b"null"), type=Stop | None)
    workers = [msgspec.json.decode(text, type=WorkerStatus) for text in sorted(snapshot.workers)]
    wait = Wait(snapshot.paused_seconds, snapshot.pause_reason) if snapshot.paused_seconds else None
    shown_look = msgspec.json.decode(snapshot.job.get("look", b"null"), type=Interim | None)
    status = CrawlStatus(
        name=name,
        state=_state(stop, workers, wait),
        nodes=progress.nodes,
        statuses=progress.statuses,
        estimate=progress.look or shown_look,
        wait=wait,
        workers=[replace(worker, leader=worker.id == snapshot.leader) for worker in workers],
        stop=stop,
        cost_is_whole=job.cost_is_whole,
        **_common_fields(settings, cost_in(snapshot, Cost(), settings)),
    )
    if stop or not workers:
        return status
    status = replace(
        status,
        nodes_per_second=progress.nodes_per_second,
        requests_per_second=progress.requests_per_second,
    )
    return replace(status, seconds_left=_seconds_left(status, snapshot.paused_seconds))


def resting_status(manifest: Manifest) -> CrawlStatus:
    """Return the status of a dump that no worker is writing."""
    return CrawlStatus(
        state="finished" if manifest.stop and manifest.stop.finished else "stopped",
        nodes=manifest.counts.get("nodes", 0),
        statuses={status: manifest.counts.get(status, 0) for status in STATUSES},
        estimate=manifest.looks[-1] if manifest.looks else None,
        stop=manifest.stop,
        cost_is_whole=manifest.cost is not None,
        **_common_fields(manifest.settings, manifest.cost or manifest.least_cost),
    )


def _state(stop: Stop | None, workers: list[WorkerStatus], wait: Wait | None) -> State:
    if stop:
        return "finished"
    if not workers:
        return "stopped"
    return "waiting" if wait or all(worker.trouble for worker in workers) else "running"


def _progress_in(snapshot: Snapshot) -> Progress:
    return msgspec.json.decode(snapshot.job.get("progress", b"{}"), type=Progress)


def _common_fields(settings: Settings, cost: Cost | None) -> dict[str, Any]:
    total = settings.budget + settings.calibrate
    fields = {
        # A crawl of calls counts against its budget the nodes that it enters, not all that it sees.
        "budget": None if total >= MAX_NODES or asks_calls(settings) else total,
        "method": settings.method,
        "max_requests": settings.max_requests,
        "max_time": settings.max_time,
        "precision": settings.precision,
        "as_of": datetime.now(UTC),
    }
    if cost is None:
        return fields
    totals = ("requests", "pauses", "paused_seconds", "seconds")
    return fields | {"errors": cost.retries} | {name: getattr(cost, name) for name in totals}


def _seconds_left(status: CrawlStatus, pause: float) -> float | None:
    limits = (
        (status.budget, status.nodes, status.nodes_per_second, pause),
        (status.max_requests, status.requests, status.requests_per_second, pause),
        (status.max_time, status.seconds, 1, 0),
    )
    ends = [
        max(end - (now or 0), 0) / rate + wait for end, now, rate, wait in limits if end and rate
    ]
    return round(min(ends), 1) if ends else None
