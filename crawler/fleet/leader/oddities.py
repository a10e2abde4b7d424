"""The ways in which an answer can be unlike the earlier ones, and how usual each has been."""

from bisect import bisect_right
from collections import Counter, defaultdict, deque
from math import log

from crawler.fleet.shared.records import Record

# An answer's kinds are a sum of these.
MISSING, HIDDEN, TOO_LARGE, EMPTY, ONE_SIDED, REPEATED, SHORT, TINY = KINDS = tuple(
    1 << bit for bit in range(8)
)
NO_LIST = MISSING | HIDDEN | TOO_LARGE | EMPTY
PLAIN = NO_LIST | ONE_SIDED
"""Kinds that one answer shows by itself. The others are a matter of comparison."""

WORDS = {
    MISSING: "missing",
    HIDDEN: "hidden",
    TOO_LARGE: "too large",
    EMPTY: "empty",
    ONE_SIDED: "without the node that led to them",
    REPEATED: "all the same",
    SHORT: "short",
    TINY: "very short",
}

MEMORY = 512
"""The answers that say what is usual."""
MISS = log(0.1)
"""The evidence of an answer of another kind than its run: an outage leaves a tenth of those."""

_OF_STATUS = {"ok": EMPTY, "missing": MISSING, "hidden": HIDDEN, "too-large": TOO_LARGE}
_LENGTHS = 128
"""Fewer, since a traversal's lists grow shorter as it goes."""
_FEWEST_LENGTHS = 24
_LONGEST_STRIDE = 96
_NEARLY_ALL = 0.95
_WITNESSES = 3
_ELDERS = 4


class Usual:
    """What the source has answered while nothing was amiss."""

    def __init__(self) -> None:
        self._kinds: deque[int] = deque(maxlen=MEMORY)
        self._lengths: deque[int] = deque(maxlen=_LENGTHS)
        self._witnesses = defaultdict[tuple[str, int], deque[Record]](
            lambda: deque(maxlen=_WITNESSES)
        )
        """The latest good answers, by what was asked for and the number of bits in their degree."""
        self._elders = defaultdict[str, _Spread](_Spread)
        """Good answers from the whole crawl. The latest lie close together, and can go together."""
        self._last = Record("", "ok")
        self._short = self._tiny = 0
        self._until_review = 0
        self.shares: dict[int, float] = {}
        self.evidence: dict[int, float] = {}
        """For each kind, the log of how much likelier an outage makes an answer of it."""
        self._review()

    def kinds_of(self, record: Record) -> int:
        degree = record.degree
        if not degree:
            return _OF_STATUS.get(record.status, 0)
        kinds = ONE_SIDED if record.one_sided else 0
        if degree <= self._short:
            kinds |= SHORT | TINY if degree <= self._tiny else SHORT
        if degree > 1 and abs(degree - self._last.degree) <= 1 and record.repeats(self._last):
            kinds |= REPEATED
        self._last = record
        return kinds

    def learn(self, answers: list[tuple[Record, int]]) -> None:
        """Add believed answers, each with its kinds, to what is usual."""
        for record, kinds in answers:
            self._kinds.append(kinds)
            if degree := record.degree:
                self._lengths.append(degree)
                if not kinds & ONE_SIDED:
                    self._witnesses[record.asked_for, degree.bit_length()].append(record)
                    self.remember(record)
        self._until_review -= len(answers)
        if self._until_review < 0:
            self._review()

    def remember(self, record: Record) -> None:
        """Take a believed answer as a possible witness, however old it is."""
        if record.degree:
            self._elders[record.asked_for].add(record)

    def witnesses(self, asked_for: str, longer_than: int) -> list[Record]:
        """Good answers that are cheap to ask for again, and would show lists being cut short."""
        groups = [self._witnesses[key] for key in sorted(self._witnesses) if key[0] == asked_for]
        known = [record for group in groups for record in reversed(group)]
        known.sort(key=lambda record: (record.degree <= longer_than, record.requests or 1))
        telling = [record for record in known if record.degree > longer_than]
        elders = [it for it in self._elders[asked_for].kept if it.degree > longer_than]
        chosen = [*(telling or known)[:_WITNESSES], *sorted(elders, key=lambda it: it.degree)]
        return list({record.node: record for record in chosen}.values())

    def _review(self) -> None:
        answers, counts = len(self._kinds), Counter(self._kinds).items()
        self._until_review = min(answers // 4, _LONGEST_STRIDE)
        for kind in KINDS:
            self.shares[kind] = _share(sum(n for kinds, n in counts if kinds & kind), answers)
        if len(lengths := sorted(self._lengths)) >= _FEWEST_LENGTHS:
            self._short, self._tiny = lengths[len(lengths) // 2], lengths[len(lengths) // 10] - 1
            if self._short == lengths[len(lengths) * 3 // 4]:
                self._short -= 1  # A length that many have, such as a full page's, is not short.
            self.shares[SHORT] = _share(bisect_right(lengths, self._short), len(lengths))
            self.shares[TINY] = max(_share(bisect_right(lengths, self._tiny), len(lengths)), 0.1)
        self.evidence = {
            kind: log((0.9 + share / 10) / share) if share < _NEARLY_ALL else MISS
            for kind, share in self.shares.items()
        }
        # Short lists truly come in runs: a hub's leaves, or the last nodes of a graph.
        self.evidence[SHORT] /= 3
        self.evidence[TINY] /= 1.5


class _Spread:
    """A few records, at even steps through all that were added."""

    def __init__(self) -> None:
        self.kept: list[Record] = []
        self._added, self._stride = 0, 1

    def add(self, record: Record) -> None:
        if not self._added % self._stride:
            self.kept.append(record)
            if len(self.kept) > _ELDERS:
                self.kept, self._stride = self.kept[::2], 2 * self._stride
        self._added += 1


def _share(count: int, total: int) -> float:
    """Return a smoothed share. It is never zero: what has not been seen may still be usual."""
    return (count + 0.3) / (total + 3)
