"""One walker of a skim walk.

A node has a *slot* for each link that it declares, any spare ones of the margin, and `w` more for
jumps. A step draws a slot, so the walk visits nodes in proportion to their slots. It stays put if
the slot is empty or leads to a node that cannot be entered, which keeps those weights exact.
"""

from typing import Generic

from estimation.designs.skim.ground import Ground
from estimation.designs.skim.jumps import Draws
from estimation.designs.skim.reader import Reader, Slot, Waiting
from estimation.ledgers.calls import CallLedger
from estimation.ledgers.draws import Uniform
from estimation.ledgers.nodes import Node
from estimation.model.call_log import AT_HUB, MOVED, NONE, STAYED
from estimation.model.offers import Offers

_LONG_LIST = 64
"""In a shorter list, slots are too few to be spread evenly over its thousandths."""
JUMP = -1
"""In place of a list."""

Choice = tuple[int, int, Slot[Node]]
"""A slot that was drawn: its list or JUMP, its number among the node's slots, and what it holds."""


class Walkers(Generic[Node]):
    """What all walkers share. `walk` is each one's program."""

    def __init__(self, ledger: CallLedger[Node], offers: Offers, uniform: Uniform) -> None:
        self._ledger, self._offers, self._uniform = ledger, offers, uniform
        self.reader = Reader(ledger, offers)
        self.draws = Draws(self.reader, offers, uniform)
        self.ground = Ground(self.reader)
        self._shows_profiles = [offer.profiles for offer in offers.lists] or [False]
        self._sees_many = [shows or offers.batch > 1 for shows in self._shows_profiles]
        """For each list, whether a step can see more profiles than the drawn slot's."""
        self._has_hubs = any(offer.longest for offer in offers.lists)
        self._counts = self.reader.known_counts
        self._known_parts: set[tuple[int, int]] = set()
        """Of pages, those whose profiles have all come. Walkers return to them many times."""

    def walk(self, walker: int, here: Node) -> Waiting[None]:
        """Take steps from `here` for as long as the caller resumes, and yield NONE after each."""
        ledger, margin = self._ledger, self.reader.margin
        ledger.path.append(here)
        ledger.steps.extend((walker, NONE, 0, 1, 1, NONE, MOVED, margin.percent, margin.least))
        self.ground.entered.add(here)
        choice = yield from self.choose(here, None, None)
        while choice:
            role, number, (node, source, place, slots) = choice
            stride, position = slots, NONE
            if role != JUMP:
                if source != NONE and self._sees_many[role]:
                    stride = yield from self._read_profiles(role, source, place, slots)
                if stride > 1 or slots < self._counts[here][role]:
                    position = _position(self._counts[here], role, number)
            outcome, onward = yield from self._arrive(node, role, here)
            if node is not None and onward:
                here = node
            ledger.path.append(here)
            ledger.steps.extend(
                (
                    walker,
                    source,
                    place,
                    slots,
                    stride,
                    position,
                    outcome,
                    margin.percent,
                    margin.least,
                )
            )
            yield NONE
            choice = onward or (yield from self.choose(here, role, None, number))

    def choose(
        self, node: Node, role: int | None, came_from: Node | None, came_by: int = NONE
    ) -> Waiting[Choice[Node] | None]:
        """Return the node's next slot, or None if the node turns out to be closed or a trap.

        The walker came by a jump, or by a link of the list `role` that is known by its other end
        or by its number. Each slot is left as often as it is come by, and within that rule the
        walker avoids going back: it takes the same link only if there is no other, and jumps twice
        in a row as seldom as it can.
        """
        ground, counts = self.ground, self._counts[node]
        if (is_open := ground.is_open.get(node)) is False:
            return None
        degree, by_link = sum(counts), role is not None and role != JUMP
        jumps = self._ledger.jump_weight > 0 and self._draw_jump(degree, by_link)
        turns_round = degree == 1 and by_link and came_from is not None
        if jumps or turns_round:
            if not is_open and ground.is_check_due(node) and not (yield from ground.test(node)):
                return None
            if jumps:
                return JUMP, NONE, (yield from self.draws.next())
            return role or 0, 0, (came_from, NONE, 0, 1)
        choice = yield from self._draw_link(node, counts, role, came_from, came_by)
        drawn, _, slot = choice
        if slot[0] is not None:
            ground.is_open.setdefault(node, True)
        elif not (is_open or (yield from ground.test(node))):
            return None
        if slot[0] is None and (yield from ground.is_trap(node, drawn, slot)):
            return None
        return choice

    def _draw_jump(self, degree: int, by_link: bool) -> bool:
        """Return whether to jump. Links and jumps alternate as often as their slots allow."""
        weight = self._ledger.jump_weight
        alternates = self._uniform() * (degree if by_link else weight) < min(weight, degree)
        return alternates == by_link

    def _draw_link(
        self,
        node: Node,
        counts: tuple[int, ...],
        role: int | None,
        came_from: Node | None,
        came_by: int,
    ) -> Waiting[Choice[Node]]:
        """Return a uniformly drawn link other than the one that led here, if there is another.

        Where that link's number is unknown, it shows only by being drawn. So a second draw follows.
        """
        degree = sum(counts)
        if role is not None and role != JUMP and counts[role] == 1:
            came_by = role * counts[0]
        while True:
            avoids = came_by != NONE and degree > 1
            number = int(self._uniform() * (degree - avoids))
            number += avoids and number >= came_by
            drawn = int(number >= counts[0])
            in_list = number - drawn * counts[0]
            slot = yield from self.reader.slot(node, drawn, in_list, counts[drawn])
            if avoids or drawn != role or came_from is None or slot[0] != came_from:
                return drawn, number, slot
            came_by, came_from = number, None

    def _read_profiles(self, role: int, source: int, place: int, slots: int) -> Waiting[int]:
        """Fetch the profiles that count beside the drawn slot's, and return the stride among them.

        The part of the page whose profiles count must not depend on the draw. It is spread evenly,
        since APIs list by age or fame.
        """
        page, batch = self._ledger.replies.page(source), self._offers.batch
        if self._shows_profiles[role] and len(page.lacking) <= batch:
            if page.lacking:
                yield from self.reader.profiles(page.lacking)
            return 1
        stride = -(-slots // batch)
        if batch > 1 and (source, first := place % stride) not in self._known_parts:
            yield from self.reader.profiles((page.entries or ())[first:slots:stride])
            self._known_parts.add((source, first))
        return stride

    def _arrive(
        self, node: Node | None, role: int, came_from: Node
    ) -> Waiting[tuple[int, Choice[Node] | None]]:
        """Try to enter a slot's node. Return the step's outcome, and the next slot if it moved."""
        if node is None:
            return STAYED, None
        if (counts := self.reader.counts(node)) is None:
            yield from self.reader.profiles([node])
            if (counts := self.reader.counts(node)) is None:
                return STAYED, None
        ground = self.ground
        if (
            self._has_hubs and self._offers.is_hub(self.reader.declared(node))
        ) or node in ground.traps:
            return AT_HUB, None
        back = JUMP if role == JUMP else len(counts) - 1 - role
        if back != JUMP and not counts[back]:
            self.reader.measure(node, back, 1)
            return STAYED, None
        if onward := (yield from self.choose(node, back, came_from)):
            ground.entered.add(node)
            return MOVED, onward
        return AT_HUB if node in ground.traps else STAYED, None


def _position(counts: tuple[int, ...], role: int, number: int) -> int:
    """Return how far down its list a slot lies, in thousandths, or NONE if the list is short."""
    if counts[role] < _LONG_LIST:
        return NONE
    return int(1000 * (number - role * counts[0] + 0.5) / counts[role])
