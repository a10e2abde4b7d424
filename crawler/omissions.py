"""Decide which of the nodes that batches omit are asked for alone. No I/O happens here.

A batch omits deleted and hidden nodes, which are too many to ask for one by one. But it may omit
live ones too: past a limit that it does not state, where an account is too heavy, or in an outage.
"""

import math
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Generic, Literal, NamedTuple, TypeVar

Node = TypeVar("Node", bound=Hashable)

_SHARE_ON_A_SIGN = 0.012
"""Of the requests, the most that go to omissions which look false."""
_SHARE_IN_ROUTINE = 0.015
_MOST_ADVANCED = 300
"""Checks may draw on this many requests that are still to come."""
_UNLIKELY = 1e-3
_CHECKS_OF_A_MARK = 2
_PROBATION = 100
_REMEMBERED = 2_000


class _Omission(NamedTuple):
    asked: int
    """The nodes in its batch."""
    cause: Literal["outage", "limit"] | None
    """What would explain it, if the node exists."""
    mark: str | None


class Omissions(Generic[Node]):
    """Checks a few omissions, the most suspect first, and all of them once one has proved false.

    Args:
        size: The most nodes that a batch is said to hold.
        budget: About how many requests the crawl will send, or 0 if that is not known.
    """

    def __init__(self, size: int, budget: int = 0) -> None:
        self.size = self._stated_size = size
        """The most nodes to put into a batch. It falls if longer ones are cut."""
        self._budget = budget
        self.goes_first = True
        """Whether routine checks come early. If all workers' did, they would exceed their share."""
        self.believed = 0
        """Omissions that were left unchecked."""
        self.lies = 0
        self._owed: float = 0
        """Omissions to check whatever they cost."""
        self._checks_on_a_sign = self._routine_checks = 0
        self._asked = self._omitted = self._longest_reply = 0
        self._marks_that_stood: Counter[str] = Counter()
        self._unchecked: dict[Node, int] = {}
        """The latest believed ones, and how often each was listed since."""
        self._checking: dict[Node, _Omission] = {}

    def to_check(
        self, asked: Sequence[Node], found: Container[Node], marks: Mapping[Node, str], sent: int
    ) -> Iterator[Node]:
        """Yield the nodes to ask for alone after a batch. Call `note` for each before the next.

        One may be from an earlier batch.

        Args:
            asked: The batch's nodes, in the request's order.
            found: Those that the reply holds.
            marks: The kind of error that the reply gives for an omitted node, if any.
            sent: The requests so far.
        """
        left = [node for node in asked if node not in found]
        tail = next((at for at, node in enumerate(reversed(asked)) if node in found), len(asked))
        # A cut would make its own tail look usual.
        self._asked += len(asked) - tail
        self._omitted += len(left) - tail
        self._longest_reply = max(self._longest_reply, len(asked) - len(left))
        omissions = {node: _Omission(len(asked), None, marks.get(node)) for node in left}
        for node in asked[len(asked) - tail :]:
            if tail == len(asked) or node not in marks:
                cause: Literal["outage", "limit"] = "outage" if tail == len(asked) else "limit"
                omissions[node] = omissions[node]._replace(cause=cause)
        if not self._owed and (suspect := self._spot_check(left, marks, tail, sent)) is not None:
            self.believed -= self._unchecked.pop(suspect, None) is not None
            self._checking[suspect] = omissions.pop(suspect, _Omission(0, None, None))
            yield suspect
        for node, omission in reversed(omissions.items()):
            if self._owed:
                self._owed -= 1
                self._checking[node] = omission
                yield node
            else:
                self.believed += 1
                self._unchecked[node] = 0
                if len(self._unchecked) > _REMEMBERED:
                    del self._unchecked[next(iter(self._unchecked))]

    def note(self, node: Node, *, exists: bool) -> None:
        """Take the result of a check."""
        if (omission := self._checking.pop(node, None)) is None:
            return
        if not exists:
            if omission.mark is not None and len(self._marks_that_stood) < _REMEMBERED:
                self._marks_that_stood[omission.mark] += 1
            return
        self.lies += 1
        self.doubt()
        may_be_cut = self.size == self._stated_size and self._longest_reply < omission.asked
        if omission.cause == "limit" and may_be_cut and self._owed < math.inf:
            self.size = self._longest_reply
        elif omission.cause != "outage" and omission.asked <= self.size:
            self._owed, self.size = math.inf, self._stated_size

    def doubt(self) -> None:
        """Check each of the next omissions, as when a false one was found elsewhere."""
        self._owed = max(self._owed, _PROBATION)

    def see_list(self, entries: Iterable[Node | None]) -> None:
        """Take a page of a list. An omitted node that many others list is a heavy one."""
        for node in filter(self._unchecked.__contains__, entries):
            self._unchecked[node] += 1  # type: ignore[index]

    def _spot_check(
        self, left: list[Node], marks: Mapping[Node, str], tail: int, sent: int
    ) -> Node | None:
        advanced = max(sent, min(self._budget, _MOST_ADVANCED))
        if self._checks_on_a_sign + 1 <= _SHARE_ON_A_SIGN * advanced:
            stood = self._marks_that_stood
            suspects = [it for it in left if it in marks and stood[marks[it]] < _CHECKS_OF_A_MARK]
            if ((self._omitted + 1) / (self._asked + 2)) ** tail < _UNLIKELY:
                suspects.append(left[-1])
            if suspects:
                self._checks_on_a_sign += 1
                return suspects[0]
        if self._routine_checks + 1 > _SHARE_IN_ROUTINE * (advanced if self.goes_first else sent):
            return None
        suspect = max(self._unchecked, key=self._unchecked.__getitem__, default=None)
        if suspect is None or not self._unchecked[suspect] or (tail and self._routine_checks % 2):
            suspect = left[-1] if left else None
        self._routine_checks += suspect is not None
        return suspect
