"""Traversals: a node joins the sample when an edge is followed to it, and never again.

These are the queue disciplines of Algorithm 1 in Kurant, Markopoulou and Thiran (2011).
"""

from collections.abc import Callable, Generator, Sequence
from typing import Any, Generic

from estimation.ledgers.draws import Uniform, draw_distinct, shuffled
from estimation.ledgers.nodes import NO_PARENT, Ledger, Node, Rules
from estimation.model.settings import Settings

Discipline = Callable[[Ledger[Any], Settings, Uniform], Rules]

_BLIND_DRAWS = 4
"""Tries at an unvisited neighbour before DFS pays for listing them all."""


def breadth_first(ledger: Ledger[Node], settings: Settings, uniform: Uniform) -> Rules:
    """Follow the oldest unfollowed edge."""
    ticket = 0
    while ledger.room and ticket < len(ledger.nodes):
        if ledger.depths[ticket] == settings.max_depth:
            break
        if ticket >= len(ledger.lists):
            yield from ledger.wait_for(ticket)
        if fresh := ledger.unasked_neighbors(ticket):
            ledger.ask(shuffled(fresh, uniform), ticket)
        ticket += 1
    return (yield from Horizon(ledger, settings.max_depth).why_ended())


def depth_first(ledger: Ledger[Node], settings: Settings, uniform: Uniform) -> Rules:
    """Follow the newest unfollowed edge.

    A node is marked when it is entered. Marking it when it is first seen gives another bias.
    """
    horizon = Horizon(ledger, settings.max_depth)
    path = list(reversed(range(len(ledger.nodes))))
    listed: dict[int, list[Node]] = {}

    def next_unvisited(ticket: int) -> list[Node]:
        if ticket not in listed:
            neighbors = ledger.lists[ticket]
            for _ in range(_BLIND_DRAWS if neighbors else 0):
                node = neighbors[int(uniform() * len(neighbors))]
                if node not in ledger.tickets:
                    return [node]
            listed[ticket] = shuffled(ledger.unasked_neighbors(ticket), uniform)
        while listed[ticket]:
            node = listed[ticket].pop()
            if node not in ledger.tickets:
                return [node]
        del listed[ticket]
        return []

    while ledger.room and path:
        ticket = path[-1]
        found = []
        if horizon.is_inside(ticket):
            yield from ledger.wait_for(ticket)
            found = next_unvisited(ticket)
        if found:
            path.append(len(ledger.nodes))
            horizon.follow(found, ticket)
        else:
            path.pop()
            path = path or (yield from horizon.reopen())
    return (yield from horizon.why_ended())


def forest_fire(ledger: Ledger[Node], settings: Settings, uniform: Uniform) -> Rules:
    """Like BFS, but follow each edge only with `burn_probability`."""

    def choose(ticket: int) -> list[Node]:
        fresh = ledger.unasked_neighbors(ticket)
        return shuffled([node for node in fresh if uniform() < settings.burn_probability], uniform)

    return _spread(ledger, settings, uniform, choose)


def snowball(ledger: Ledger[Node], settings: Settings, uniform: Uniform) -> Rules:
    """Like BFS, but draw `names` of all the neighbours, visited or not, and follow only those."""

    def choose(ticket: int) -> list[Node]:
        named = draw_distinct(ledger.lists[ticket], settings.names, uniform)
        return [node for node in named if node not in ledger.tickets]

    return _spread(ledger, settings, uniform, choose)


def _spread(
    ledger: Ledger[Node], settings: Settings, uniform: Uniform, choose: Callable[[int], list[Node]]
) -> Rules:
    """Expand nodes in order, and revive the process from a random one whenever it dies out."""
    horizon = Horizon(ledger, settings.max_depth)
    revivable: list[int] = []
    # How far each list is known to hold only visited nodes, so that no hub is scanned twice.
    scanned: dict[int, int] = {}

    def has_unvisited(ticket: int) -> bool:
        neighbors = ledger.lists[ticket]
        for place in range(scanned.pop(ticket, 0), len(neighbors)):
            if neighbors[place] not in ledger.tickets:
                scanned[ticket] = place
                return True
        return False

    expanded = 0
    while ledger.room:
        if expanded < len(ledger.nodes):
            ticket = expanded
            expanded += 1
            if not horizon.is_inside(ticket):
                continue
            yield from ledger.wait_for(ticket)
            revivable.append(ticket)
        else:
            revivable = revivable or (yield from horizon.reopen())
            if not revivable:
                break
            place = int(uniform() * len(revivable))
            ticket = revivable[place]
            if not has_unvisited(ticket):
                revivable[place] = revivable[-1]
                revivable.pop()
                continue
        if chosen := choose(ticket):
            horizon.follow(chosen, ticket)
    return (yield from horizon.why_ended())


class Horizon(Generic[Node]):
    """Which nodes a traversal may still leave: a depth limit that counts hops from the start.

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
