"""The leader's routine: tickets out to Redis, answers in, and saves in between."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Container, Sequence

import msgspec

from crawler.event_loop import Signal
from crawler.fleet.leader.limits import Limits
from crawler.fleet.leader.saving import Saver
from crawler.fleet.shared.frontier import (
    MAX_ANSWER_BATCHES,
    MAX_BATCH,
    Advance,
    Frontier,
    OutOfStep,
)
from crawler.fleet.shared.records import decode_records
from crawler.fleet.shared.status import Progress
from estimation.model.manifest import Stop, StopReason

_FRONTIER_LENGTH = 4_096
"""Enough to keep workers busy while the leader is not. Further tickets wait in its memory."""
_BUSY_POLL_SECONDS = 0.05
_IDLE_POLL_SECONDS = 0.25
_RULES_SECONDS = 0.01
"""The rules share the event loop with this worker's fetches."""
_REPLAY_SECONDS = 0.2
_READING_SECONDS = 0.2
_WINDOW_SECONDS = 30


class Dispatch:
    """Serves one `Sampling`. Every method may raise `OutOfStep`."""

    def __init__(
        self, frontier: Frontier, saver: Saver, limits: Limits, answers_came: Signal
    ) -> None:
        self._frontier, self._answers_came = frontier, answers_came
        self._saver, self._limits, self.sampling = saver, limits, saver.sampling
        self._calls = 0
        self._batches_saved = self._batches_read = self._batches_dropped = 0
        self._saving: asyncio.Task[None] | None = None
        self._batches_being_saved = 0
        self._gauge: _Gauge | None = None
        self._reply = Advance([], 0, 0, 0, 0)
        self._busy = True
        self.halt = ""
        """Once set, why the workers are to give back their nodes and take no more."""

    @property
    def requests(self) -> int:
        return self._reply.requests

    @property
    def at_rest(self) -> bool:
        """Whether no worker holds a node, and the rules have used every answer."""
        more = len(self._reply.batches) == MAX_ANSWER_BATCHES
        return not (self._reply.claimed or more or self._busy or self._saver.pressing)

    async def begin(self, *, until: Callable[[], bool]) -> bool:
        """Replay the dump and rebuild Redis from it. Returns False if `until` cut that short."""
        sampling = self.sampling
        while sampling.replaying:
            if until():
                return False
            await asyncio.to_thread(sampling.advance, _REPLAY_SECONDS)
            if sampling.must_save:
                await self._saver.save_steps()
        sampling.receive(self._saver.inherited)
        self._saver.inherited.clear()
        await self._frontier.reset()
        for first in range(0, sampling.answered, MAX_BATCH):
            saved = sampling.keys[first : min(first + MAX_BATCH, sampling.answered)]
            await self._frontier.remember(saved)
        # Answers that an earlier leader left in Redis must be known before any ticket goes out.
        await self.drain()
        self._gauge = _Gauge()  # They say nothing of the present rate.
        return True

    async def turn(self, *, issuing: bool = True) -> None:
        """Hand out the next tickets or else wait for news, and run the rules on what has come."""
        sampling, reply = self.sampling, self._reply
        await self._save_when_due()
        nodes = []
        if issuing:
            room = max(_FRONTIER_LENGTH, 2 * reply.claimed) - reply.waiting
            reach = self._limits.reach(sampling.answered, sampling.dearest)
            nodes = sampling.issue(min(room, MAX_BATCH), reach)
        if not (nodes or self._busy or len(reply.batches) == MAX_ANSWER_BATCHES):
            poll = _BUSY_POLL_SECONDS if self.halt else _IDLE_POLL_SECONDS
            await self._answers_came.wait_at_most(poll)
        self._answers_came.clear()
        reply = await self._advance(nodes)
        if not (reply.batches or reply.waiting or reply.claimed) and sampling.awaits_worker:
            raise OutOfStep("Redis has lost a node")
        self._busy = sampling.advance(_RULES_SECONDS)
        if reply.waiting > _FRONTIER_LENGTH / 2 and not (self._busy or self._limits.grant_is_due):
            await asyncio.sleep(_BUSY_POLL_SECONDS)

    async def drain(self) -> None:
        """Take in all answers that Redis holds. This ends, since no ticket goes out meanwhile."""
        while len((await self._advance()).batches) == MAX_ANSWER_BATCHES:
            pass
        self.sampling.advance(_REPLAY_SECONDS)

    async def save_last(
        self, limit: StopReason | None = None, lies: Container[str] = ()
    ) -> Stop | None:
        if self._saving:
            await self._saving
        return await self._saver.save_last(limit, lies)

    async def look(self) -> None:
        if self._saving:
            await self._saving
        await self._saver.look()
        self._busy = True

    async def drop(self, lies: Container[str]) -> None:
        """Remove these answers from the dump's held ones and from Redis. This ends the dispatch."""
        await self.save_last(None, lies)
        self._batches_saved = self._batches_read
        await self._advance()

    async def close(self) -> None:
        if self._saving:
            await asyncio.gather(self._saving, return_exceptions=True)
        self.sampling.close()

    async def _advance(self, nodes: Sequence[str] = ()) -> Advance:
        saved = self._batches_saved
        self._reply = reply = await self._frontier.advance(
            turn=self._calls,
            saved=saved - self._batches_dropped,
            unsaved=self._batches_read - saved,
            progress=self._progress(),
            granted=self._limits.granted,
            halt=self.halt,
            nodes=nodes,
        )
        self._calls += 1
        self._batches_dropped = saved
        self._batches_read += len(reply.batches)
        self._limits.permits = reply.permits
        for batch in reply.batches:
            self.sampling.receive(decode_records(batch))
        return reply

    async def _save_when_due(self) -> None:
        if self._saving and (self._saving.done() or self._saver.pressing):
            await self._saving
            self._saving, self._batches_saved = None, self._batches_being_saved
        if self._saving is None and self._saver.due:
            self._busy |= self._saver.pressing  # The rules have stood still for this.
            self._saving, self._batches_being_saved = self._saver.begin(), self._batches_read
            self._saving.add_done_callback(lambda _: self._answers_came.set())

    def _progress(self) -> bytes:
        """Return the encoded progress for `status`, or nothing if the last report is recent."""
        if not (self._gauge and self._gauge.due):
            return b""
        node_rate, request_rate = self._gauge.read(self.sampling.nodes, self.requests)
        self._limits.requests_per_second = request_rate or 0
        progress = Progress(
            nodes=self.sampling.nodes,
            statuses=dict(self.sampling.statuses),
            nodes_per_second=node_rate,
            requests_per_second=request_rate,
            seconds=self._limits.seconds,
            look=self.sampling.looks[-1] if self.sampling.looks else None,
        )
        return msgspec.json.encode(progress)


class _Gauge:
    """Measures how fast a crawl has been going."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, int, int]] = deque()

    @property
    def due(self) -> bool:
        return not self._readings or time.monotonic() - self._readings[-1][0] >= _READING_SECONDS

    def read(self, nodes: int, requests: int) -> tuple[float | None, float | None]:
        """Return nodes and requests a second, given their totals."""
        now, readings = time.monotonic(), self._readings
        readings.append((now, nodes, requests))
        while now - readings[0][0] > _WINDOW_SECONDS:
            readings.popleft()
        then, nodes_then, requests_then = readings[0]
        if now == then:
            return None, None
        gains = nodes - nodes_then, requests - requests_then
        return round(gains[0] / (now - then), 3), round(gains[1] / (now - then), 3)
