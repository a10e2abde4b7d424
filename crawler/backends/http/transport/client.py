"""Send one request until it has an answer: the gate, retries, throttles, tokens and redirects."""

import asyncio
import random
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from crawler.backends.base import FetchError, Gate, SourceError
from crawler.backends.http.expressions import UnexpectedReply
from crawler.backends.http.schema import Rule, SourceFile
from crawler.backends.http.transport.connection import Connection
from crawler.backends.http.transport.credentials import (
    Credentials,
    FileCredentials,
    Token,
)
from crawler.backends.http.transport.errors import (
    Broken,
    Exhausted,
    Unavailable,
    Untrusted,
    UnusableReply,
)
from crawler.backends.http.transport.oauth import OAuthCredentials
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import Request
from crawler.backends.http.transport.rules import NODE_STATUSES
from crawler.backends.http.transport.throttles import Lane, Streak, Throttles
from crawler.backends.http.transport.urls import follow
from crawler.backends.http.transport.waits import doubled
from crawler.backends.notes import Notes
from crawler.backends.secrets import Secrets
from estimation.base.display import duration, printable

T = TypeVar("T")

_DEFAULT_RETRIES = 8
_DEFAULT_RETRIES_AFTER_TIMEOUT = 2
_MAX_REDIRECTS = 5
_MAX_RENEWALS = 10
_RENEWALS_BEFORE_A_WITNESS = 3
_REDIRECTS = frozenset({301, 302, 303, 307, 308})
_FROM_A_PROXY = frozenset({403, 407, 502, 503, 504})
_OTHERS_ANSWERED = "while other requests were answered"
_SECONDS_FOR_A_FIRST_ANSWER = 1.0


class _Objection(NamedTuple):
    """A reply that a rule matched."""

    rule: Rule
    token: Token
    wait: float
    is_doubted: bool = False
    """Whether the wait is long, and the fleet was not yet paused for it."""


class _Tries:
    """What one request has used up."""

    failures = timeouts = redirects = renewals = 0
    streak: Streak | None = None
    is_witness = False


class Client:
    """The connections of one worker to one API."""

    def __init__(self, spec: SourceFile, gate: Gate, concurrency: int, notes: Notes) -> None:
        self.secrets = secrets = Secrets.named_in(
            spec.headers, spec.query, spec.auth.references, path=spec.auth.file
        )
        self.observer: Callable[[Reply], None] | None = None
        self._gate = gate
        self._limits = spec.limits
        self._throttles = Throttles(spec.limits)
        self._max_renewals = _MAX_RENEWALS + len(spec.auth.tokens)
        self._credentials: Credentials
        if spec.auth.oauth:
            self._credentials = OAuthCredentials(spec, spec.auth.oauth, secrets, gate, notes)
        else:
            self._credentials = (FileCredentials if spec.auth.file else Credentials)(spec, secrets)
        is_secret = bool(secrets.names) and not spec.auth.trust_proxy
        self._connection = Connection(
            spec.url or "", spec.limits, concurrency, self._credentials.headers, is_secret=is_secret
        )

    @property
    def answers(self) -> int:
        """The requests that were answered so far."""
        return self._throttles.answers

    async def close(self) -> None:
        await self._connection.close()
        await self._credentials.close()

    async def ask(
        self,
        request: Request,
        lane: Lane,
        parse: Callable[[Reply], T],
        at_hand: Reply | None = None,
        retries: int | None = None,
    ) -> T:
        """What `parse` makes of the reply. If it raises UnexpectedReply, the request is repeated.

        `at_hand` is an answer to the same request, which stands for the first try. `retries`
        overrides the source's.

        Raises:
            Unavailable: A rule gave the node a status.
            FetchError: The retries ran out, or cannot help.
            SourceError: A rule said `fatal`, or throttling outlasted the source's patience.
        """
        if at_hand is None and self._throttles.is_barred(request):
            raise self.failure(request, f"it must still wait, {_OTHERS_ANSWERED}", Exhausted)
        tries = _Tries()
        try:
            while True:
                try:
                    if at_hand is not None:
                        reply, at_hand = at_hand, None
                        return parse(reply)
                    reply, objection = await self._exchange(request, lane, tries)
                    if objection is not None:
                        await self._heed(reply, objection, lane, tries)
                    elif reply.is_empty or (reply.is_json and 200 <= reply.status < 300):
                        return parse(reply)
                    else:
                        request = self._redirect(reply, tries)
                except UnusableReply as error:
                    raise self.failure(request, f"the reply {error}") from None
                except (UnexpectedReply, Broken) as error:
                    await self._back_off(request, error, tries, retries)
        finally:
            if tries.streak is not None:
                tries.streak.close()

    def explain(self, request: Request, problem: str) -> str:
        """A message about a request that is safe to store and show."""
        text = f"{self.safe(request.url, 200)}: {self.safe(problem, 600)}"
        return text if text.endswith((".", "?")) else f"{text}."

    def safe(self, text: str, limit: int) -> str:
        # Masked before it is cut, or half a secret could get through.
        return printable(self.secrets.mask(text), limit=limit)

    def failure(
        self, request: Request, problem: str, kind: type[FetchError] = FetchError
    ) -> FetchError:
        self._gate.count_error()
        return kind(self.explain(request, problem))

    async def _exchange(
        self, request: Request, lane: Lane, tries: _Tries, token: Token | None = None
    ) -> tuple[Reply, _Objection | None]:
        """Send the request once, and pause the fleet if the reply asks for that."""
        credentials = self._credentials
        if credentials.is_due:
            await credentials.renew()
        async with self._gate.request():
            sent_at, token = time.monotonic(), token or credentials.take()
            reply = await self._connection.send(request, token.headers, token.query)
            if self.observer is not None:
                self.observer(reply)
            rule = lane.rules.match(reply)
            may_doubt = rule and rule.means in ("throttled", "retry") and not tries.is_witness
            if rule and may_doubt and (wait := self._throttles.doubted_wait(reply, lane)):
                return reply, _Objection(rule, token, wait, is_doubted=True)
            # Inside the gate, so that no request takes the freed place before a pause.
            if rule is not None and rule.means == "throttled":
                tries.streak = tries.streak or Streak(self._throttles, lane, request)
                wait = await self._note_throttle(reply, rule, token, tries.streak, sent_at)
                return reply, _Objection(rule, token, wait)
            if rule is not None or self._limits.remaining_header:
                await self._pause_if_asked(reply, rule, token)
        if rule is not None and rule.means == "empty":
            rule, reply.is_empty = None, True
        if rule is not None:
            return reply, _Objection(rule, token, 0.0)
        if reply.status < 300 or reply.is_empty:
            token.has_worked = True
            self._throttles.note_answer(lane, request)
        return reply, None

    async def _note_throttle(
        self, reply: Reply, rule: Rule, token: Token, streak: Streak, sent_at: float
    ) -> float:
        """Pause the fleet, unless only this request is throttled. Return the seconds to wait."""
        wait = self._throttles.note_throttle(reply, rule, sent_at)
        streak.add()
        if self._throttles.is_hopeless and not streak.witness:
            raise self._out_of_patience(reply)
        if streak.is_singled_out:
            return wait
        return await self._rest(token, wait, rule.message or f"throttled (HTTP {reply.status})")

    async def _rest(self, token: Token, seconds: float, reason: str) -> float:
        """Pause the fleet, unless another token is free. Returns the length of the pause."""
        if seconds := self._credentials.rest(token, seconds):
            await self._gate.pause(seconds, reason)
        return seconds

    async def _pause_if_asked(self, reply: Reply, rule: Rule | None, token: Token) -> None:
        if rule is not None and rule.means == "retry" and "Retry-After" in reply.headers:
            if wait := self._throttles.asked_wait(reply):
                await self._pause_for_trouble(reply, wait)
        elif wait := self._throttles.wait_for_quota(reply):
            await self._rest(token, wait, "the API's quota is used up")

    async def _pause_for_trouble(self, reply: Reply, seconds: float) -> None:
        reason = f"the server asked for a wait (HTTP {reply.status})"
        await self._gate.pause(min(seconds, self._limits.throttle_patience), reason)

    async def _heed(self, reply: Reply, objection: _Objection, lane: Lane, tries: _Tries) -> None:
        """Do what a rule says. Returns if the request is to be sent again at once."""
        rule, token, wait, is_doubted = objection
        if is_doubted:
            return await self._try_long_wait(reply, objection, lane)
        if rule.means == "throttled" and tries.streak is not None:
            return await self._sit_out(reply, tries.streak, wait)
        if rule.means == "retry":
            raise Broken(self._status_line(reply))
        if rule.means in NODE_STATUSES:
            token.has_worked = True
            self._throttles.note_answer(lane, reply.request)
            raise Unavailable(rule.means, rule.message or self._status_line(reply))
        self._gate.count_error()
        is_refused = rule.means == "expired" or reply.status == 401
        tries.renewals += 1
        may_renew = is_refused and tries.renewals <= self._max_renewals
        # Tokens are scarce, so a private node must not use up many.
        is_suspect = tries.renewals == _RENEWALS_BEFORE_A_WITNESS
        is_about_node = is_suspect and await self._is_answered(lane, token)
        if may_renew and not is_about_node and await self._credentials.replace(token):
            return None
        advice = [rule.message] if rule.message else []
        if (is_refused or reply.status == 403) and self.secrets.names:
            advice.insert(0, f"Check {' and '.join(self.secrets.names)}.")
        elif is_refused and not advice:
            advice = ["The API wants credentials: name a token in the source's [headers]."]
        if reply.status in (401, 403) and lane.role not in ("batch", "random", "resolve"):
            remedy = (
                "If this is how the API marks a private node, add to the source's [[rules]]: "
                f'status = {reply.status}, on = "{lane.role}", means = "hidden".'
            )
            if is_about_node or await self._is_answered(lane, token):
                advice = ["The same credentials still work for another node.", remedy]
            elif not (lane.answered or rule.message):
                advice.append(remedy)
        problem = " ".join([f"{self._status_line(reply)}.", *advice])
        raise SourceError(self.explain(reply.request, problem))

    async def _try_long_wait(self, reply: Reply, objection: _Objection, lane: Lane) -> None:
        """Fail a request if its long wait holds for no other. If it does, pause the fleet."""
        throttles, (rule, token, wait, _) = self._throttles, objection
        ends_at = time.monotonic() + wait
        if not lane.answered:
            await asyncio.sleep(_SECONDS_FOR_A_FIRST_ANSWER)
        is_overdue = wait > self._limits.throttle_patience
        witness = throttles.last_lane if is_overdue and not lane.answered else lane
        is_answered = witness is not None and await self._is_answered(witness, token)
        # The witness may have sat out a pause that another request began.
        left = max(ends_at - time.monotonic(), 0.0)
        if is_answered and throttles.still_doubts and left > wait / 2:
            throttles.single_out(reply.request, left)
            problem = f"told to wait {duration(wait)} {_OTHERS_ANSWERED}"
            raise self.failure(reply.request, f"{problem} ({self._status_line(reply)})", Exhausted)
        throttles.believe(left)
        if rule.means == "retry":
            await self._pause_for_trouble(reply, left)
            raise Broken(self._status_line(reply))
        await self._rest(token, left, rule.message or f"throttled (HTTP {reply.status})")

    async def _sit_out(self, reply: Reply, streak: Streak, wait: float) -> None:
        """Find out whether the API throttles only this request, which must not hold up the rest."""
        if streak.gives_up():
            problem = f"throttled {streak.times} times {_OTHERS_ANSWERED}"
            raise self.failure(reply.request, f"{problem} ({self._status_line(reply)})", Exhausted)
        witness = streak.witness
        if not (witness or streak.is_singled_out):
            return
        await asyncio.sleep(wait)
        if witness and not streak.was_overtaken:
            answers = witness.answers
            if await self._is_answered(witness) or witness.answers > answers:
                # The witness may have taken the only place that the quota had.
                await asyncio.sleep(min(wait, self._limits.throttle_patience))
            elif self._throttles.is_hopeless:
                raise self._out_of_patience(reply)

    async def _is_answered(self, lane: Lane, token: Token | None = None) -> bool:
        """Send the lane's last answered request again, and return whether it is answered."""
        tries = _Tries()
        tries.is_witness = True
        try:
            if lane.answered is not None:
                reply, objection = await self._exchange(lane.answered, lane, tries, token)
                if objection is None:
                    return reply.status < 300 or reply.is_empty
                if objection.rule.means in NODE_STATUSES:
                    self._throttles.note_answer(lane, reply.request)
                    return True
        except (Broken, UnexpectedReply):
            self._gate.count_error()
        finally:
            if tries.streak is not None:
                tries.streak.close()
        return False

    def _out_of_patience(self, reply: Reply) -> SourceError:
        problem = (
            f"throttled for {self._throttles.seconds_without_answer:,.0f} s without one answer "
            f"({self._status_line(reply)}). Check the quota, or resume later with a lower --rate"
        )
        return SourceError(self.explain(reply.request, problem))

    def _redirect(self, reply: Reply, tries: _Tries) -> Request:
        """The request to send instead. Raises for any other reply that is no answer."""
        request = reply.request
        if 200 <= reply.status < 300:
            raise UnexpectedReply(f"is not JSON but {self._excerpt(reply) or 'empty'}")
        if reply.status not in _REDIRECTS or "Location" not in reply.headers:
            problem = f"{self._status_line(reply)}. No rule of the source says what that means"
            raise self.failure(request, problem)
        target = reply.headers["Location"]
        url = follow(request.url, target)
        tries.redirects += 1
        if url == request.url and url.startswith("http:") and target.startswith("https:"):
            raise UnusableReply("points to https://, so begin the source's URL with that")
        if tries.redirects > _MAX_REDIRECTS:
            raise self.failure(request, f"more than {_MAX_REDIRECTS} redirects")
        return Request(url) if reply.status == 303 else request.at(url)

    async def _back_off(
        self, request: Request, error: Exception, tries: _Tries, retries: int | None
    ) -> None:
        problem = str(error) if isinstance(error, Broken) else f"the reply {error}"
        # After answers, a bad certificate is a captive portal's or a lapsed one, and may pass.
        if isinstance(error, Untrusted) and not self._throttles.answers:
            raise SourceError(self.explain(request, problem)) from None
        tries.failures += 1
        tries.timeouts += isinstance(error, Broken) and error.timed_out
        most = self._limits.retries if retries is None else retries
        is_slow = most is None and tries.timeouts > _DEFAULT_RETRIES_AFTER_TIMEOUT
        if is_slow or tries.failures > (_DEFAULT_RETRIES if most is None else most):
            raise self.failure(request, problem, Exhausted) from None
        self._gate.count_error()
        wait = doubled(self._limits.backoff, tries.failures)
        await asyncio.sleep(wait * random.uniform(0.6, 1.0))

    def _status_line(self, reply: Reply) -> str:
        line = f"HTTP {reply.status}"
        proxy = self._connection.proxy
        if proxy and reply.status in _FROM_A_PROXY and reply.request.url.startswith("http:"):
            line += f" through {proxy}"
        return f"{line}, {excerpt}" if (excerpt := self._excerpt(reply)) else line

    def _excerpt(self, reply: Reply) -> str:
        text = " ".join(self.secrets.mask(reply.text)[:1000].split())
        if text.lower().startswith(("<!doctype html", "<html")):
            return "an HTML page"
        return printable(text, limit=200)
