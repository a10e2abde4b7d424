"""One walker of a skim walk.

A node has a *slot* for each link that it declares, and `w` more for jumps. A step draws a slot, so
the walk visits nodes in proportion to their slots. It stays put if the slot is empty or leads to a
node that cannot be entered, which keeps those weights exact.
"""

from typing import Generic

from crawler.samplers.calls import CallLedger
from crawler.samplers.draws import Uniform
from crawler.samplers.ledger import Node
from crawler.samplers.skim.ground import Ground
from crawler.samplers.skim.jumps import Draws
from crawler.samplers.skim.reader import Reader, Slot, Waiting
from estimation.model.offers import Offers
from estimation.model.skim import AT_HUB, MOVED, NONE, STAYED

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
        self._known_parts: set[tuple[int, int]] = set()
        """Of pages, those whose profiles have all come. Walkers return to them many times."""

    def walk(self, walker: int, here: Node) -> Waiting[None]:
        """It never ends. It yields NONE after each step."""
        reader, ground, ledger = self.reader, self.ground, self._ledger
        shows_profiles, batch = self._shows_profiles, self._offers.batch
        ledger.path.append(here)
        ledger.steps.extend((walker, NONE, 0, 1, 1, NONE, MOVED))
        ground.entered.add(here)
        move = yield from self.choose(here, None, None)
        while move:
            role, number, slot = move
            node, source, place, slots = slot
            stride, position = slots, NONE
            if role != JUMP and source != NONE:
                # The part of the page whose profiles count must not depend on the draw. It is
                # spread evenly, since APIs list by age or fame.
                page = ledger.replies.page(source)
                if shows_profiles[role] and len(page.lacking) <= batch:
                    stride = 1
                    if page.lacking:
                        yield from reader.profiles(page.lacking)
                elif batch > 1:
                    stride = -(-slots // batch)
                    if (source, first := place % stride) not in self._known_parts:
                        yield from reader.profiles((page.entries or ())[first:slots:stride])
                        self._known_parts.add((source, first))
            if role != JUMP:
                own = reader.counts(here) or ()
                if own[role] >= _LONG_LIST and (own[role] > slots or stride > 1):
                    position = int(1000 * (number - role * own[0] + 0.5) / own[role])
            counts, onward, outcome = None, None, STAYED
            if node is not None and (counts := reader.counts(node)) is None:
                yield from reader.profiles([node])
                counts = reader.counts(node)
            if node is not None and counts is not None:
                back = JUMP if role == JUMP else len(counts) - 1 - role
                if self._offers.is_hub(counts) or node in ground.traps:
                    outcome = AT_HUB
                elif back == JUMP or counts[back]:
                    onward = yield from self.choose(node, back, here)
                    if onward:
                        here, outcome = node, MOVED
                        ground.entered.add(here)
                    elif node in ground.traps:
                        outcome = AT_HUB
            ledger.path.append(here)
            ledger.steps.extend((walker, source, place, slots, stride, position, outcome))
            yield NONE
            move = onward or (yield from self.choose(here, role, None, number))

    def choose(
        self, node: Node, role: int | None, came_from: Node | None, came_by: int = NONE
    ) -> Waiting[Choice[Node] | None]:
        """Draw the next slot, or find that the node cannot be entered.

        The walker came by a jump, or by a link of the list `role` that is known by its other end
        or by its number. Each slot is left as often as it is come by, and within that rule the
        walker avoids going back: it takes the same link only if there is no other, and jumps twice
        in a row as seldom as it can.
        """
        ground, counts, weight = (
            self.ground,
            self.reader.counts(node) or (),
            self._ledger.jump_weight,
        )
        if (is_open := ground.is_open.get(node)) is False:
            return None
        degree, by_link = sum(counts), role is not None and role != JUMP
        jumps = False
        if weight:
            changing = self._uniform() * (degree if by_link else weight) < min(weight, degree)
            jumps = changing == by_link
        if jumps or (degree == 1 and by_link and came_from is not None):
            if not is_open and ground.is_check_due(node) and not (yield from ground.test(node)):
                return None
            if jumps:
                return JUMP, NONE, (yield from self.draws.next())
            return role or 0, 0, (came_from, NONE, 0, 1)
        if role is not None and by_link and counts[role] == 1:
            came_by = role * counts[0]
        for _ in range(2):
            avoids = came_by != NONE and degree > 1
            number = int(self._uniform() * (degree - avoids))
            number += avoids and number >= came_by
            drawn = int(number >= counts[0])
            slot = yield from self.reader.slot(
                node, drawn, number - drawn * counts[0], counts[drawn]
            )
            if avoids or drawn != role or came_from is None or slot[0] != came_from:
                break
            came_by = number
        if not is_open:
            if slot[0] is not None:
                ground.is_open.setdefault(node, True)
            elif not (yield from ground.test(node)):
                return None
        if slot[0] is None and (yield from ground.is_trap(node, drawn, slot)):
            return None
        return drawn, number, slot
