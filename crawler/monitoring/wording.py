"""A crawl's status in words."""

import math
from datetime import datetime, timedelta

from crawler.fleet.shared.status import CrawlStatus, Wait
from estimation.base.display import counted, duration, printable
from estimation.report.summary import number


def nodes_done(status: CrawlStatus) -> str:
    if status.budget:
        return f"{status.nodes:,} of {status.budget:,} nodes"
    return counted(status.nodes, "node")


def outcomes(status: CrawlStatus) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in status.statuses.items() if count)


def requests_done(status: CrawlStatus) -> str:
    if status.requests is None:
        return ""
    limit = f" of {status.max_requests:,}" if status.max_requests else ""
    return f"{'at least ' * (not status.cost_is_whole)}{status.requests:,}{limit} requests"


def time_done(status: CrawlStatus) -> str:
    if status.seconds is None:
        return ""
    limit = f" of {duration(status.max_time)}" if status.max_time else ""
    return f"{'at least ' * (not status.cost_is_whole)}{duration(status.seconds)}{limit}"


def setbacks(status: CrawlStatus) -> str:
    if status.errors is None:
        return ""
    paused = f" ({duration(status.paused_seconds)})" if status.paused_seconds else ""
    return f"{counted(status.errors, 'error')} and {counted(status.pauses or 0, 'pause')}{paused}"


def speed(status: CrawlStatus) -> str:
    """The rate and the time left, as far as they are known."""
    rate, unit = status.nodes_per_second, "nodes"
    if status.max_requests:
        rate, unit = status.requests_per_second, "requests"
    parts = []
    if rate:
        parts.append(f"{rate:,.0f} {unit}/s" if rate >= 10 else f"{rate:.2g} {unit}/s")
    if status.seconds_left is not None:
        parts.append(f"{duration(status.seconds_left)} left")
    return ", ".join(parts)


def estimate(status: CrawlStatus) -> str:
    if (look := status.estimate) is None:
        return ""
    figures = number(look.estimate)
    if look.low is not None and look.high is not None:
        figures += f" ({number(look.low)} to {number(look.high)})"
    return f"{printable(look.of, limit=60)} {figures}, {look.verdict}"


def waiting(wait: Wait) -> str:
    end = datetime.now() + timedelta(seconds=wait.seconds_left)
    moment = f"{end:%H:%M:%S}" if wait.seconds_left < 12 * 3_600 else f"{end:%a %H:%M}"
    return f"{duration(math.ceil(wait.seconds_left))}, until {moment}: {printable(wait.reason)}"


def one_line(status: CrawlStatus) -> str:
    held_up = f"waiting {waiting(status.wait)}" if status.wait else _trouble(status)
    parts = (
        nodes_done(status) if status.nodes else "starting",
        requests_done(status),
        held_up or speed(status),
        counted(status.errors, "error") if status.errors else "",
    )
    return "; ".join(filter(None, [", ".join(filter(None, parts)), estimate(status)]))


def _trouble(status: CrawlStatus) -> str:
    return f"waiting: {status.workers[0].trouble}" if status.state == "waiting" else ""
