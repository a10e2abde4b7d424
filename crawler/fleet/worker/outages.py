"""Tell a node that fails from a source that is down, so that an outage costs no budget."""

import asyncio
import logging
import time
from collections.abc import Callable

from crawler.backends.base import Answer, Backend, FetchError, SourceError
from estimation.base.errors import FaircrawlError

_WITNESS_SECONDS = 0.5
"""How long to look for another node's success before spending a request on a probe."""
_LONGEST_PROBE_GAP = 30.0
_SHORT_LIST = 50
_MAX_ROUNDS = 10
_MAX_FAILURES_IN_A_ROW = 50
"""A cache may keep answering the probe while all else fails."""

log = logging.getLogger("faircrawl")


def _passing(error: Exception) -> FetchError:
    """Return the error as a fault of one node, also if its reply tripped up our own code.

    Raises:
        FaircrawlError: The fault is the whole crawl's.
    """
    if isinstance(error, FetchError):
        return error
    if isinstance(error, FaircrawlError):
        raise error
    # The error's own text may quote a secret.
    return FetchError(f"Its reply could not be read ({type(error).__name__}).")


class PatientBackend:
    """A node is `failed` only if it failed between two moments at which the source answered."""

    def __init__(
        self, backend: Backend, *, probe: str, patience: float, describe: Callable[[str], str]
    ) -> None:
        """`describe` gives the words for a ticket's key."""
        self._describe = describe
        self._backend, self._probe, self._patience = backend, probe, patience
        self._probing, self._watch = asyncio.Lock(), asyncio.Lock()
        self._successes = self._answers = 0
        """Probes count as successes, but not as answers."""
        self._failures_in_a_row = 0
        self._probe_failed_at = 0.0
        self.trouble: str | None = None

    async def fetch(self, node: str) -> Answer:
        answers_before = self._answers
        try:
            answer = await self._backend.fetch(node)
        except Exception as error:
            return await self._fetch_again(node, _passing(error), answers_before)
        self._note_answer()
        if 0 < len(answer.neighbors) < _SHORT_LIST:
            self._probe = node
        return answer

    def _note_answer(self) -> None:
        self._successes += 1
        self._answers += 1
        self._failures_in_a_row = 0

    async def _fetch_again(self, node: str, error: FetchError, answers_before: int) -> Answer:
        for _ in range(_MAX_ROUNDS):
            await self._wait_until_up(error)
            try:
                answer = await self._backend.fetch(node)
            except Exception as again:
                error = _passing(again)
                if await self._is_up():
                    break
            else:
                self._note_answer()
                return answer
        self._failures_in_a_row += 1
        # Scattered failures are slow, so they end together, after the nodes that overtook them.
        if self._failures_in_a_row > _MAX_FAILURES_IN_A_ROW and self._answers == answers_before:
            raise SourceError(
                f"{_MAX_FAILURES_IN_A_ROW} nodes in a row failed. The last: {error} When you "
                "resume, add --retry-failed to ask for them again."
            )
        # Only the first of a run of failures is told; the rest are counted.
        level = logging.WARNING if self._failures_in_a_row == 1 else logging.DEBUG
        log.log(level, "%s failed: %s", self._describe(node), error)
        return Answer(status="failed", why=str(error))

    async def _wait_until_up(self, error: FetchError) -> None:
        successes = self._successes
        if await self._is_up():
            return
        if not successes:
            raise SourceError(str(error))
        # One fetch keeps watch, and the others wait behind it.
        async with self._watch:
            if self._successes == successes:
                try:
                    self.trouble = "the source does not answer"
                    await self._watch_outage(error)
                finally:
                    self.trouble = None

    async def _watch_outage(self, error: FetchError) -> None:
        began = time.monotonic()
        log.warning("The source is down; waiting up to %g s. %s", self._patience, error)
        while not await self._is_up():
            waited = time.monotonic() - began
            if waited >= self._patience:
                raise SourceError(f"The source has been down for {waited:.0f} s. {error}")
            await asyncio.sleep(min(waited / 4, _LONGEST_PROBE_GAP, self._patience - waited))
        log.info("The source answers again.")

    async def _is_up(self) -> bool:
        """Whether some request succeeds after this call begins. Callers share one probe."""
        asked_at, successes = time.monotonic(), self._successes
        await asyncio.sleep(_WITNESS_SECONDS)
        async with self._probing:
            if self._successes == successes and self._probe_failed_at < asked_at:
                try:
                    await self._backend.fetch(self._probe)
                    self._successes += 1
                except Exception as error:
                    _passing(error)
                    self._probe_failed_at = time.monotonic()
        return self._successes > successes
