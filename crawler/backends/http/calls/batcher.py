"""Profiles from batches, where an omission is no proof that a node is missing."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from uuid import uuid4

from crawler.backends.base import FetchError
from crawler.backends.http.calls.batches import BatchReader
from crawler.backends.http.profiles import Showing
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Exhausted, Unavailable
from crawler.backends.notes import BATCHES_IN_DOUBT, Notes
from crawler.omissions import Omissions
from estimation.base.display import counted, printable
from estimation.ledgers.calls import Shown

log = logging.getLogger("faircrawl")


class Batcher:
    def __init__(
        self,
        batches: BatchReader,
        showing: Showing,
        ask_alone: Callable[[str], Awaitable[Shown]],
        client: Client,
        notes: Notes,
        budget: int,
    ) -> None:
        self.omissions: Omissions[str] = Omissions(batches.size, budget)
        self.omissions.goes_first = False
        self._batches, self._showing, self._ask_alone = batches, showing, ask_alone
        self._client, self._notes = client, notes
        self._doubt = ""
        self._me = uuid4().hex
        self._believed_when_told: int | None = None

    async def profiles(self, nodes: Sequence[str], *, are_guesses: bool) -> dict[str, Shown]:
        """Return the profiles of those nodes that batches settle. The others must be asked alone.

        A guessed id that is omitted stays `missing` even if a check finds it hidden. Otherwise
        the choice of checks would decide what a draw holds.
        """
        left = [node for node in dict.fromkeys(nodes) if self._batches.can_name(node)]
        shown: dict[str, Shown] = {}
        while min(len(left), size := self.omissions.size) > 1:
            asked, left = left[:size], left[size:]
            shown |= await self._read(asked, are_guesses)
        return shown

    async def _read(self, asked: list[str], are_guesses: bool) -> dict[str, Shown]:
        try:
            entries, errors = await self._batches.read(asked)
        except Exhausted:
            raise
        except (FetchError, Unavailable):
            return {}  # One odd id can spoil a batch, and must not cost the others.
        shown = {node: Shown(node, "missing") for node in asked}
        shown |= {it: self._showing.of_profile(it, entries[it]) for it in asked if it in entries}
        found = {it for it in asked if it in entries and (it not in errors or shown[it].counts)}
        if len(found) < len(asked):
            await self._hear_others()
        for node in self.omissions.to_check(asked, found, errors, self._client.answers):
            own = await self._check(node, asked, is_marked=node in errors)
            exists = own is not None and own.status not in ("missing", "hidden")
            self.omissions.note(node, exists=exists)
            if own and node in shown and (exists or not are_guesses):
                shown[node] = own
            if exists:
                await self._tell(node, is_stored=node not in shown)
        return shown

    async def _hear_others(self) -> None:
        first = await self._notes.swap("first to check batches", "", self._me)
        self.omissions.goes_first = first == self._me
        if (doubt := await self._notes.read(BATCHES_IN_DOUBT)) != self._doubt:
            self._doubt = doubt
            self.omissions.doubt()

    async def _check(self, node: str, batch: list[str], *, is_marked: bool) -> Shown | None:
        """Return the node's own profile, or None if nothing speaks against the batch."""
        try:
            return await self._ask_alone(node)
        except FetchError as error:
            if not (is_marked or self.omissions.lies):
                return None
            if isinstance(error, Exhausted):
                await self._batches.read(batch, retries=0)  # It raises if the source is down.
            return Shown(node, "failed")

    async def _tell(self, node: str, *, is_stored: bool) -> None:
        """Warn the user and the other workers, unless no omission was believed since last time."""
        believed = self.omissions.believed
        if believed == self._believed_when_told and not is_stored:
            return
        self._believed_when_told = believed
        self._doubt = await self._notes.swap(BATCHES_IN_DOUBT, self._doubt, uuid4().hex)
        size = self.omissions.size
        log.warning(
            "A batch omitted %s, which is not missing. Omitted nodes are now asked for alone%s. "
            "This worker took %s for missing before that. To ask again for those of all workers "
            "and runs, rerun with --refetch missing.",
            printable(node, limit=80),
            f", and batches hold at most {size}" * (size < self._batches.size),
            counted(believed + is_stored, "omitted node"),
        )
