"""A worker's concurrent fetches: nodes go in, records come out."""

import asyncio
from collections import deque
from collections.abc import Iterable

from crawler.backends.base import Backend
from crawler.event_loop import Signal
from crawler.fleet.shared.gate import start_meter
from crawler.fleet.shared.records import Packer, Record


class Fetcher:
    """Keeps up to two further nodes ready for each connection, so that none waits for Redis."""

    def __init__(
        self, backend: Backend, pack: Packer, concurrency: int, needs_exchange: Signal
    ) -> None:
        self._pack = pack
        self._backend, self.concurrency, self._needs_exchange = backend, concurrency, needs_exchange
        self._queue: deque[str] = deque()
        self._sleepers: list[asyncio.Future[None]] = []
        self._abandoned: set[asyncio.Task[None]] = set()
        self.fetching: dict[asyncio.Task[None], str] = {}
        self.finished: list[Record] = []
        """The caller removes records once Redis has them."""

    @property
    def has_nodes(self) -> bool:
        return bool(self.fetching or self._queue)

    @property
    def idle(self) -> int:
        return max(self.concurrency - len(self.fetching) - len(self._queue), 0)

    @property
    def wanted(self) -> int:
        return max(3 * self.concurrency - len(self.fetching) - len(self._queue), 0)

    @property
    def held(self) -> list[str]:
        """The nodes that will get an answer. An abandoned fetch may take a moment to end."""
        under_way = (node for task, node in self.fetching.items() if task not in self._abandoned)
        return [*under_way, *(record.node for record in self.finished)]

    def add(self, nodes: Iterable[str]) -> None:
        self._queue.extend(nodes)
        for _ in range(min(len(self._queue), len(self._sleepers))):
            if not (sleeper := self._sleepers.pop()).done():
                sleeper.set_result(None)

    def drop_queue(self) -> None:
        self._queue.clear()

    def abandon(self) -> None:
        """Give up the fetches under way. Their tasks go on with any nodes that are added later."""
        for task in self.fetching:
            self._abandoned.add(task)
            task.cancel()

    async def run_one(self) -> None:
        """Fetch one node after another, until cancelled or the backend gives up."""
        queue, fetching, fetch = self._queue, self.fetching, self._backend.fetch
        task, meter = asyncio.current_task(), start_meter()
        assert task
        while True:
            while not queue:
                self._sleepers.append(sleeper := asyncio.get_running_loop().create_future())
                await sleeper
            node = fetching[task] = queue.popleft()
            meter.requests = 0
            try:
                # No name keeps the answer: freeing it after the next fetch would miss the cache.
                self.finished.append(self._pack(node, await fetch(node), meter.requests))
            except asyncio.CancelledError:
                if task not in self._abandoned:
                    raise
                self._abandoned.remove(task)
                while task.uncancel():
                    pass
            finally:
                del fetching[task]
            if len(queue) <= self.concurrency:
                self._needs_exchange.set()
