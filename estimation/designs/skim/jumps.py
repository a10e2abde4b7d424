"""Uniformly drawn nodes, and how often it pays to jump to one."""

from collections import deque
from itertools import islice
from statistics import median
from typing import Generic

from estimation.designs.skim.reader import EMPTY, Reader, Slot, Waiting
from estimation.ledgers.calls import Call
from estimation.ledgers.draws import Uniform
from estimation.ledgers.nodes import Node
from estimation.model.offers import Offers, RandomOffer

_FIRST_DRAWS = 15
_MOST_FIRST_CALLS = 100
_MOST_TRIES = 20_000


class Draws(Generic[Node]):
    def __init__(self, reader: Reader[Node], offers: Offers, uniform: Uniform) -> None:
        self._reader, self._offers, self._uniform = reader, offers, uniform
        self._offer = offers.random or RandomOffer()
        self._spare: deque[Slot[Node]] = deque()
        self._calls = 0

    def jump_weight(self) -> Waiting[float]:
        """Return each node's slots for jumps: a typical degree, less where draws are dear."""
        found: list[Slot[Node]] = []
        while self._offers.random and len(found) < _FIRST_DRAWS and self._calls < _MOST_FIRST_CALLS:
            if slot := (yield from self._try()):
                found.append(slot)
        if not found:
            return 0.0
        cost = max(self._calls / (len(found) + len(self._spare)), 0.25)
        self._spare.extendleft(found)
        degrees = [sum(self._reader.counts(node) or ()) for node, *_ in found if node is not None]
        return round(max(median(degrees), 1) / cost, 4)

    def next(self) -> Waiting[Slot[Node]]:
        for _ in range(_MOST_TRIES):
            if slot := (yield from self._try()):
                return slot
        return EMPTY

    def _try(self) -> Waiting[Slot[Node] | None]:
        reader = self._reader
        if not self._spare:
            numbers = [int(self._uniform() * 2**31)]
            if self._offer.ids:
                first, last = self._offer.ids
                numbers += [
                    first + int(self._uniform() * (last - first + 1))
                    for _ in range(self._offer.size)
                ]
            self._calls += 1
            yield (ticket := reader.ask(Call("draw", numbers=tuple(numbers))))
            drawn = enumerate(reader.entries(ticket))
            self._spare += (
                (node, ticket, place, place + 1) for place, node in drawn if node is not None
            )
        if not self._spare:
            return None
        slot = self._spare.popleft()
        node = slot[0]
        assert node is not None
        if not reader.profile(node):
            fellows = [fellow for fellow, *_ in islice(self._spare, self._offers.batch - 1)]
            yield from reader.profiles([node, *fellows])
        return None if reader.counts(node) is None else slot
