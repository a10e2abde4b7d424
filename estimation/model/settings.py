"""The options that decide which nodes are sampled."""

import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Annotated, ClassVar

import msgspec

from estimation.base.options import MAX_NODES, Option, real_number

MAX_WALKERS = 10_000

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400}
_PART_OF_TIME = r"(\d++(?:\.\d++)?+) *((?:second|sec|minute|min|hour|day)s?|[smhd]|$) *"

Start = str | int | Iterable[str | int] | None


def start_ids(start: Start) -> tuple[str, ...]:
    """Start nodes as distinct ids, in the order given. A set has no order, and is sorted."""
    if start is None:
        return ()
    given = [start] if isinstance(start, str) or not isinstance(start, Iterable) else start
    ids = dict.fromkeys(map(str, given))
    return tuple(sorted(ids) if isinstance(start, set | frozenset) else ids)


def seconds_in(time: str | float | timedelta) -> float:
    """From seconds, a timedelta, or text such as `3h` or `1h30m`."""
    if isinstance(time, timedelta):
        time = time.total_seconds()
    elif isinstance(time, str) and re.fullmatch(
        f"({_PART_OF_TIME})+", text := time.lower().strip()
    ):
        time = sum(float(n) * _SECONDS[unit[:1]] for n, unit in re.findall(_PART_OF_TIME, text))
    return real_number("max_time", time, 0.001, 1e9, "90m, 3h or 2d")


def _share(given: str | float) -> float:
    if isinstance(given, str) and (found := re.fullmatch(r"(\d*\.?\d+) ?(%?)", given.strip())):
        given = float(found[1]) / (100 if found[2] else 1)
    return real_number("precision", given, 1e-4, 0.5, "0.05 or 5%")


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """Everything besides the graph that decides which nodes are sampled."""

    HEADING: ClassVar[str] = "The sample"

    method: str
    """Its option is declared beside the designs, which it names."""
    budget: Annotated[int, Option("N", "Distinct nodes to ask for.", low=1)] = MAX_NODES
    max_requests: Annotated[
        int | None, Option("N", "End at this many requests, pages and retries included.", low=1)
    ] = None
    max_time: Annotated[
        float | None,
        Option("TIME", "End after running this long, such as 90m, 3h or 2d.", parse=seconds_in),
    ] = None
    precision: Annotated[
        float | None,
        Option(
            "SHARE",
            "End a walk or calibration once the mean degree is reliable and this precise, such as "
            "5%.",
            parse=_share,
        ),
    ] = None
    precision_of: Annotated[
        str | None,
        Option("ATTRIBUTE", "Apply that to this attribute's mean, or in points to its shares."),
    ] = None
    start: Annotated[
        tuple[str, ...], Option("ID", "A start node, or several.", parse=start_ids)
    ] = ()
    seed: Annotated[int, Option("S", "Equal seeds give equal samples.", high=2**63 - 1)] = 0
    walkers: Annotated[int, Option("K", "Walkers of a walk or calibration.", 1, MAX_WALKERS)] = 8
    max_depth: Annotated[int | None, Option("D", "Stop a traversal this many links out.")] = None
    calibrate: Annotated[int, Option("N", "After a traversal, let a walk fetch N more nodes.")] = 0
    # Below the limit, a fire spends nearly all its time being revived.
    burn_probability: Annotated[
        float, Option("P", "Forest Fire's chance of following a link.", 0.01, 1)
    ] = 0.7
    names: Annotated[int, Option("N", "Neighbours that snowball draws per node.", low=1)] = 3
