"""What the server offers and how it misbehaves, so that a crawl can be rehearsed."""

import math
from dataclasses import dataclass
from typing import Annotated

from crawler.simulation.api import ApiOptions
from estimation.base.options import Option


@dataclass(frozen=True, kw_only=True)
class Faults:
    """By default the server answers at once, in full and without fail."""

    HEADING = "How it behaves"

    latency: Annotated[float, Option("SECONDS", "Delay every reply.", high=3600)] = 0.0
    jitter: Annotated[float, Option("SECONDS", "Delay each by up to this more.", high=3600)] = 0.0
    shuffle: Annotated[bool, Option("", "List each node's neighbours in a random order.")] = False
    rate: Annotated[
        float | None, Option("PER_SECOND", "Answer further requests with 429.", low=1e-6)
    ] = None
    error_rate: Annotated[float, Option("SHARE", "Requests that get a 5xx.", 0, 1, "0.05")] = 0.0
    hidden_share: Annotated[float, Option("SHARE", "Nodes that get 403.", 0, 1, "0.05")] = 0.0
    hidden: Annotated[tuple[str, ...], Option("ID", "A node that gets 403.", flag="--hide")] = ()
    seed: Annotated[int, Option("S", "Decides all that is random here.", high=2**63 - 1)] = 0


@dataclass(frozen=True, kw_only=True)
class Behavior(Faults, ApiOptions):
    """All of the server's options."""


class RateLimit:
    """A token bucket that holds a second's worth of requests."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._capacity = self._tokens = max(rate, 1.0)
        self._last: float | None = None

    def wait(self, now: float) -> int:
        """Admit a request and return 0, or return the whole seconds until one would be."""
        if self._last is not None:
            self._tokens = min(self._capacity, self._tokens + (now - self._last) * self._rate)
        self._last = now
        if self._tokens < 1:
            return math.ceil((1 - self._tokens) / self._rate)
        self._tokens -= 1
        return 0
