"""Check a user's sampling options and turn them into `Settings`."""

from collections.abc import Iterable
from numbers import Integral, Real

from estimation.errors import InputError
from estimation.manifest import TRAVERSALS, WALKS, Settings

MAX_WALKERS = 10_000
MAX_NODES = 2**31 - 1
_MIN_BURN_PROBABILITY = 0.01
"""Below this a fire spends nearly all its time being revived."""

Start = str | int | Iterable[str | int] | None


def whole_number(name: str, value: object, low: int, high: int = MAX_NODES) -> int:
    """The value as an int, or an error that names the option and its range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)


def start_ids(start: Start) -> tuple[str, ...]:
    """Start nodes as distinct ids, in the order given. A set has no order, and is sorted."""
    if start is None:
        return ()
    given = [start] if isinstance(start, str) or not isinstance(start, Iterable) else start
    ids = dict.fromkeys(map(str, given))
    return tuple(sorted(ids) if isinstance(start, set | frozenset) else ids)


def make_settings(
    *,
    method: str,
    budget: int,
    start: Start = None,
    seed: int = 0,
    walkers: int | None = None,
    max_depth: int | None = None,
    calibrate: int | None = None,
    burn_probability: float | None = None,
    names: int | None = None,
    methods: tuple[str, ...] = TRAVERSALS + WALKS,
) -> Settings:
    """Validate the options. One that the method would ignore is refused rather than dropped."""
    method = str(method).lower()
    if method not in methods:
        raise InputError(f"Unknown method {method!r}. Choose one of: {', '.join(methods)}.")
    for option, value, users in (
        ("max_depth", max_depth, TRAVERSALS),
        ("calibrate", calibrate or None, TRAVERSALS),
        ("burn_probability", burn_probability, ("ff",)),
        ("names", names, ("snowball",)),
    ):
        if value is not None and method not in users:
            raise InputError(
                f"{option} applies to {', '.join(users)}, not to {method}. Leave it out."
            )
    default = Settings(method=method, budget=1)
    if burn_probability is None:
        burn_probability = default.burn_probability
    if not isinstance(burn_probability, Real) or not _MIN_BURN_PROBABILITY <= burn_probability <= 1:
        raise InputError(
            f"burn_probability must be from {_MIN_BURN_PROBABILITY} to 1, not {burn_probability!r}."
        )
    starts = start_ids(start)
    if walkers is None:
        # A start that no walker leaves from would be a wasted request.
        walkers = min(max(default.walkers, len(starts) if method in WALKS else 0), MAX_WALKERS)
    settings = Settings(
        method=method,
        budget=whole_number("budget", budget, 1),
        start=starts,
        seed=whole_number("seed", seed, 0, 2**63 - 1),
        walkers=whole_number("walkers", walkers, 1, MAX_WALKERS),
        max_depth=None if max_depth is None else whole_number("max_depth", max_depth, 0),
        calibrate=whole_number("calibrate", calibrate or 0, 0),
        burn_probability=float(burn_probability),
        names=default.names if names is None else whole_number("names", names, 1),
    )
    if len(settings.start) > settings.budget:
        raise InputError(
            f"The {len(settings.start)} start nodes are more than the budget of {settings.budget}. "
            "Raise the budget or give fewer."
        )
    return settings
