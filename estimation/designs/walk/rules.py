"""Random walks: simple (RW), non-backtracking (NBRW) and Metropolis-Hastings (MHRW).

Walkers take turns. In its turn a walker moves through fetched nodes for free, until it proposes a
node whose answer no turn has waited for. Every step is kept, repeats and rejections too. A walker
that proposes an unavailable node stays put for that step, which keeps the stationary weights exact.

Once the budget is spent, only the turns already in line are taken. The steps are thus the first
steps of any larger budget, and a finished crawl can be extended.
"""

from array import array
from bisect import bisect_right
from collections import deque
from collections.abc import Generator, Sequence
from itertools import accumulate
from math import floor, log1p
from typing import Literal

from estimation.ledgers.draws import Uniform
from estimation.ledgers.nodes import Ledger, Node, Rules
from estimation.model.settings import Settings

Move = Literal["any", "onward", "metropolis"]

STEPS_PER_NODE = 2_000
SPARE_STEPS = 1_000_000
"""A walk ends after `SPARE_STEPS + STEPS_PER_NODE * nodes asked for` steps."""

_FREE_STEPS_BETWEEN_CHECKS = 1_000
_NOWHERE = -1


def walk_from_starts(
    ledger: Ledger[Node], move: Move, starts: list[Node], walkers: int, uniform: Uniform
) -> Rules:
    ledger.ask(starts)
    usable = yield from _tickets_with_neighbors(ledger)
    origins = [usable[walker % len(usable)] for walker in range(walkers if usable else 0)]
    return (yield from walk(ledger, move, origins, uniform))


def calibration_walk(ledger: Ledger[Node], settings: Settings, uniform: Uniform) -> Rules:
    """Walk on from the nodes that a traversal has fetched."""
    usable = yield from _tickets_with_neighbors(ledger)
    ledger.calibration_start = len(ledger.nodes)
    ledger.budget = len(ledger.nodes) + settings.calibrate
    places = range(settings.walkers if usable else 0)
    # In proportion to degree, which is how a walk that has long been running meets these nodes.
    ends = list(accumulate(len(ledger.lists[ticket]) for ticket in usable))
    origins = [usable[bisect_right(ends, int(uniform() * ends[-1]))] for _ in places]
    return (yield from walk(ledger, "onward", origins, uniform))


def _tickets_with_neighbors(ledger: Ledger[Node]) -> Generator[None, None, list[int]]:
    yield from ledger.wait_for(len(ledger.nodes) - 1)
    return [ticket for ticket, neighbors in enumerate(ledger.lists) if neighbors]


def walk(ledger: Ledger[Node], move: Move, starts: Sequence[int], uniform: Uniform) -> Rules:
    """Run one walker from each of these tickets, which have neighbours. No answer may be due."""
    # This loop is the whole cost of a simulated walk, hence the locals and the inlined `ask`.
    nodes, tickets, lists, steps = ledger.nodes, ledger.tickets, ledger.lists, ledger.steps
    parents, depths, budget = ledger.parents, ledger.depths, ledger.budget
    metropolis, non_backtracking = move == "metropolis", move == "onward"
    walkers = len(starts)
    turns = deque((walker, _NOWHERE, ticket) for walker, ticket in enumerate(starts))
    asked = len(nodes)
    # The highest ticket that a turn has waited for. Later answers may have come too, by chance.
    awaited = asked - 1
    spent = False
    steps_taken = 0

    while turns:
        walker, here, proposed = turns.popleft()
        if proposed > awaited:
            awaited = proposed
            while proposed >= len(lists):
                yield
        next_check = steps_taken + _FREE_STEPS_BETWEEN_CHECKS
        while True:
            neighbors = lists[proposed]
            degree = len(neighbors)
            if degree and (
                not metropolis or here == _NOWHERE or uniform() * degree < len(lists[here])
            ):
                came_by, here = here, proposed
            else:
                came_by, neighbors = proposed, lists[here]
                if metropolis and degree and len(neighbors) == 1:
                    # A leaf has one proposal only, so its run of rejections is geometric.
                    stay = 1 + floor(log1p(-uniform()) / log1p(-1 / degree))
                    steps.extend(array("q", [here * walkers + walker]) * stay)
                    steps_taken += stay
                    here, neighbors = proposed, lists[proposed]
                degree = len(neighbors)
            steps.append(here * walkers + walker)
            steps_taken += 1

            if steps_taken > next_check:
                yield  # Lets the driver save these steps and keep its lease.
                if spent or steps_taken > SPARE_STEPS + STEPS_PER_NODE * asked:
                    return "steps" if ledger.room else "budget"
                searched = yield from _search_for_unasked(ledger, here)
                if searched is None:
                    break
                next_check = steps_taken + max(searched, _FREE_STEPS_BETWEEN_CHECKS)

            place = floor(uniform() * degree)
            node = neighbors[place]
            if non_backtracking and degree > 1 and came_by != _NOWHERE and node == nodes[came_by]:
                node = neighbors[(place + 1 + floor(uniform() * (degree - 1))) % degree]
            proposed = tickets.setdefault(node, asked)
            if proposed <= awaited:
                continue
            if proposed == budget:
                del tickets[node]
                spent = True
            elif proposed == asked:
                asked += 1
                nodes.append(node)
                parents.append(here)
                depths.append(depths[here] + 1)
            if not spent:
                turns.append((walker, here, proposed))
            break
    return "budget" if spent else "exhausted"


def _search_for_unasked(ledger: Ledger[Node], origin: int) -> Generator[None, None, int | None]:
    """The number of links searched to find an unasked node, or None if none can be reached."""
    seen = {origin}
    queue = [origin]
    searched = 0
    for ticket in queue:
        yield from ledger.wait_for(ticket)
        for node in ledger.lists[ticket]:
            searched += 1
            found = ledger.tickets.get(node)
            if found is None:
                return searched
            if found not in seen:
                seen.add(found)
                queue.append(found)
    return None
