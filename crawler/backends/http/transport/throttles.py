"""How long a throttle holds, and whether it is about the quota or about one request."""

import time

from crawler.backends.http.schema import HttpLimits, Role, Rule, SourceFile
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request, RequestTemplate
from crawler.backends.http.transport.rules import Rulebook
from crawler.backends.http.transport.waits import doubled, quota_is_spent, requested_wait

_TRUSTED_THROTTLES = 10
"""After this many in a row, the server's own waits have proved too short."""
_PERSISTENT_THROTTLES = 3
_STRIKES_TO_SPARE_THE_FLEET = 2
_STRIKES_TO_FAIL = 4
_CHANCE_OF_A_WRONG_FAILURE = 1e-6
_MOST_THROTTLES_NEEDED = 40
_REMEMBERED_REQUESTS = 256
_LONG_WAIT = 900.0
"""A longer one is worth a request, to see whether it holds for other requests too."""
_LONG_WAITS_TO_BELIEVE = 4
"""So many with no new answer between them are a quota's, whatever a cache still answers."""


class Lane:
    """One kind of request, such as a list's later pages. An API may have a quota for each kind."""

    def __init__(self, spec: SourceFile, role: Role, template: RequestTemplate) -> None:
        self.role = role
        self.rules = Rulebook(spec.rules, role, is_graphql=template.is_graphql)
        self.answers = 0
        self.answered: Request | None = None
        """The last request that had an answer, and so can show whether the quota is open."""
        self.long_waits = 0
        """Those that were asked for since the last answer to a new request."""


class Throttles:
    """What one worker has seen of an API's limits."""

    def __init__(self, limits: HttpLimits) -> None:
        self.limits = limits
        self.answers = 0
        self.last_lane: Lane | None = None
        self.throttled_requests = 0
        self.open_streaks = 0
        self.singled_out: dict[Request, float] = {}
        """Requests that are throttled while others are answered, and when they may go again."""
        self._believed_until = 0.0
        self._in_a_row = 0
        """Throttles since the last answer. Requests that were in flight together count once."""
        self._latest = self._since = 0.0

    def note_answer(self, lane: Lane, request: Request) -> None:
        self._in_a_row = 0
        self.answers += 1
        self.last_lane = lane
        lane.answers += 1
        if lane.long_waits and request != lane.answered:
            lane.long_waits = 0
        lane.answered = request

    @property
    def seconds_without_answer(self) -> float:
        return self._latest - self._since

    @property
    def is_hopeless(self) -> bool:
        return (
            self._in_a_row >= _PERSISTENT_THROTTLES
            and self.seconds_without_answer > self.limits.throttle_patience
        )

    def asked_wait(self, reply: Reply) -> float | None:
        limits = self.limits
        return requested_wait(reply.headers, limits.reset_header, limits.remaining_header)

    def wait_for_quota(self, reply: Reply) -> float | None:
        """The time until the reset, if this reply took the last of the quota."""
        header = self.limits.remaining_header
        return self.asked_wait(reply) if header and quota_is_spent(reply.headers, header) else None

    def doubted_wait(self, reply: Reply, lane: Lane) -> float | None:
        """Return the wait that a reply asks for, if it is long and may hold for it alone."""
        wait = self.asked_wait(reply)
        if wait is None or wait <= _LONG_WAIT or not self.still_doubts:
            return None
        lane.long_waits += 1
        is_quota = quota_is_spent(reply.headers, self.limits.remaining_header)
        if is_quota or lane.long_waits >= _LONG_WAITS_TO_BELIEVE:
            self.believe(wait)
            return None
        return wait

    @property
    def still_doubts(self) -> bool:
        return time.monotonic() >= self._believed_until

    def believe(self, wait: float) -> None:
        """Take a long wait as the whole fleet's, and so too those that come with it."""
        self._believed_until = time.monotonic() + wait / 2
        self.singled_out.clear()

    def single_out(self, request: Request, seconds: float = 0.0) -> None:
        self.singled_out[request] = time.monotonic() + seconds
        if len(self.singled_out) > _REMEMBERED_REQUESTS:
            del self.singled_out[next(iter(self.singled_out))]

    def is_barred(self, request: Request) -> bool:
        return bool(self.singled_out) and self.singled_out.get(request, 0) > time.monotonic()

    def note_throttle(self, reply: Reply, rule: Rule, sent_at: float) -> float:
        """Count a throttle, and return the seconds to wait."""
        now = time.monotonic()
        if not self._in_a_row:
            self._since = now
        if not self._in_a_row or sent_at >= self._latest:
            self._in_a_row += 1
            self._latest = now
        if (asked := self.asked_wait(reply)) is None:
            return doubled(rule.wait or 1.0, self._in_a_row)
        if self._in_a_row > _TRUSTED_THROTTLES:
            return doubled(asked, self._in_a_row - _TRUSTED_THROTTLES)
        return asked


class Streak:
    """The throttles of one request.

    A *strike* is one that came although, since the one before, others of its kind were answered
    and no other was newly throttled.
    """

    def __init__(self, throttles: Throttles, lane: Lane, request: Request) -> None:
        self._throttles, self._lane, self._request = throttles, lane, request
        self.times = 0
        self._strikes = _STRIKES_TO_SPARE_THE_FLEET * (request in throttles.singled_out)
        self.is_singled_out = bool(self._strikes)
        """Whether the last throttle was this request's own, and so no reason to pause the fleet."""
        self._began = time.monotonic()
        throttles.throttled_requests += not self.is_singled_out
        throttles.open_streaks += 1
        self._mark()

    def close(self) -> None:
        self._throttles.open_streaks -= 1

    def add(self) -> None:
        if self.times:
            is_alone = self._throttles.throttled_requests == self._throttled_requests
            is_strike = is_alone and self.was_overtaken
            self._strikes += is_strike
            self.is_singled_out = is_strike and self._strikes >= _STRIKES_TO_SPARE_THE_FLEET
        if self.is_singled_out:
            self._throttles.single_out(self._request)
        self.times += 1
        self._mark()

    @property
    def was_overtaken(self) -> bool:
        if self._is_overdue:
            return self._throttles.answers > self._answers
        return self._lane.answers > self._lane_answers

    @property
    def witness(self) -> Lane | None:
        """A lane whose last answered request is worth sending again, if no other is answered.

        Requests that are throttled together are each other's witnesses.
        """
        throttles = self._throttles
        if self._is_overdue or throttles.is_hopeless:
            return self._lane if self._lane.answered else throttles.last_lane
        is_persistent = self.times >= _PERSISTENT_THROTTLES and throttles.open_streaks == 1
        return self._lane if self._lane.answered and (is_persistent or self._strikes) else None

    def gives_up(self) -> bool:
        """Return whether to fail the request: it was throttled too often for that to be chance."""
        throttles = self._throttles
        throttled = throttles.throttled_requests
        share = throttled / (throttled + throttles.answers)
        return self._strikes >= _STRIKES_TO_FAIL and (
            share**self.times <= _CHANCE_OF_A_WRONG_FAILURE or self.times >= _MOST_THROTTLES_NEEDED
        )

    @property
    def _is_overdue(self) -> bool:
        """After so long, an answer of any kind counts."""
        waited = time.monotonic() - self._began
        patience = self._throttles.limits.throttle_patience
        return self.times >= _PERSISTENT_THROTTLES and waited > patience

    def _mark(self) -> None:
        self._answers, self._lane_answers = self._throttles.answers, self._lane.answers
        self._throttled_requests = self._throttles.throttled_requests
