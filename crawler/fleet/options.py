"""How a fleet runs. None of these options changes the sample."""

import math
from dataclasses import dataclass
from numbers import Real

from crawler.fleet.job import MAX_CONCURRENCY
from crawler.fleet.keys import check_name
from crawler.samplers.settings import whole_number
from estimation.errors import InputError

MAX_WORKERS = 256


@dataclass(frozen=True, kw_only=True)
class FleetOptions:
    workers: int = 1
    concurrency: int = 16
    rate: float | None = None
    max_in_flight: int | None = None
    redis: str | None = None
    name: str | None = None
    lease: float = 5.0
    patience: float = 300.0

    def __post_init__(self) -> None:
        limits = {"workers": MAX_WORKERS, "concurrency": MAX_CONCURRENCY, "max_in_flight": 10**6}
        for option, limit in limits.items():
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, whole_number(option, value, 1, limit))
        for option, least in {"rate": 1e-5, "lease": 0.5, "patience": 0}.items():
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, _number(option, value, least))
        if self.name is not None:
            check_name(self.name)


def _number(option: str, value: object, least: float) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or value < least:
        raise InputError(f"{option} must be a number of at least {least:g}, not {value!r}.")
    return float(value)
