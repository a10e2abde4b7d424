"""Ask for pages and profiles, each once, on behalf of all walkers."""

from bisect import bisect_right
from collections.abc import Generator, Iterable, Sequence
from typing import Generic, TypeVar

from estimation.designs.skim.margin import Margin
from estimation.ledgers.calls import Call, CallLedger, Profile
from estimation.ledgers.nodes import Node
from estimation.model.call_log import NONE
from estimation.model.offers import Offers

Result = TypeVar("Result")
Waiting = Generator[int, None, Result]
"""Yields each ticket that it needs, or `BATCH`, and is resumed once that is answered."""
BATCH = -2
"""Wait for a batch of profiles that is still being filled."""

_MOST_EMPTY_PAGES = 20
"""A list that goes on for this many pages in a row without an entry counts as ended."""

Slot = tuple[Node | None, int, int, int]
"""One place in a reply: its node if any, the reply's ticket, the place, and the reply's slots."""
EMPTY = (None, NONE, 0, 1)


class Reader(Generic[Node]):
    def __init__(self, ledger: CallLedger[Node], offers: Offers) -> None:
        self._ledger, self._replies, self._offers = ledger, ledger.replies, offers
        self.awaited = NONE
        """The highest ticket that was waited for. Later answers may have come too, by chance."""
        self._pages: dict[tuple[Node, int, int], int] = {}
        self._chains: dict[tuple[Node, int], tuple[list[int], list[int]]] = {}
        """Where pages cannot be sought: those read so far, and the entries up to each one's end."""
        self.known_counts: dict[Node, tuple[int, ...]] = {}
        """What `counts` has returned for available nodes."""
        self.margin = Margin()
        self._measured: set[tuple[Node, int]] = set()
        """The lists whose length the margin has been told."""
        self._last_pages: dict[tuple[Node, int], int] = {}
        self._coming: dict[Node, int] = {}
        self.unsent: dict[Node, None] = {}
        """Nodes whose profiles wait for a batch."""

    def ask(self, call: Call[Node]) -> int:
        self._ledger.calls.append(call)
        return len(self._ledger.calls) - 1

    def profile(self, node: Node) -> Profile | None:
        found = self._replies.profile(node)
        return found if found and found.ticket <= self.awaited else None

    def counts(self, node: Node) -> tuple[int, ...] | None:
        """Return each list's slots, or None if the node is unavailable or not known."""
        counts = self.known_counts.get(node)
        if counts is None and (found := self.profile(node)) and found.counts is not None:
            counts = self.known_counts[node] = self.margin.slots(found.counts)
        return counts

    def declared(self, node: Node) -> tuple[int, ...]:
        """Return each list's declared length, for a node that is known."""
        found = self._replies.profile(node)
        return (found and found.counts) or ()

    def measure(self, node: Node, role: int, length: int, *, goes_on: bool = False) -> None:
        """Tell the margin, once, that a list is at least this long."""
        if (node, role) in self._measured or self._ledger.trusts_counts:
            return
        self._measured.add((node, role))
        declared, slots = self.declared(node), self.known_counts[node][role]
        if self.margin.observe(sum(declared), declared[role], slots, length, goes_on=goes_on):
            self._measured.clear()
            for known in self.known_counts:
                self.known_counts[known] = self.margin.slots(self.declared(known))

    def profiles(self, nodes: Iterable[Node | None]) -> Waiting[None]:
        """Wait until each of these is known. Walkers share batches, so that few go half empty."""
        unknown = [node for node in nodes if node is not None and not self.profile(node)]
        self.unsent |= {node: None for node in unknown if node not in self._coming}
        self.send_batches(self._offers.batch)
        while any(node in self.unsent for node in unknown):
            yield BATCH
        if tickets := [self._coming[node] for node in unknown if node in self._coming]:
            yield max(tickets)
        for node in unknown:
            self._coming.pop(node, None)

    def send_batches(self, fewest: int) -> None:
        while len(self.unsent) >= fewest:
            nodes = tuple(self.unsent)[: self._offers.batch]
            ticket = self.ask(Call("profiles" if self._offers.lists else "node", nodes))
            for node in nodes:
                del self.unsent[node]
                self._coming[node] = ticket

    def slot(self, node: Node, role: int, number: int, count: int) -> Waiting[Slot[Node]]:
        """Return the slot of this number among the `count` of one list."""
        if not self._offers.lists:
            whole = self._replies.profile(node)
            assert whole
            ticket, first, slots = whole.ticket, 0, count
        elif (offer := self._offers.lists[role]).page_size is None or offer.seek:
            size = offer.page_size or count
            first = number - number % size
            if self.margin.percent and self._is_past_end(node, role, first // size, number):
                return EMPTY
            ticket, slots = self._page(node, role, first // size), min(size, count - first)
        else:
            ticket, first, slots = yield from self._read_on(node, role, number, count)
            if ticket == NONE:
                return EMPTY
        if ticket > self.awaited:
            yield ticket
        page, place = self._replies.page(ticket), number - first
        entries, goes_on = page.entries or (), page.next is not None
        if (
            self._offers.lists
            and page.entries is not None
            and (first + slots >= count or not goes_on)
        ):
            if self.margin.percent and not goes_on:
                self._last_pages[node, role] = first // (
                    self._offers.lists[role].page_size or count
                )
            self.measure(node, role, first + len(entries) if entries else 0, goes_on=goes_on)
        return entries[place] if place < len(entries) else None, ticket, place, slots

    def first_page(self, node: Node, role: int, count: int) -> Waiting[Sequence[Node | None]]:
        """Return the entries of the page that holds a list's first slot."""
        _, source, _, _ = yield from self.slot(node, role, 0, count)
        return () if source == NONE else self.entries(source)

    def entries(self, ticket: int) -> Sequence[Node | None]:
        return self._replies.page(ticket).entries or ()

    def everything_listed(self) -> list[Node | None]:
        tickets = self._pages.values() if self._offers.lists else range(self.awaited + 1)
        return [
            node for ticket in tickets if ticket <= self.awaited for node in self.entries(ticket)
        ]

    def _is_past_end(self, node: Node, role: int, page: int, number: int) -> bool:
        """Return whether a spare slot lies after the list's last page, and needs no request."""
        return number >= self.declared(node)[role] and page > self._last_pages.get(
            (node, role), page
        )

    def _page(self, node: Node, role: int, page: int, cursor: str | None = None) -> int:
        if (ticket := self._pages.get((node, role, page))) is None:
            ticket = self.ask(Call("page", (node,), role, page, cursor))
            self._pages[node, role, page] = ticket
        return ticket

    def _read_on(
        self, node: Node, role: int, number: int, count: int
    ) -> Waiting[tuple[int, int, int]]:
        """Read a list up to a slot. Return its page's ticket, first slot and number of slots.

        Pages may be short, so slots are numbered by the entries that came before them.
        """
        tickets, ends = self._chains.setdefault((node, role), ([], []))
        while not ends or ends[-1] <= number:
            cursor = self._replies.page(tickets[-1]).next if tickets else None
            is_dry = len(ends) > _MOST_EMPTY_PAGES and ends[-1] == ends[-1 - _MOST_EMPTY_PAGES]
            if tickets and (cursor is None or is_dry):
                return NONE, 0, 0
            page = len(tickets)
            ticket = self._page(node, role, page, cursor)
            if ticket > self.awaited:
                yield ticket
            if page == len(tickets):  # Another walker may have got here first.
                tickets.append(ticket)
                ends.append((ends[-1] if ends else 0) + len(self.entries(ticket)))
        page = bisect_right(ends, number)
        first = ends[page - 1] if page else 0
        return tickets[page], first, min(ends[page], count) - first
