"""Hold answers back from the dump until it is clear that they begin no run of odd ones.

Each kind of oddity has a cumulative sum of the evidence for an outage (Page's CUSUM). A run is open
while its sum is above zero, and raises the alarm at a fixed height. So two 404s are enough where
there have been none, and it takes many where they are common. No I/O happens here.
"""

import time
from collections import Counter, deque
from dataclasses import dataclass
from itertools import islice
from math import ceil, log

from crawler.fleet.leader.oddities import KINDS, MISS, NO_LIST, PLAIN, WORDS, Usual
from crawler.fleet.shared.records import Record

_ALARM = 12.0
"""Independent answers reach it about once in e**12."""
_LAST_ALARM = 6.0
"""For a run that no further answer can lengthen."""
_WARY_ANSWERS = 200
_LEARNING_STRIDE = 16
_SETTLE_SECONDS = 0.5
"""Workers report in batches, so a run's first answers may come before others' last good ones."""
_CHANCE_OF_TRUE_SUSPECTS = 0.01
_FEWEST_SUSPECTS, _MOST_SUSPECTS = 2, 3
_KINDS_IN = [tuple(kind for kind in KINDS if kind & kinds) for kinds in range(2 * KINDS[-1])]


@dataclass(frozen=True)
class Case:
    """A run that raised the alarm, and the nodes to ask again so as to judge it."""

    kinds: int
    length: int
    longest_list: int
    suspects: list[Record]
    witnesses: list[Record]
    end: int
    """The answers seen so far. A verdict says nothing of later ones."""

    def __str__(self) -> str:
        kinds = " or ".join(WORDS[kind] for kind in _KINDS_IN[self.kinds])
        return f"a run of {self.length:,} answers that are {kinds}"


class Watch:
    """Sees answers in the order of their arrival, and numbers them so."""

    def __init__(self, *, wary_of: int = 0) -> None:
        """`wary_of` has the kinds of a recent outage. For a while, one such answer is a run."""
        self._usual = Usual()
        self._wary_of = wary_of & PLAIN
        self._runs: dict[int, tuple[float, int]] = {}
        """The sum and the first answer of each kind's open run."""
        self._running = 0
        """The kinds that have one."""
        self._open: deque[tuple[Record, int]] = deque()
        """The answers since the oldest open run began, with their kinds."""
        self._settling: deque[tuple[Record, int]] = deque()
        self._clock: deque[tuple[float, int]] = deque()
        self._seen = 0
        self._alarm_from = 0
        self.alarm = 0
        """The kinds of the runs that must be checked before anything more is believed."""
        self.urgent = False
        """Whether the crawl can get no further without that check."""

    def learn(self, record: Record) -> None:
        """Take an answer that is already believed as an example."""
        self._usual.learn([(record, self._usual.kinds_of(record))])

    def remember(self, record: Record) -> None:
        """Take a saved answer that is too old to be an example as a possible witness."""
        self._usual.remember(record)

    def see(self, record: Record) -> None:
        kinds, runs = self._usual.kinds_of(record), self._runs
        # An answer without a list says nothing about the lists.
        judged = self._running if record.degree else self._running & NO_LIST
        for kind in _KINDS_IN[judged | kinds]:
            total, first = runs.get(kind) or (0.0, self._seen)
            total += self._usual.evidence[kind] if kind & kinds else MISS
            if total > 0:
                runs[kind] = total, first
                self._running |= kind
            elif kind & self._running:
                del runs[kind]
                self._running ^= kind
            if total > _ALARM or (kind & kinds & self._wary_of and self._seen < _WARY_ANSWERS):
                self._raise_alarm(kind, first)
        self._open.append((record, kinds))
        self._seen += 1
        if self._seen < _LEARNING_STRIDE or not self._seen % _LEARNING_STRIDE:
            self._close_ended_runs()

    def held_back(self) -> set[str]:
        """The nodes whose answers must stay out of the dump for now."""
        return {record.node for held in (self._settling, self._open) for record, _ in held}

    def let_time_pass(self) -> None:
        self._close_ended_runs()
        now, clock = time.monotonic(), self._clock
        if not clock or now - clock[-1][0] > _SETTLE_SECONDS / 10:
            clock.append((now, self._seen - len(self._open)))
        while not self.alarm and now - clock[0][0] > _SETTLE_SECONDS:
            young = self._seen - len(self._open) - clock.popleft()[1]
            for _ in range(len(self._settling) - young):
                self._settling.popleft()

    def conclude(self) -> None:
        """Judge the open runs as they stand, since no further answer can be waited for."""
        for kind, (total, first) in self._runs.items():
            if kind & PLAIN and total > _LAST_ALARM:
                self._raise_alarm(kind, first)
        if self.alarm:
            self.urgent = True
        else:
            self._close(self._seen)
            self._settling.clear()

    def case(self) -> Case:
        since = max(len(self._open) - (self._seen - self._alarm_from), 0)
        run = [record for record, kinds in islice(self._open, since, None) if kinds & self.alarm]
        asked_for = Counter(record.asked_for for record in run).most_common(1)[0][0]
        run = [record for record in run if record.asked_for == asked_for]
        # Some of the run may be true answers of that kind, so one suspect does not speak for all.
        share = max(self._usual.shares[kind] for kind in _KINDS_IN[self.alarm])
        needed = ceil(log(_CHANCE_OF_TRUE_SUSPECTS) / log(share))
        count = min(max(needed, _FEWEST_SUSPECTS), _MOST_SUSPECTS, len(run))
        longest = max(record.degree for record in run)
        return Case(
            kinds=self.alarm,
            length=len(run),
            longest_list=longest,
            suspects=[run[(place + 1) * len(run) // count - 1] for place in range(count)],
            witnesses=self._usual.witnesses(asked_for, longer_than=longest),
            end=self._seen,
        )

    def believe(self, case: Case) -> None:
        """Accept a run as true. It becomes part of what is usual; later answers are seen anew."""
        self._close(case.end)
        self._settling.clear()
        later = [record for record, _ in self._open]
        self._open.clear()
        self._runs.clear()
        self._running = self._wary_of = self.alarm = 0
        self._seen, self.urgent = case.end, False
        for record in later:
            self.see(record)

    def lies(self) -> set[str]:
        """Return the nodes to ask for again after a false run. A false list may look like any."""
        only_refusals = not self.alarm & ~NO_LIST
        return {
            record.node
            for held in (self._settling, self._open)
            for record, kinds in held
            if kinds & PLAIN or not only_refusals
        }

    def _raise_alarm(self, kind: int, first: int) -> None:
        self._alarm_from = min(self._alarm_from, first) if self.alarm else first
        self.alarm |= kind

    def _close_ended_runs(self) -> None:
        if not self.alarm:
            self._close(min((first for _, first in self._runs.values()), default=self._seen))

    def _close(self, end: int) -> None:
        closed = [self._open.popleft() for _ in range(len(self._open) - (self._seen - end))]
        self._settling += closed
        self._usual.learn(closed)
