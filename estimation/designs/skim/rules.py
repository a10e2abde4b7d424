"""A skim walk's walkers take turns, each until it needs an answer that no turn has waited for."""

from collections import deque
from collections.abc import Generator
from random import Random

from estimation.designs.skim.ground import Ground
from estimation.designs.skim.reader import BATCH, Reader, Result, Waiting
from estimation.designs.skim.walker import Walkers
from estimation.ledgers.calls import CallLedger
from estimation.ledgers.nodes import Node, Rules
from estimation.model.call_log import NONE
from estimation.model.offers import Offers
from estimation.model.settings import Settings

_MOST_NEIGHBORS_TRIED = 20
_FREE_STEPS_IN_A_TURN = 200
_IDLE_STEPS = 20_000
_IDLE_STEPS_PER_NODE = 30
"""The walk ends when it has gone this long without needing a request."""


def skim(ledger: CallLedger[Node], settings: Settings, offers: Offers, starts: list[Node]) -> Rules:
    """Run a skim walk into the ledger, and return why it ended."""
    walkers = Walkers(ledger, offers, Random(settings.seed).random)
    origins = yield from _alone(ledger, walkers.reader, _prepare(ledger, walkers, offers, starts))
    if not origins:
        return "exhausted"
    walks = [walkers.walk(it, origins[it % len(origins)]) for it in range(settings.walkers)]
    return (yield from _take_turns(ledger, walkers, walks, settings.budget))


def _take_turns(
    ledger: CallLedger[Node], walkers: Walkers[Node], walks: list[Waiting[None]], budget: int
) -> Rules:
    """Resume each walk in turn. One that waits for a batch is parked until a call goes out."""
    reader, ground = walkers.reader, walkers.ground
    turns = deque((walk, NONE) for walk in walks)
    parked: list[Waiting[None]] = []
    idle_steps = calls = 0
    while turns:
        walker, ticket = turns.popleft()
        if ticket > reader.awaited:
            yield from _wait(ledger, reader, ticket)
        ticket, steps = _free_steps(walker, ground, budget)
        idle_steps += steps
        if ticket == NONE:
            if len(ground.entered) >= budget:
                return "budget"
            yield  # Lets the driver save these steps and keep its lease.
        if ticket == BATCH:
            parked.append(walker)
        else:
            turns.append((walker, ticket))
        if not turns or idle_steps >= _FREE_STEPS_IN_A_TURN:
            reader.send_batches(1)
        if len(ledger.calls) > calls:
            idle_steps, calls = 0, len(ledger.calls)
            turns += ((walker, NONE) for walker in parked)
            parked.clear()
        elif idle_steps > _IDLE_STEPS + _IDLE_STEPS_PER_NODE * len(ground.entered):
            if ground.checks_all:
                return "exhausted" if ground.is_all_read() else "steps"
            idle_steps, ground.checks_all = 0, True
    return "exhausted"


def _free_steps(walk: Waiting[None], ground: Ground[Node], budget: int) -> tuple[int, int]:
    """Take one turn. Return the ticket that the walk now waits for or NONE, and the steps taken."""
    for steps in range(_FREE_STEPS_IN_A_TURN):
        if (ticket := next(walk)) != NONE:
            return ticket, steps
        if len(ground.entered) >= budget:
            return NONE, steps + 1
    return NONE, _FREE_STEPS_IN_A_TURN


def _prepare(
    ledger: CallLedger[Node], walkers: Walkers[Node], offers: Offers, starts: list[Node]
) -> Waiting[list[Node]]:
    """Return where walkers begin: each start that they can leave, and a neighbour of each trap."""
    reader = walkers.reader
    yield from reader.profiles(starts)
    ledger.jump_weight = yield from walkers.draws.jump_weight()

    def can_be_left(node: Node) -> Waiting[bool]:
        yield from reader.profiles([node])
        counts = reader.counts(node)
        if counts is None or offers.is_hub(counts) or not (any(counts) or ledger.jump_weight):
            return False
        if not (yield from walkers.ground.test(node)):
            return False
        for role in range(len(counts)):
            yield from walkers.ground.look_for_trap(node, role)
        return node not in walkers.ground.traps

    origins = []
    for start in starts:
        if (yield from can_be_left(start)):
            origins.append(start)
        elif start in walkers.ground.traps:
            for node in (yield from _first_entries(reader, start))[:_MOST_NEIGHBORS_TRIED]:
                if (yield from can_be_left(node)):
                    origins.append(node)
                    break
    return origins


def _first_entries(reader: Reader[Node], node: Node) -> Waiting[list[Node]]:
    entries: list[Node | None] = []
    for role, count in enumerate(reader.counts(node) or ()):
        if count:
            entries += yield from reader.first_page(node, role, count)
    return [entry for entry in entries if entry is not None]


def _alone(
    ledger: CallLedger[Node], reader: Reader[Node], program: Waiting[Result]
) -> Generator[None, None, Result]:
    """Run one program to its end, with no other to share batches with, and return its result."""
    try:
        while True:
            if (ticket := next(program)) == BATCH:
                reader.send_batches(1)
            yield from _wait(ledger, reader, ticket)
    except StopIteration as ended:
        result: Result = ended.value
        return result


def _wait(
    ledger: CallLedger[Node], reader: Reader[Node], ticket: int
) -> Generator[None, None, None]:
    while ticket >= ledger.answered:
        yield
    reader.awaited = max(reader.awaited, ticket)
