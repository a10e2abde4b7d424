"""What a sample says about itself: how it was drawn, from where, and why it ended."""

import re
from typing import Any, Literal

import msgspec

from estimation.model.interim import Interim
from estimation.model.offers import Offers
from estimation.model.settings import Settings

FORMAT_VERSION = 3
_WITHOUT_HUBS = "{}, without those that list more than {} neighbours"
PSEUDONYMIZED = "a pseudonymized source"
"""The source's name in an export that has no real ids, and no seed."""

LinkKind = Literal["undirected", "union", "mutual", "out"]
StopReason = Literal[
    "budget", "exhausted", "depth", "steps", "requests", "time", "precision", "interrupted", "error"
]


class Source(msgspec.Struct, frozen=True, kw_only=True):
    """Where the neighbour lists came from. It never holds a secret."""

    name: str
    links: LinkKind = "undirected"
    """How the lists were made. With `out` they are directed, and no correction holds."""
    population: str | None = None
    """Which nodes the source can show, in words."""
    page_sizes: tuple[int, ...] = ()
    """Page sizes and caps of the API. A heap of degrees at one of them suggests cut-off lists."""
    definition: dict[str, Any] = {}
    """All that a worker needs to open the source. Two crawls of one source have equal ones."""
    offers: Offers | None = None
    max_neighbors: int | None = None
    """A node with a longer list is too large to fetch."""

    def __post_init__(self) -> None:
        # Dumps that lack `max_neighbors` have it at the end of their population's sentence.
        if found := re.fullmatch(_WITHOUT_HUBS.format("(.*)", r"([\d,]+)"), self.population or ""):
            msgspec.structs.force_setattr(self, "population", found[1])
            msgspec.structs.force_setattr(self, "max_neighbors", int(found[2].replace(",", "")))


def population_shown(population: str | None, max_neighbors: int | None) -> str | None:
    """A source's population in words, with its limit on hubs."""
    if not max_neighbors:
        return population
    return _WITHOUT_HUBS.format((population or "All nodes").rstrip(". "), f"{max_neighbors:,}")


class Stop(msgspec.Struct, frozen=True):
    """Why a crawl ended."""

    reason: StopReason
    message: str

    @property
    def finished(self) -> bool:
        """Whether running the same crawl again would add nothing."""
        return self.reason not in ("interrupted", "error")


class Cost(msgspec.Struct, frozen=True, kw_only=True):
    """Summed over all runs of a crawl."""

    requests: int = 0
    unconfirmed: int = 0
    """Further requests that a crawl with `max_requests` may have sent just before it was killed."""
    retries: int = 0
    """Requests that failed, whether or not another try then worked."""
    pauses: int = 0
    paused_seconds: float = 0
    seconds: float = 0
    """For how long the crawl ran, pauses included."""

    def limit_met(self, settings: Settings) -> StopReason | None:
        if settings.max_requests and self.requests + self.unconfirmed >= settings.max_requests:
            return "requests"
        return "time" if settings.max_time and self.seconds >= settings.max_time else None


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """The content of a dump's `manifest.json`."""

    format_version: int = FORMAT_VERSION
    settings: Settings
    source: Source
    source_words: tuple[str, ...] = ()
    """The source and its options as on a command line. Empty where it was given as a mapping."""
    graph_size: int | None = None
    """The number of nodes as the user stated it."""
    start_aliases: dict[str, str] = {}
    """Start nodes that were given as a handle or title, each with its canonical id."""
    counts: dict[str, int] = {}
    """`nodes`, `steps`, and the nodes of each status. The parts hold at least this many."""
    cost: Cost | None = None
    """None unless it was recorded from the first request on."""
    least_cost: Cost | None = None
    """In place of `cost`, for a crawl begun in format 1: one request for each node of that time,
    and all that was spent since."""
    looks: tuple[Interim, ...] = ()
    """The estimates that decided whether a crawl with a `precision` went on."""
    trusts_counts: bool = True
    """True for a crawl begun before format 3, whose rules give no spare slots. It replays so."""
    stop: Stop | None = None
    """None while the crawl runs, after it was killed, and for another program's crawl."""
    started_at: str | None = None
    updated_at: str | None = None
    written_by: str | None = None

    @property
    def spent(self) -> Cost:
        """What counts against the limits on requests and time."""
        return self.cost or self.least_cost or Cost(requests=self.counts.get("nodes", 0))

    def having_spent(self, cost: Cost) -> "Manifest":
        field = "cost" if self.cost else "least_cost"
        return msgspec.structs.replace(self, format_version=FORMAT_VERSION, **{field: cost})


def describe_stop(reason: StopReason, settings: Settings, asked: int) -> Stop:
    """The rules' reason for ending, in words."""
    messages = {
        "budget": f"The budget was met with {asked:,} nodes.",
        "exhausted": f"Only {asked:,} nodes can be reached from the start, and all were fetched.",
        "depth": f"All {asked:,} nodes up to depth {settings.max_depth} were fetched.",
        "requests": f"The limit on requests was met with {asked:,} nodes.",
        "precision": f"The precision was reached with {asked:,} nodes.",
        "time": f"The time limit was met with {asked:,} nodes.",
        "steps": f"The walkers met their step limit after {asked:,} nodes: they kept circling "
        "among nodes already fetched. A traversal would reach any that are left.",
    }
    return Stop(reason, messages[reason])
