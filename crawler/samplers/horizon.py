"""A depth limit that counts hops from the start, whatever path a traversal took."""

from collections.abc import Generator, Sequence
from typing import Generic

from crawler.samplers.ledger import NO_PARENT, Ledger, Node, Rules


class Horizon(Generic[Node]):
    """Which nodes a traversal may still leave.

    All but BFS can reach a node by a detour, and would then stop short of its neighbours. So when
    one runs out of links, `reopen` finds the nodes that are nearer than they seemed. A depth in the
    ledger is the shortest path known at the time of asking, and is never rewritten.
    """

    def __init__(self, ledger: Ledger[Node], max_depth: int | None) -> None:
        self._ledger = ledger
        self._max_depth = max_depth
        self._hops: dict[int, int] = {}

    def is_inside(self, ticket: int) -> bool:
        if self._max_depth is None:
            return True
        return self._hops.get(ticket, self._ledger.depths[ticket]) < self._max_depth

    def follow(self, nodes: Sequence[Node], parent: int) -> None:
        depths = self._ledger.depths
        first = len(depths)
        self._ledger.ask(nodes, parent)
        if parent in self._hops:
            depths[first:] = [self._hops[parent] + 1] * (len(depths) - first)

    def reopen(self) -> Generator[None, None, list[int]]:
        """The tickets inside the limit, by the links now known, that have unasked neighbours."""
        ledger = self._ledger
        if self._max_depth is None or not ledger.room:
            return []
        yield from ledger.wait_for(len(ledger.nodes) - 1)
        queue = [ticket for ticket, parent in enumerate(ledger.parents) if parent == NO_PARENT]
        hops = self._hops = dict.fromkeys(queue, 0)
        for ticket in queue:
            for found in map(ledger.tickets.get, ledger.lists[ticket]):
                if found is not None and found not in hops:
                    hops[found] = hops[ticket] + 1
                    queue.append(found)
        return [one for one in queue if self.is_inside(one) and ledger.unasked_neighbors(one)]

    def why_ended(self) -> Rules:
        ledger = self._ledger
        if not ledger.room:
            return "budget"
        for ticket in range(len(ledger.nodes)):
            if not self.is_inside(ticket):
                yield from ledger.wait_for(ticket)
                if ledger.unasked_neighbors(ticket):
                    return "depth"
        return "exhausted"
