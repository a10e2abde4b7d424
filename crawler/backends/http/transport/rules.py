"""The rules that say what a reply means."""

import re
from collections.abc import Sequence
from typing import Any, Final

from crawler.backends.http.expressions import compile_lenient, is_true
from crawler.backends.http.schema import Role, Rule
from crawler.backends.http.transport.replies import Reply

NODE_STATUSES: Final = ("missing", "hidden", "too-large")
"""The meanings of a rule that are an answer about the node."""
_STANDARD_RULES = (
    Rule(status=429, means="throttled"),
    Rule(status=(404, 410), means="missing"),
    Rule(status=(408, 425, *range(500, 600)), means="retry"),
    Rule(status=401, means="expired"),
    Rule(status=(402, 407), means="fatal"),
    Rule(status=403, header={"Retry-After": ""}, means="throttled"),
    # A guess of `hidden` would spend the whole budget if it meant a ban or a wrong key.
    Rule(
        status=403,
        means="fatal",
        message="If this API says `hidden` or `throttled` with 403, add a rule for it.",
    ),
)


def _graphql_code(*codes: str) -> str:
    return f"errors[?contains({list(codes)}, type) || contains({list(codes)}, extensions.code)]"


_GRAPHQL_RULES = (
    Rule(
        body=_graphql_code("RATE_LIMITED", "RATE_LIMIT", "THROTTLED", "TOO_MANY_REQUESTS"),
        means="throttled",
    ),
    # With a path it is about one field, which may be closed to any token.
    Rule(body=_graphql_code("UNAUTHENTICATED") + " | [?!path]", means="expired"),
)


class _Matcher:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.statuses = {rule.status} if isinstance(rule.status, int) else set(rule.status)
        self._headers = {name: re.compile(pattern) for name, pattern in rule.header.items()}
        # A rule is written for replies of one shape, and says nothing of the others.
        self._body = compile_lenient(rule.body) if rule.body else None
        self._text = None if rule.text is None else re.compile(rule.text)

    def matches(self, reply: Reply) -> bool:
        return (
            all(
                name in reply.headers and pattern.search(reply.headers[name])
                for name, pattern in self._headers.items()
            )
            and (self._text is None or self._text.search(reply.text) is not None)
            and (self._body is None or (reply.is_json and self.matches_body(reply.json)))
        )

    def matches_body(self, body: Any) -> bool:
        return self._body is not None and is_true(self._body(body))


class Rulebook:
    """A source's rules for one kind of request, then the standard ones. The first match wins."""

    def __init__(self, rules: Sequence[Rule], role: Role, *, is_graphql: bool = False) -> None:
        self._matchers = [
            _Matcher(rule)
            for rule in (*rules, *(_GRAPHQL_RULES if is_graphql else ()), *_STANDARD_RULES)
            if not rule.on or role in ([rule.on] if isinstance(rule.on, str) else rule.on)
        ]
        self._by_status: dict[int, list[_Matcher]] = {}
        on_success = [each for each in self._matchers if 200 in (each.statuses or [200])]
        self._for_entries = [each for each in on_success if each.rule.means in NODE_STATUSES]
        self.needs_own_reply = any(it.rule.header or it.rule.text for it in self._for_entries)
        """Whether a status can depend on more than a profile's JSON."""

    def match_entry(self, profile: Any) -> Rule | None:
        """The rule that gives a status to a profile which came inside another reply."""
        for matcher in self._for_entries:
            rule = matcher.rule
            if not (rule.header or rule.text) and matcher.matches_body(profile):
                return rule
        return None

    def match(self, reply: Reply) -> Rule | None:
        status = reply.status
        if (matchers := self._by_status.get(status)) is None:
            matchers = [each for each in self._matchers if status in (each.statuses or [status])]
            self._by_status[status] = matchers
        for matcher in matchers:
            if matcher.matches(reply):
                return matcher.rule
        return None
