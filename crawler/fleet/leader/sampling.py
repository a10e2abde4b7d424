"""Drive a method's rules with answers that arrive in any order. No I/O happens here."""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from crawler.fleet.leader.oddities import MEMORY
from crawler.fleet.leader.watch import Watch
from crawler.fleet.shared.archive import Rows
from crawler.fleet.shared.records import Record
from estimation.base.arrays import IntArray
from estimation.base.errors import InputError
from estimation.base.options import MAX_NODES
from estimation.dump.layout import NODES, STEPS
from estimation.ledgers.nodes import Rules
from estimation.model.columns import STATUSES
from estimation.model.interim import is_precise, next_interim
from estimation.model.manifest import Manifest, Stop, StopReason, describe_stop

_ANSWERS_AT_ONCE = 2_000
_MAX_UNSAVED_BYTES = 32 * 2**20
_MAX_UNSAVED_STEPS = 200_000
_MAX_EARLY_BYTES = 32 * 2**20
"""Answers that wait behind one slow node. Past this, only the nearest tickets are handed out."""
_NEAREST_TICKETS = 64
_RECORD_OVERHEAD = 350


class Sampling(ABC):
    """Starts from the first ticket every time: saved answers are replayed, and new ones follow.

    The rules go ahead with answers that the watch holds back, or one odd answer would stall a
    crawl that has one node in flight. Those rows wait, and if they prove false, all starts over.
    """

    TICKETS = NODES
    """The dump's table that has a row for each ticket."""
    keys: list[str]
    """For each ticket, what workers are to fetch."""
    _tickets: dict[str, int]
    _rules: Rules

    def __init__(
        self,
        manifest: Manifest,
        *,
        saved: Iterator[Record],
        counts: Counter[str],
        spare: Iterable[Record],
        watch: Watch | None = None,
    ) -> None:
        """`counts` has the rows of each of the dump's tables."""
        self._settings, self.looks = manifest.settings, manifest.looks
        self._starts = frozenset(manifest.settings.start)
        self._reason: StopReason | None = None
        self._watch = watch
        self._saved, self._saved_tickets = saved, counts[self.TICKETS]
        self._steps_to_skip = counts[STEPS]
        self._steps_by_walker = np.zeros(manifest.settings.walkers, np.int64)
        self._spare = {record.node: record for record in spare}
        self._early: dict[str, Record] = {}
        self._early_bytes = 0
        self._unsaved: list[Record] = []
        self._steps_before: list[int] = []
        """For each unsaved answer, the steps that were taken without it."""
        self._steps_dropped = 0
        self._stands_still = False
        self.unsaved_bytes = 0
        self._issued = 0
        self.dearest = 0
        """The most requests that one ticket has taken."""
        self.answered = 0
        """Tickets answered without a gap."""
        self.statuses: Counter[str] = Counter(dict.fromkeys(STATUSES, 0))
        """Of the nodes in those answers."""

    @property
    @abstractmethod
    def nodes(self) -> int:
        """As the progress display counts them."""

    @property
    @abstractmethod
    def _steps(self) -> int:
        """Those that the ledger holds."""

    @property
    @abstractmethod
    def _walk_start(self) -> int | None:
        """The first ticket of the walk, or None while a traversal is still running."""

    @abstractmethod
    def _show_watch(self, watch: Watch, record: Record, *, is_saved: bool) -> Record:
        """Let the watch see an answer. Returns it, with anything that was noted about it."""

    @abstractmethod
    def _accept(self, record: Record, *, is_saved: bool) -> Record:
        """Give the rules the next ticket's answer. Returns it as it is to be saved."""

    @abstractmethod
    def _rows(self, first: int, records: list[Record], steps: int) -> Rows:
        """Return the rows for the answers from ticket `first` on, and for this many steps.

        The steps leave the ledger.
        """

    @abstractmethod
    def _remove_steps(self, count: int) -> IntArray:
        """Take the oldest steps off the ledger, and return their walkers."""

    @property
    def replaying(self) -> bool:
        return self.answered < self._saved_tickets

    @property
    def fetched(self) -> int:
        return self.answered + len(self._early)

    @property
    def must_save(self) -> bool:
        """Whether the rules stand still until `take_rows` is called."""
        return self.unsaved_bytes > _MAX_UNSAVED_BYTES or self._steps > _MAX_UNSAVED_STEPS

    @property
    def has_rows(self) -> bool:
        return bool(self._unsaved or self._steps)

    @property
    def has_spare(self) -> bool:
        return bool(self._spare)

    @property
    def awaits_worker(self) -> bool:
        """Whether the next ticket was handed out and its answer has not come."""
        return self.answered < self._issued and not self._has(self.keys[self.answered])

    @property
    def interim_due(self) -> int:
        """The walk's tickets if the rules stand still until `looks` has one more, and else 0."""
        is_due = self._stands_still and self.answered == self._horizon() and not self.complete
        return self.answered - (self._walk_start or 0) if is_due else 0

    @property
    def complete(self) -> bool:
        return self._ending() is not None

    def stop(self, limit: StopReason | None = None) -> Stop | None:
        """Why the rows given out so far are the whole sample, or None if they are not."""
        reason = (None if self._unsaved else self._ending()) or limit
        return describe_stop(reason, self._settings, self._rows_given_out) if reason else None

    def receive(self, records: Iterable[Record]) -> None:
        """Keep the first answer for each ticket, and ignore any other."""
        tickets, early, answered = self._tickets, self._early, self.answered
        for record in records:
            if tickets.get(record.node, answered) >= answered and record.node not in early:
                if self._watch:
                    record = self._show_watch(self._watch, record, is_saved=False)
                early[record.node] = record
                self._early_bytes += _size(record)

    def advance(self, seconds: float) -> bool:
        """Run the rules for about this long. Returns whether they could have gone on."""
        deadline, self._stands_still = time.monotonic() + seconds, False
        while not self.must_save:
            before = self.answered, len(self.keys), self._steps
            self._feed()
            if self._reason is None:
                try:
                    next(self._rules)
                except StopIteration as ended:
                    self._reason = ended.value
            if before == (self.answered, len(self.keys), self._steps):
                if self.replaying:
                    raise self._diverged()
                self._stands_still = True
                return False
            if count := min(self._steps_to_skip, self._steps):
                self._steps_to_skip -= count
                self._drop_steps(count)
            if time.monotonic() > deadline:
                return True
        return False

    def issue(self, count: int, reach: int = MAX_NODES) -> list[str]:
        """The keys of up to `count` further tickets, within `reach` of the first unanswered."""
        first = max(self._issued, self.answered)
        end = min(first + count, len(self.keys), self.answered + reach, self._horizon())
        if self._early_bytes > _MAX_EARLY_BYTES:
            end = min(end, self.answered + _NEAREST_TICKETS)
        self._issued = max(first, end)
        return [key for key in self.keys[first:end] if not self._has(key)]

    def take_rows(self) -> Rows:
        """Return the new rows, up to the first answer that the watch holds back."""
        unsaved = self._unsaved
        count, steps = len(unsaved), self._steps
        if held := self._watch and self._watch.held_back():
            count = next((at for at, record in enumerate(unsaved) if record.node in held), count)
        if count < len(unsaved):
            steps = max(self._steps_before[count] - self._steps_dropped, 0)
        rows = self._rows(self.answered - len(unsaved), unsaved[:count], steps)
        del unsaved[:count], self._steps_before[:count]
        self.unsaved_bytes = sum(map(_size, unsaved))
        return rows

    def held(self) -> list[Record]:
        """Every answer from a worker that `take_rows` has not given out."""
        return [*self._unsaved, *self._early.values()]

    def close(self) -> None:  # noqa: B027
        """Release any file that the sampling holds."""

    @property
    def _rows_given_out(self) -> int:
        return self.answered - len(self._unsaved)

    def _has(self, key: str) -> bool:
        return key in self._early or key in self._spare

    def _ending(self) -> StopReason | None:
        if self._reason is not None and self.answered == len(self.keys):
            return self._reason
        is_last_look = self._stands_still and self.answered == self._precise_at()
        return "precision" if is_last_look else None

    def _precise_at(self) -> int | None:
        """The ticket at which the last look ends the crawl, unless it has gone on since."""
        if (start := self._walk_start) is None or not is_precise(self.looks, self._settings):
            return None
        end = start + self.looks[-1].tickets
        return end if end >= self._saved_tickets else None

    def _horizon(self) -> int:
        """Return the first ticket that is neither handed out nor answered before the next look."""
        if not self._settings.precision or (start := self._walk_start) is None:
            return MAX_NODES
        return self._precise_at() or start + next_interim(self.looks, self._saved_tickets - start)

    def _feed(self) -> None:
        end = min(self.answered + _ANSWERS_AT_ONCE, len(self.keys), self._horizon())
        while self.answered < end:
            key = self.keys[self.answered]
            record = self._early.pop(key, None)
            if record is not None:
                self._early_bytes -= _size(record)
            record = self._spare.pop(key, record)
            if self.answered < self._saved_tickets:
                record = next(self._saved)
                if record.node != key:
                    raise self._diverged()
                if self._watch and self._saved_tickets - self.answered <= MEMORY:
                    self._show_watch(self._watch, record, is_saved=True)
                elif self._watch:
                    self._watch.remember(record)
                self._accept(record, is_saved=True)
            elif record is None:
                return
            else:
                self._unsaved.append(self._accept(record, is_saved=False))
                self._steps_before.append(self._steps_dropped + self._steps)
                self.unsaved_bytes += _size(record)
            if record.requests and record.requests > self.dearest:
                self.dearest = record.requests
            self.answered += 1

    def _drop_steps(self, count: int) -> tuple[IntArray, IntArray]:
        """Take steps off the ledger. Returns each one's walker, and its number in that walk."""
        walkers = self._remove_steps(count)
        order = np.argsort(walkers, kind="stable")
        numbers = self._steps_by_walker[walkers]
        numbers[order] += np.arange(count) - np.searchsorted(walkers[order], walkers[order])
        self._steps_by_walker += np.bincount(walkers, minlength=len(self._steps_by_walker))
        self._steps_dropped += count
        return walkers, numbers

    def _diverged(self) -> InputError:
        return InputError(
            f"Row {self.answered:,} of the dump's {self.TICKETS} is not what its settings lead to, "
            "so the dump was edited and cannot be continued. It can still be estimated; to crawl, "
            "name a new folder."
        )


def _size(record: Record) -> int:
    return len(record.packed_neighbors) + len(record.packed_attributes) + _RECORD_OVERHEAD
