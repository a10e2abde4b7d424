"""The record that a sampler and its driver share where a ticket is one call of the API."""

from array import array
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Protocol

import msgspec

from estimation.ledgers.nodes import Node
from estimation.model.call_log import CallKind
from estimation.model.columns import Status

STEP_FIELDS: tuple[str, ...] = (
    "walker",
    "source",
    "place",
    "slots",
    "stride",
    "position",
    "outcome",
)
STEP_FIELDS += ("spare_percent", "spare_from")
"""`CallLog` explains them."""


class Call(NamedTuple, Generic[Node]):
    kind: CallKind
    nodes: tuple[Node, ...] = ()
    """Whose profiles, or whose page."""
    role: int = 0
    """Which of the node's lists."""
    page: int = 0
    cursor: str | None = None
    """What the page before it gave, where pages cannot be sought."""
    numbers: tuple[int, ...] = ()
    """A draw's seed, and then any ids that it tries."""

    @property
    def owner(self) -> Node | None:
        """The node whose list it asks for, if it asks for one."""
        return self.nodes[0] if self.kind in ("page", "node") else None

    def is_whole(self, following: str | None) -> bool:
        """Whether its answer, which leads on to `following`, is both first and last."""
        return not self.page and following is None


class Profile(msgspec.Struct, frozen=True, gc=False):
    ticket: int
    """The call that first showed it. Later ones may show other counts, and are not heeded."""
    counts: tuple[int, ...] | None
    """The declared length of each list. None if the node is unavailable."""


class Page(msgspec.Struct, Generic[Node], frozen=True, array_like=True, gc=False):
    entries: Sequence[Node | None] | None
    """None if it was refused. An entry is None if it is no link, as when the source drops it."""
    next: str | None = None
    lacking: Sequence[Node] = ()
    """The entries whose profile is still unknown, though this kind of list is said to show it."""


class Replies(Protocol[Node]):
    """What the driver has been told."""

    def profile(self, node: Node) -> Profile | None: ...

    def page(self, ticket: int) -> Page[Node]: ...


class CallLedger(Generic[Node]):
    """The rules append to `calls` and `steps`. The driver answers the calls in order."""

    def __init__(self, replies: Replies[Node], trusts_counts: bool = False) -> None:
        self.replies, self.trusts_counts = replies, trusts_counts
        self.calls: list[Call[Node]] = []
        """The rules only count them, so the driver may overwrite those that it has read."""
        self.answered = 0
        self.path: list[Node] = []
        """Where each step ended."""
        self.steps = array("q")
        """The `STEP_FIELDS` of each step. The driver may empty both at any time."""
        self.jump_weight = 0.0


class Shown(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One node's profile."""

    node: str
    status: Status = "ok"
    counts: tuple[int, ...] = ()
    """If `ok`, the declared length of each of the source's lists."""
    attributes: dict[str, Any] = {}


class CallAnswer(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    status: Status = "ok"
    """Anything else means that the page, or the whole call, was refused."""
    entries: list[str | None] = []
    """Of a page or a draw, in the API's order. None keeps the place of an entry that is no link,
    and of an id that is not in use."""
    profiles: list[Shown] = []
    """Each that the reply holds. A call for profiles has one for every node that it named."""
    next: str | None = None
    """If the list goes on, what the next page's call gets as its `cursor`. It holds no secret."""
