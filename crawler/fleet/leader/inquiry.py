"""Ask a source again, to tell a true run of odd answers from an outage that does not say so."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from itertools import cycle, islice

from crawler.backends.base import SourceError
from crawler.fleet.leader.watch import Case
from crawler.fleet.shared.records import Record

Ask = Callable[[str], Awaitable[Record]]

_SHARE_OF_REQUESTS = 0.005
"""Checks that find nothing may take this much. Past it, the answers wait longer for theirs."""
_MOST_CHANGE = 0.1
"""A live graph's lists do change."""
_SHORTEST_GAP, _LONGEST_GAP = 0.05, 30.0
_MAX_FRUITLESS = 10
_TRIES_AFTER_A_LIE = 10
"""A source that lies to half of the requests repeats two or three lies by chance."""

log = logging.getLogger("faircrawl")


class Inquiry:
    def __init__(self, ask: Ask, patience: float) -> None:
        self._ask, self._patience = ask, patience
        self._spent = self._spent_in_vain = 0
        self._most_kept = self._fruitless = 0
        self._has_lied = False
        """Since the last run that stood."""
        self.outage = False
        """Whether nodes that are known to be good get false answers right now."""

    def is_affordable(self, requests: int) -> bool:
        return self._spent_in_vain <= _SHARE_OF_REQUESTS * requests

    async def is_true(self, case: Case) -> bool:
        """Whether the run stands. If not, this returns once the source is sound again.

        The witnesses go first. Otherwise an outage that ended between the two would pass both.

        Raises:
            SourceError: The outage outlasted the crawl's patience.
        """
        self._spent = 0
        if not await self._is_sound(case):
            await self._wait_out(case)
            return False
        tries = max(len(case.suspects), _TRIES_AFTER_A_LIE * self._has_lied)
        for suspect in islice(cycle(case.suspects), tries):
            if not _is_same(suspect, await self._ask_again(suspect)):
                self._has_lied = True
                return False
        self._has_lied = False
        self._spent_in_vain += self._spent
        return True

    def note_fresh_start(self, case: Case, kept: int) -> None:
        """Raise if the crawl keeps starting over without gaining a node."""
        self._fruitless = 0 if kept > self._most_kept else self._fruitless + 1
        self._most_kept = max(self._most_kept, kept)
        if self._fruitless >= _MAX_FRUITLESS:
            raise SourceError(
                f"The source answers differently each time that it is asked, last with {case}. "
                "Try again later, or look into it with `faircrawl check`."
            )

    async def _wait_out(self, case: Case) -> None:
        log.warning(
            "The source gave %s, and nodes that it showed before are affected too. Taking that "
            "for an outage, and waiting up to %g s.",
            case,
            self._patience,
        )
        began, self.outage = time.monotonic(), True
        try:
            while (waited := time.monotonic() - began) < self._patience:
                gap = max(waited / 20, _SHORTEST_GAP)
                await asyncio.sleep(min(gap, _LONGEST_GAP, self._patience - waited))
                if await self._is_sound(case):
                    log.info("The source answers again.")
                    return
        finally:
            self.outage = False
        raise SourceError(
            f"The source has been down for {waited:.0f} s: it gave {case}, and no longer answers "
            "as it did for known nodes. Those answers are kept out of the sample, and will be "
            "asked for again."
        )

    async def _is_sound(self, case: Case) -> bool:
        """Return whether a known node answers as before. One is enough: another may have gone."""
        for before in case.witnesses:
            now = await self._ask_again(before)
            cut_short = now.degree <= case.longest_list < before.degree
            if not cut_short and 2 * _shared(before, now) >= before.degree:
                return True
            self._has_lied = True
        return not case.witnesses

    async def _ask_again(self, before: Record) -> Record:
        record = await self._ask(before.node)
        self._spent += record.requests or 0
        return record


def _shared(one: Record, other: Record) -> int:
    return len(set(one.neighbors).intersection(other.neighbors))


def _is_same(before: Record, now: Record) -> bool:
    if not (before.degree or now.degree):
        # An empty list may have been recorded as hidden, and a batch omits hidden nodes too.
        alike = {"ok", "hidden", "missing"} if before.asked_for == "profiles" else {"ok", "hidden"}
        return before.status == now.status or {before.status, now.status} <= alike
    changed = before.degree + now.degree - 2 * _shared(before, now)
    return changed <= _MOST_CHANGE * before.degree
