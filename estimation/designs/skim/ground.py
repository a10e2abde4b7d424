"""Which nodes a skim walk can enter, and which it has."""

from typing import Generic

from estimation.designs.skim.reader import Reader, Slot, Waiting
from estimation.ledgers.nodes import Node
from estimation.model.call_log import NONE

_FIRST_SPOT_CHECKS = 25
_SPOT_CHECK_EVERY = 8
_MOST_REFUSED = 0.002
_SMALLEST_TRAP = 100
_MOST_SLOTS_PER_ENTRY = 10


class Ground(Generic[Node]):
    def __init__(self, reader: Reader[Node]) -> None:
        self._reader = reader
        self.entered: set[Node] = set()
        self.is_open: dict[Node, bool] = {}
        """Whether a node shows its lists, for those of which that is known."""
        self.traps: set[Node] = set()
        """Nodes with so many empty slots that a walker would hardly leave. They count as hubs."""
        self.checks_all = False
        """Whether every node is tested, rather than a few as spot checks."""
        self._refused = self._untested_visits = 0

    def is_check_due(self, node: Node) -> bool:
        """Return whether to read a page of a node where a walker only turns round or jumps on.

        Only a page shows whether a node hides its lists. So some are read all the same, and every
        one is as soon as nodes turn out to do that.
        """
        if node in self.entered:
            return self.checks_all
        self._untested_visits += 1
        visits = self._untested_visits
        is_spot_check = visits <= _FIRST_SPOT_CHECKS or not visits % _SPOT_CHECK_EVERY
        return is_spot_check or self.checks_all or self._refused > _MOST_REFUSED * len(self.is_open)

    def test(self, node: Node) -> Waiting[bool]:
        """Return whether a node is open. One that declares links and shows none hides them."""
        counts = self._reader.counts(node) or ()
        is_open = not any(self._reader.declared(node))
        for role, count in enumerate(counts):
            if count and not is_open:
                is_open = bool((yield from self._reader.first_page(node, role, count)))
        if node not in self.is_open:
            # A walker may be standing on it, and must be able to go on.
            self.is_open[node] = is_open or node in self.entered
            self._refused += not is_open
        return self.is_open[node]

    def is_trap(self, node: Node, role: int, empty: Slot[Node]) -> Waiting[bool]:
        """Return whether the list that has this empty slot ends long before its count says."""
        if node not in self.entered and self._is_past_end(empty):
            yield from self.look_for_trap(node, role)
        return node in self.traps

    def look_for_trap(self, node: Node, role: int) -> Waiting[None]:
        if (count := (self._reader.counts(node) or ())[role]) >= _SMALLEST_TRAP:
            early = yield from self._reader.slot(node, role, count // _MOST_SLOTS_PER_ENTRY, count)
            if self._is_past_end(early):
                self.traps.add(node)

    def _is_past_end(self, slot: Slot[Node]) -> bool:
        _, source, place, _ = slot
        return source == NONE or place >= len(self._reader.entries(source))

    def is_all_read(self) -> bool:
        """Return whether the walkers have entered every node in reach, and none was refused."""
        if self._refused or len(self.is_open) < len(self.entered):
            return False
        named = self._reader.everything_listed()
        slots = sum(sum(self._reader.declared(node)) for node in self.entered)
        return len(named) == slots and self.entered.issuperset(named)
