"""What a worker learns from Redis about the crawl that it joins."""

from hashlib import sha256

import msgspec

from crawler.backends.base import SourcePlan
from estimation.model.manifest import Manifest
from estimation.model.settings import Settings

PROTOCOL = 2
"""Workers of releases with different numbers cannot share a crawl."""


class Job(msgspec.Struct, frozen=True, kw_only=True):
    """A crawl's description. It holds no secret."""

    protocol: int = PROTOCOL
    id: str
    fleet: str
    """Tells these workers from any that were given the same dump under another Redis or name."""
    out: str
    settings: Settings
    plan: SourcePlan
    graph_size: int | None
    """It may be stated anew while a leader runs, which then has to write it."""
    cost_is_whole: bool
    concurrency: int
    """For a worker that is given none."""
    rate: float | None
    max_in_flight: int | None
    lease: float
    """Seconds of silence after which a worker counts as dead."""
    patience: float
    """Seconds for which a worker waits out an outage of the source or of Redis."""
    notes: dict[str, str] = {}
    """The workers' first `Notes`."""


def job_id(manifest: Manifest) -> str:
    """Return an id that all runs of these settings on this dump share, so that a rerun joins in."""
    return sha256(msgspec.json.encode([manifest.started_at, manifest.settings])).hexdigest()[:16]


class Briefing(msgspec.Struct, frozen=True, kw_only=True):
    """What a launcher tells a worker process of its own."""

    redis: str
    name: str
    job: Job
    private: bool
    """Redis ends with the launcher, and so must the worker."""
