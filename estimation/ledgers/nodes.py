"""The record that a sampler and its driver share."""

from array import array
from collections.abc import Generator, Hashable, Sequence
from typing import Generic, TypeVar

from estimation.model.manifest import StopReason

Node = TypeVar("Node", bound=Hashable)

Rules = Generator[None, None, StopReason]
"""A sampling method. It yields when it needs an answer that has not come, and returns why it ended.

It may wait for an answer but never looks whether one has come, so nothing that it decides can
depend on timing. It also yields now and then in a long run of steps.
"""

NO_PARENT = -1


class Ledger(Generic[Node]):
    """Nodes asked for and their answers, both by ticket number.

    The rules append to `nodes`. The driver appends to `lists` in the same order: the node's
    neighbours sorted by id, or an empty sequence if it is unavailable.
    """

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.nodes: list[Node] = []
        self.tickets: dict[Node, int] = {}
        self.parents: list[int] = []
        self.depths: list[int] = []
        self.lists: list[Sequence[Node]] = []
        self.steps = array("q")
        """`ticket * walkers + walker` for each step taken. The driver may empty it at any time."""
        self.calibration_start: int | None = None
        """The first ticket of the calibration walk, once that has begun."""

    @property
    def room(self) -> int:
        return self.budget - len(self.nodes)

    def ask(self, nodes: Sequence[Node], parent: int = NO_PARENT) -> None:
        """Give tickets to nodes that have none, as far as the budget goes."""
        nodes = nodes[: self.room]
        count, first = len(nodes), len(self.nodes)
        self.tickets.update(zip(nodes, range(first, first + count), strict=True))
        self.nodes += nodes
        self.parents += [parent] * count
        self.depths += [0 if parent == NO_PARENT else self.depths[parent] + 1] * count

    def wait_for(self, ticket: int) -> Generator[None, None, None]:
        while ticket >= len(self.lists):
            yield

    def unasked_neighbors(self, ticket: int) -> list[Node]:
        tickets = self.tickets
        return [node for node in self.lists[ticket] if node not in tickets]
