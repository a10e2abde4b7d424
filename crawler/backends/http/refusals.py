"""Find out whether an API refuses nodes at random, as one bad server behind a balancer does.

The fleet notices refusals that come in a run. Scattered ones show only if they are asked again.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from crawler.backends.base import Answer
from estimation.base.display import printable

_ANSWERS_PER_CHECK = 400
_TRIES_WHILE_WARY = 4
_WARY_FOR = 100
"""After this many refusals in a row have stood, they are believed again."""

log = logging.getLogger("faircrawl")


class Refusals:
    """Checks the first refusal and then very few, but all of them once one has proved false."""

    def __init__(self, fetch: Callable[[str], Awaitable[Answer]]) -> None:
        self._fetch = fetch
        self.shown = 0
        """Answers with neighbours."""
        self.budget = 0
        """The crawl's. One that will earn a check may make it at once, before a node is lost."""
        self._checks = self._unchecked = self._wary_for = 0
        self._checking = asyncio.Lock()

    async def settle(self, node: str, refusal: Answer) -> Answer:
        """The answer to keep, given one without neighbours."""
        # Those that come during a check wait for what it shows.
        async with self._checking:
            if not self._wary_for:
                return await self._spot_check(node, refusal)
        for _ in range(_TRIES_WHILE_WARY if refusal.status != "too-large" else 0):
            if (answer := await self._fetch(node)).neighbors:
                self._wary_for = _WARY_FOR
                return answer
        self._wary_for = max(self._wary_for - 1, 0)
        return refusal

    async def _spot_check(self, node: str, refusal: Answer) -> Answer:
        """Return the answer to keep, after asking again now and then.

        Only what is odd for a listed node is checked. To say `hidden` is a plain answer.
        """
        is_odd = refusal.status == "missing" or (refusal.listed and not any(refusal.listed))
        earned = max(self.shown, min(self.budget, _ANSWERS_PER_CHECK)) // _ANSWERS_PER_CHECK
        if is_odd and self._checks < earned:
            self._checks += 1
            if (answer := await self._fetch(node)).neighbors:
                self._become_wary(node)
                return answer
        self._unchecked += refusal.status != "too-large"
        return refusal

    def _become_wary(self, node: str) -> None:
        self._wary_for, earlier, self._unchecked = _WARY_FOR, self._unchecked, 0
        log.warning(
            "The API refused %s, and showed it when asked again. So refusals are now checked.%s",
            printable(node, limit=80),
            f" {earlier:,} earlier ones were not: to ask for them again, rerun with --refetch all."
            * bool(earlier),
        )
