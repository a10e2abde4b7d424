"""Which crawls a study runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

from estimation.base.errors import InputError
from estimation.base.options import MAX_NODES, Option, whole_number
from estimation.designs import BASELINES, DESIGNS, LIVE, TRAVERSALS, design_named
from estimation.designs.settings import make_settings, users_of

CALIBRATED = "calibrated-"
METHODS = (*LIVE, *BASELINES, *(CALIBRATED + it for it in TRAVERSALS))
DEFAULT_FRACTIONS = (0.01, 0.03, 0.1, 0.3)
DEFAULT_REQUESTS = (1_000, 3_000)
MAX_CRAWLS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every method is run `runs` times at every budget, and run `i` has the seed `seed + i`."""

    HEADING = "The study"

    methods: tuple[str, ...]
    budgets: tuple[int, ...]
    """In nodes, unless `by_requests`."""
    runs: Annotated[int, Option("N", "Crawls for each method and budget.", low=1)] = 100
    seed: Annotated[int, Option("S", "Run i has this seed plus i.", high=2**62)] = 0
    size_known: bool
    calibration_share: Annotated[
        float, Option("SHARE", "The part of the budget that a calibration walk gets.", 1e-6, 0.999)
    ] = 0.2
    walkers: int | None
    burn_probability: float | None
    names: int | None
    by_requests: bool = False
    api: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not self.methods or not self.budgets:
            raise InputError("Give at least one method and one budget.")
        for method in self.methods:
            if method not in METHODS:
                raise InputError(f"Unknown method {method!r}. Choose from: {', '.join(METHODS)}.")
        if self.crawls > MAX_CRAWLS:
            raise InputError(
                f"A study has at most {MAX_CRAWLS:,} crawls, not {self.crawls:,}. Lower the runs."
            )
        used = [self.options(method, self.budgets[0]) for method in self.methods]
        for name in ("walkers", "burn_probability", "names"):
            if getattr(self, name) is not None and not any(name in options for options in used):
                raise InputError(f"{name} applies to none of these methods. Leave it out.")
        for options in used:
            make_settings(LIVE + BASELINES, **options)

    @property
    def crawls(self) -> int:
        return len(self.methods) * len(self.budgets) * self.runs

    def options(self, method: str, budget: int) -> dict[str, Any]:
        """The settings for `simulate`. A calibration walk comes out of the budget.

        With requests as the budget, the traversal's own, in nodes, is still to be found.
        """
        sampler, limit = sampler_of(method), "max_requests" if self.by_requests else "budget"
        options: dict[str, Any] = {"method": sampler, limit: budget}
        if method.startswith(CALIBRATED):
            traversed = self.traversal_part(budget)
            walked = budget if self.by_requests else budget - traversed
            options |= {"budget": traversed, "calibrate": walked}
        if design_named(sampler).has_walkers or "calibrate" in options:
            options["walkers"] = self.walkers
        for name in ("burn_probability", "names"):
            if sampler in users_of(name):
                options[name] = getattr(self, name)
        return options

    def traversal_part(self, budget: int) -> int:
        return budget - min(max(round(budget * self.calibration_share), 1), budget - 1)


def sampler_of(method: str) -> str:
    return method.removeprefix(CALIBRATED)


def textbook_weights(method: str) -> str | None:
    return DESIGNS[method].textbook_weights if method in DESIGNS else None


def method_names(methods: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(method).lower() for method in _listed(methods)))


def budgets_for(
    size: int, budgets: int | Iterable[int] | None, fractions: float | Iterable[float] | None
) -> tuple[int, ...]:
    """The distinct budgets in rising order. A fraction gives at least 2 nodes."""
    if budgets is not None and fractions is not None:
        raise InputError("Give budgets or fractions, not both.")
    if budgets is not None:
        return tuple(sorted({whole_number("budget", one, 2, size) for one in _listed(budgets)}))
    shares = DEFAULT_FRACTIONS if fractions is None else _listed(fractions)
    for share in shares:
        if not isinstance(share, Real) or not 0 < float(share) <= 1:
            raise InputError(f"A fraction must be above 0 and at most 1, not {share!r}.")
    return tuple(sorted({max(round(float(share) * size), 2) for share in shares}))


def request_budgets(given: int | Iterable[int]) -> tuple[int, ...]:
    limits = {whole_number("max_requests", one, 2, MAX_NODES // 2) for one in _listed(given)}
    return tuple(sorted(limits))


def _listed(given: object) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]
