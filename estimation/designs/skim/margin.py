"""Spare slots, for a source whose counts are below the lengths of its lists.

An entry with no slot is followed one way only, which breaks the walk's weights. A slot with no
entry only wastes a step. So once lists turn out to overrun their counts, every node gets more slots
than it declares, and the estimate uses the steps from then on. An honest source never sees this.
"""

from collections import Counter, defaultdict
from math import ceil, hypot

_FEWEST_OVERRUNS = 4
_MOST_OVERRUN, _ERRORS = 0.01, 1.5
"""Lists that grow during a crawl overrun by less than this share, plus so many standard
errors. The intervals allow for that."""
_MOST_FROM_ONE_LIST = 0.5
_ROUND_COUNT, _ROUNDED_OFF = 50, 0.05
"""A list that goes on just past a multiple of the first may hide about the second."""
_LEAST_PERCENT, _MOST_PERCENT = 5, 400
_HEADROOM = 1.5
_SHORT_LIST = 10


class Margin:
    """A node of degree `least` or more has one more slot in each list, and `percent` on top."""

    def __init__(self) -> None:
        self.percent = self.least = 0
        self._tested: Counter[int] = Counter()
        self._overruns: dict[int, list[float]] = defaultdict(list)
        """Both by the number of binary digits in the node's degree, and since the margin grew."""
        self._needed, self._is_too_thin = 0.0, False

    def slots(self, counts: tuple[int, ...]) -> tuple[int, ...]:
        """Each list's slots. Their sum depends on the degree alone, as in `CallLog.slots_of`."""
        if not self.percent or sum(counts) < self.least:
            return counts
        others = [count + 1 + count * self.percent // 100 for count in counts[1:]]
        total = sum(counts) + len(counts) + sum(counts) * self.percent // 100
        return total - sum(others), *others

    def observe(self, degree: int, count: int, slots: int, length: int, *, goes_on: bool) -> bool:
        """Take note of a list that is at least this long, and return whether the margin grew.

        `degree` and `count` are as declared, for the node and for this list.
        """
        size = degree.bit_length()
        self._tested[size] += 1
        overrun = max(length - slots, 0) / max(slots, 1)
        if goes_on and length == count == slots > _ROUND_COUNT and not count % _ROUND_COUNT:
            overrun = _ROUNDED_OFF
        if not overrun:
            return False
        self._overruns[size].append(min(overrun, _MOST_FROM_ONE_LIST))
        needed = (length - count - 1) / max(count, _SHORT_LIST) * (1 + goes_on)
        self._needed = max(self._needed, 100 * _HEADROOM * needed)
        self._is_too_thin |= slots > count
        return self._is_due() and self._grow()

    def _is_due(self) -> bool:
        """Whether the lists from some length up overrun by too much. Often only long ones do."""
        tested, overruns = 0, list[float]()
        for size in sorted(self._tested, reverse=True):
            tested += self._tested[size]
            overruns += self._overruns[size]
            beyond_chance = sum(overruns) - _ERRORS * hypot(*overruns)
            if len(overruns) >= _FEWEST_OVERRUNS and beyond_chance > _MOST_OVERRUN * tested:
                return True
        return False

    def _grow(self) -> bool:
        before = self.percent, self.least
        shortest = min(size for size, own in self._overruns.items() if own)
        least = 2 ** (shortest - 3) if shortest > 3 else 0
        self.least = min(self.least, least) if self.percent else least
        wanted = max(ceil(self._needed), self.percent * (1 + self._is_too_thin), _LEAST_PERCENT)
        self.percent = min(wanted, _MOST_PERCENT)
        self._tested.clear()
        self._overruns.clear()
        self._needed, self._is_too_thin = 0.0, False
        return (self.percent, self.least) != before
