"""How long a server wants us to wait, read from headers that may be wrong."""

import math
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

LONGEST_WAIT = 25 * 3600.0
"""A daily quota is the longest in use. A header that asks for more is not believed."""

_LONGEST_BACKOFF = 300.0
_RESET_HEADERS = ("RateLimit-Reset", "X-RateLimit-Reset", "X-Rate-Limit-Reset")
_REMAINING_HEADERS = ("RateLimit-Remaining", "X-RateLimit-Remaining", "X-Rate-Limit-Remaining")


def requested_wait(
    headers: Mapping[str, str], reset_header: str | None = None, remaining_header: str | None = None
) -> float | None:
    """Seconds from now, or None if no header gives a credible wait.

    Moments are compared with the reply's own `Date`, so that a skewed clock does no harm.
    """
    names = ["Retry-After"]
    # While some quota remains, its reset says nothing about this throttle.
    counters = [remaining_header] if remaining_header else _REMAINING_HEADERS
    if not any((_number(headers.get(name, "")) or 0) >= 1 for name in counters):
        names += [reset_header] if reset_header else _RESET_HEADERS
    for name in names:
        if (text := headers.get(name)) is not None:
            seconds = _seconds_until(text.strip(), headers.get("Date", ""))
            if seconds is not None and 0 < seconds <= LONGEST_WAIT:
                return seconds
    return None


def quota_is_spent(headers: Mapping[str, str], remaining_header: str | None) -> bool:
    counters = [remaining_header] if remaining_header else _REMAINING_HEADERS
    counts = (_number(headers.get(name, "")) for name in counters)
    return any(remaining is not None and 0 <= remaining < 1 for remaining in counts)


def doubled(first: float, count: int) -> float:
    """The wait before the `count`th repeat of a request."""
    return max(first, min(first * 2.0 ** min(count - 1, 60), _LONGEST_BACKOFF))


def _seconds_until(text: str, server_date: str) -> float | None:
    moment = _number(text)
    if moment is None:
        moment = _timestamp(text)
    elif moment < 1e9:
        return moment
    elif moment >= 1e12:
        moment /= 1000
    return None if moment is None else moment - (_timestamp(server_date) or time.time())


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _timestamp(text: str) -> float | None:
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            moment = parse(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            continue
    return None
