"""Interim analyses, or *looks*: estimates at fixed, growing sizes, which decide when to stop."""

from collections.abc import Sequence
from math import inf, sqrt
from statistics import fmean

import msgspec

from estimation.model.settings import Settings

_FIRST_LOOK = 200
_GROWTH = 1.15
_LOOKS_HEEDED = 4
_RELIABLE_IN_A_ROW = 3
"""A walk that has not mixed passes the checks now and then by chance."""


class Interim(msgspec.Struct, frozen=True, kw_only=True):
    tickets: int
    """How far the walk had got: nodes, or a skim walk's calls. A traversal's do not count."""
    of: str
    """What was estimated, such as `mean degree`."""
    estimate: float
    low: float | None
    high: float | None
    verdict: str
    precision: float | None
    """The interval's longer side, as a share of a mean. For shares it is the side itself, and the
    longest of any value. None if there is no interval."""


def next_interim(looks: Sequence[Interim], least: int = 0) -> int:
    """The tickets of the walk at which to look next. They never depend on timing.

    `least` is for a crawl that was given its precision when it was already under way.
    """
    tickets = round(looks[-1].tickets * _GROWTH) if looks else _FIRST_LOOK
    while tickets < least:
        tickets = round(tickets * _GROWTH)
    return tickets


def is_precise(looks: Sequence[Interim], settings: Settings) -> bool:
    verdicts = [look.verdict for look in looks[-_RELIABLE_IN_A_ROW:]]
    if settings.precision is None or verdicts != ["reliable"] * _RELIABLE_IN_A_ROW:
        return False
    return steady_precision(looks) <= settings.precision


def steady_precision(looks: Sequence[Interim]) -> float:
    """The last look's precision, or what the looks before it lead one to expect if that is worse.

    A crawl that stopped at the first narrow interval would favour intervals that are narrow by
    chance. So earlier looks have a say, each scaled to the last one's size.
    """
    last = looks[-1]
    if last.precision is None:
        return inf
    recent = [look for look in looks[-_LOOKS_HEEDED:] if look.precision is not None]
    variances = [(look.precision or 0) ** 2 * look.tickets / last.tickets for look in recent]
    return max(last.precision, sqrt(fmean(variances)))


def inflation_after(looks: Sequence[Interim]) -> float:
    """The inflation factor for the intervals of a crawl that stopped after these looks."""
    return steady_precision(looks) / last if looks and (last := looks[-1].precision) else 1.0
