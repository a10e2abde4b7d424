"""Check the options of `estimate`."""

from dataclasses import dataclass
from numbers import Real

from estimation.errors import InputError
from estimation.sample import Sample
from estimation.weights import MAX_GRAPH_SIZE

DEFAULT_BURN_IN = 0.1
WEIGHT_CHOICES = ("traversal", "rw")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices that decide a sample's weights and intervals."""

    graph_size: int | None = None
    level: float = 0.95
    burn_in: float = DEFAULT_BURN_IN
    """A share of each walk if below 1, and otherwise a number of steps."""
    weights: str | None = None


def make_options(
    samples: list[Sample],
    *,
    graph_size: float | None = None,
    fraction: float | None = None,
    level: float = 0.95,
    burn_in: float | None = None,
    weights: str | None = None,
) -> Options:
    """Validate the options against the samples, and settle which graph size was stated."""
    if not _is_number(level) or not 0.5 <= level <= 0.9999:
        raise InputError(f"level must be from 0.5 to 0.9999, such as 0.95, not {level!r}.")
    if burn_in is None:
        burn_in = DEFAULT_BURN_IN
    if not _is_number(burn_in) or not (0 <= burn_in < 1 or _is_count(burn_in)):
        raise InputError(
            "burn_in must be a share of each walk below 1, such as 0.1, or a whole number of "
            f"steps, not {burn_in!r}."
        )
    if weights is not None and weights not in WEIGHT_CHOICES:
        raise InputError(f"Unknown weights {weights!r}. Choose {' or '.join(WEIGHT_CHOICES)}.")
    size = _stated_size(samples, graph_size, fraction)
    fetched = max(int(sample.ok.sum()) for sample in samples)
    if size is not None and size < fetched:
        raise InputError(
            f"The graph size {size:,} is below the {fetched:,} nodes of the sample. "
            "Give the size of the whole graph."
        )
    return Options(graph_size=size, level=float(level), burn_in=float(burn_in), weights=weights)


def _stated_size(samples: list[Sample], size: float | None, fraction: float | None) -> int | None:
    if size is not None and fraction is not None:
        raise InputError("Give graph_size or fraction, not both: each follows from the other.")
    if size is not None:
        if not _is_number(size) or not _is_count(size):
            raise InputError(f"graph_size must be a positive whole number, not {size!r}.")
        return int(size)
    if fraction is not None:
        if not _is_number(fraction) or not 0 < fraction <= 1:
            raise InputError(
                f"fraction must be above 0 and at most 1, such as 0.1 for 10%, not {fraction!r}."
            )
        if len(samples) > 1:
            raise InputError("Each sample covers a fraction of its own. Give graph_size instead.")
        return round(min(len(samples[0]) / fraction, MAX_GRAPH_SIZE))
    recorded = sorted({sample.manifest.graph_size or 0 for sample in samples} - {0})
    if len(recorded) > 1:
        raise InputError(
            f"The samples record different graph sizes, {recorded[0]:,} and {recorded[-1]:,}. "
            "If they are of one graph, give graph_size."
        )
    return recorded[0] if recorded else None


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_count(value: float) -> bool:
    return 1 <= value <= MAX_GRAPH_SIZE and value == int(value)
