"""A crawl's shared state in Redis: one method for each script in scripts/."""

from collections.abc import Sequence
from copy import copy
from functools import cache
from hashlib import sha1
from importlib.resources import files
from typing import Any, Literal, NamedTuple, Self
from uuid import uuid4

import msgspec
from redis.asyncio import Redis
from redis.exceptions import ConnectionError as ConnectionLost
from redis.exceptions import NoScriptError, ResponseError

from crawler.fleet.shared import keys
from crawler.fleet.shared.connection import is_failover
from crawler.fleet.shared.job import Job
from estimation.model.interim import Interim
from estimation.model.manifest import Cost, Stop

MAX_BATCH = 2_000
"""Nodes in one call of `advance` or `remember`."""
MAX_ANSWER_BATCHES = 64
"""In one reply of `advance`, as its script has it."""

_FINISHED_KEYS_SECONDS = 60


class OutOfStep(Exception):
    """Redis no longer agrees with the caller, who must catch up. No user sees this."""


class JobGone(OutOfStep):
    """Redis has no job of this name: the crawl has finished, or Redis came back empty."""


class JobReplaced(OutOfStep):
    """Another job now has this name."""


_SIGNALS = {
    "CRAWL_GONE": JobGone,
    "CRAWL_REPLACED": JobReplaced,
    "CRAWL_STALE": OutOfStep,
    "CRAWL_DEPOSED": OutOfStep,
}


class Exchange(NamedTuple):
    nodes: list[str]
    stop: Stop | None
    """Set once the dump is complete."""
    paced: bool
    capped: bool
    """With a rate or a cap on those in flight, each request needs Redis's leave."""
    paused_seconds: float
    leader: str
    workers: int
    halt: str
    """Why the leader wants all nodes back. Empty if it does not."""
    requests: int
    """Of the whole fleet."""


class RequestCounts(NamedTuple):
    """One worker's totals."""

    requests: int = 0
    errors: int = 0


class Advance(NamedTuple):
    batches: list[bytes]
    waiting: int
    claimed: int
    requests: int
    permits: int


class Snapshot(NamedTuple):
    job: dict[str, bytes]
    workers: list[bytes]
    leader: str
    paused_seconds: float
    pause_reason: str


@cache
def _script(name: str) -> tuple[str, str]:
    folder = files("crawler.fleet.shared") / "scripts"
    parts = [(folder / f"{part}.lua").read_text("utf-8") for part in ("prelude", name)]
    source = "\n".join([f"local {', '.join(keys.PARTS)} = unpack(KEYS)", *parts])
    return source, sha1(source.encode(), usedforsecurity=False).hexdigest()


class Frontier:
    """One caller's handle. Every method but `inspect` and `publish` may raise `OutOfStep`."""

    def __init__(self, client: Redis, name: str, job_id: str = "", worker: str = "") -> None:
        self.client = client
        self.name = name
        self.worker = worker
        self.channel = keys.channel(job_id)
        names = [keys.key(name, part) for part in keys.PARTS]
        common = (str(len(names)), *names, job_id, self.channel, worker)
        self._common = [text.encode() for text in common]
        self._token = ""

    def for_new_term(self) -> Self:
        """Return a handle with a token of its own, which the leader's methods need."""
        handle = copy(self)
        handle._token = uuid4().hex
        return handle

    async def inspect(self) -> Snapshot:
        job, workers, leader, paused, reason = await self._run("inspect")
        fields = dict(zip(map(bytes.decode, job[::2]), job[1::2], strict=True))
        return Snapshot(fields, workers, leader.decode(), paused / 1000, reason.decode())

    async def publish(
        self, job: Job, spent: Cost, mode: Literal["resume", "replace", "restore"]
    ) -> bool:
        """Put the job into Redis, and return whether that was allowed.

        `resume` keeps what Redis holds of this job; `restore` fills only an empty place.
        """
        limits = job.rate or 0, job.max_in_flight or 0
        counters = {
            "requests": spent.requests,
            "permits": spent.requests + spent.unconfirmed,
            "errors": spent.retries,
            "pauses": spent.pauses,
            "paused_ms": _ms(spent.paused_seconds),
        }
        pairs: list[Any] = [part for pair in counters.items() for part in pair]
        return bool(await self._run("publish", msgspec.json.encode(job), *limits, mode, *pairs))

    async def finish(self, stop: Stop) -> None:
        await self._run("finish", msgspec.json.encode(stop), _FINISHED_KEYS_SECONDS)

    async def show(self, look: Interim) -> None:
        await self._run("show", msgspec.json.encode(look))

    async def free(self) -> None:
        await self._run("free")

    async def join(
        self,
        description: bytes,
        *,
        lease: float,
        turn: int,
        counts: RequestCounts,
        told: RequestCounts,
        heard: int,
        held: Sequence[str],
    ) -> None:
        """Enter the worker with the nodes that it holds.

        `turn`, `told` and `heard` are from the last exchange that Redis confirmed.
        """
        await self._run("join", description, _ms(lease), turn, *counts, *told, heard, *held)

    async def exchange(
        self,
        *,
        turn: int,
        lease: float,
        idle: int,
        wanted: int,
        counts: RequestCounts,
        description: bytes,
        batch: bytes,
        answered: Sequence[str],
    ) -> Exchange:
        """Store answers and claim nodes. `description` is empty unless it has changed."""
        numbers = (turn, _ms(lease), idle, wanted, *counts)
        nodes, stop, rate, cap, paused, leader, workers, halt, requests = await self._run(
            "exchange", *numbers, description, batch, *answered
        )
        return Exchange(
            nodes=[node.decode() for node in nodes],
            stop=msgspec.json.decode(stop, type=Stop) if stop else None,
            paced=rate != b"0",
            capped=cap != b"0",
            paused_seconds=paused / 1000,
            leader=leader.decode(),
            workers=workers,
            halt=halt.decode(),
            requests=requests,
        )

    async def count(self, counts: RequestCounts) -> None:
        await self._run("count", *counts)

    async def leave(self, counts: RequestCounts) -> None:
        await self._run("leave", *counts)

    async def acquire(self) -> bool:
        return bool(await self._run("acquire", self._token))

    async def confirm(self) -> None:
        await self._run("confirm", self._token)

    async def reset(self) -> None:
        await self._run("reset", self._token)

    async def remember(self, nodes: Sequence[str]) -> None:
        await self._run("remember", self._token, *nodes)

    async def advance(
        self,
        *,
        turn: int,
        saved: int,
        unsaved: int,
        progress: bytes,
        granted: int,
        halt: str,
        nodes: Sequence[str],
    ) -> Advance:
        """Hand out nodes, and return new answers.

        `saved` batches are dropped, and the next `unsaved` are not sent again.
        """
        state = turn, saved, unsaved, progress, granted, halt
        return Advance(*await self._run("advance", self._token, *state, *nodes))

    async def admit(self, flying: int, permit: int) -> tuple[bool, float]:
        """Return whether a request may go, and the seconds until then or to a pause's end."""
        admitted, wait = await self._run("admit", flying, permit)
        return bool(admitted), wait / 1000

    async def land(self, flying: int) -> None:
        await self._run("land", flying)

    async def pause(self, seconds: float, reason: str) -> bool:
        return bool(await self._run("pause", _ms(seconds), reason))

    async def swap(self, name: str, old: str, new: str, initial: str) -> str:
        return str((await self._run("swap", name, old, new, initial)).decode())

    async def _run(self, script: str, *arguments: str | bytes | float) -> Any:
        source, digest = _script(script)
        execute: Any = self.client.execute_command
        try:
            try:
                return await execute("EVALSHA", digest, *self._common, *arguments)
            except NoScriptError:
                return await execute("EVAL", source, *self._common, *arguments)
        except ResponseError as error:
            for word, signal in _SIGNALS.items():
                if word in str(error):
                    raise signal(word) from None
            if is_failover(error):
                # Open connections stay with the demoted server; new ones may reach its successor.
                await self.client.connection_pool.disconnect(inuse_connections=False)
                raise ConnectionLost(str(error)) from None
            raise


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
