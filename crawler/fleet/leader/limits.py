"""The limits on requests and on time, as the leader keeps them. No I/O happens here."""

import time

from estimation.base.options import MAX_NODES
from estimation.model.manifest import Cost, StopReason
from estimation.model.settings import Settings

_MARGIN = 8
"""The tickets that are out may cost this many times the average and still fit the limit."""
_DEAREST_IN_RESERVE = 2
_GRANT_SHARE = 0.02
_GRANT_SECONDS = 5
_SMALLEST_GRANT, _FIRST_GRANT = 4, 32


class Limits:
    """With a cap, each request needs a permit, and permits are granted a few seconds ahead.

    A grant is saved in the dump before it is used. So after a crash that takes Redis with it, the
    next run knows the most that can have been sent.
    """

    def __init__(self, settings: Settings, spent: Cost) -> None:
        self._settings, self._cap = settings, settings.max_requests
        self._began = time.monotonic() - spent.seconds
        self.permits = 0
        """Taken by the fleet, over all runs."""
        self.granted = 0
        self.requests_per_second = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def met(self) -> StopReason | None:
        return Cost(requests=self.permits, seconds=self.seconds).limit_met(self._settings)

    @property
    def next_grant(self) -> int:
        if self._cap is None:
            return 0
        return min(max(self.permits + self._stride(self._cap), self.granted), self._cap)

    @property
    def grant_is_due(self) -> bool:
        if self._cap is None or self.granted >= self._cap:
            return False
        return 2 * (self.granted - self.permits) <= self._stride(self._cap)

    def reach(self, answered: int, dearest: int) -> int:
        """How many tickets may be out, counted from the first that has no answer.

        A ticket's cost is known only afterwards, and the sample ends at the first that does not
        fit. So the reach shrinks to one as the cap nears, and later tickets neither take the
        requests that an earlier one needs nor end up stranded behind it.
        """
        if self._cap is None:
            return MAX_NODES
        spare = self._cap - self.permits - _DEAREST_IN_RESERVE * dearest
        average = max(self.permits / max(answered, 1), 1)
        # At first little is known of what tickets cost.
        return max(min(int(spare / (_MARGIN * average)), answered // 2), 1)

    def _stride(self, cap: int) -> int:
        """Return the size of a grant, which is the most that one crash can waste."""
        needed = _FIRST_GRANT + _GRANT_SECONDS * self.requests_per_second
        return max(int(min(needed, _GRANT_SHARE * cap)), _SMALLEST_GRANT)
