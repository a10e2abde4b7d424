"""All that a statistic may see of a sample: weights and values, and nothing of its design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, starts_of
from estimation.findings import Findings
from estimation.model.estimand import Estimand
from estimation.model.links import Links
from estimation.model.results import Estimator
from estimation.model.variables import Variables
from estimation.weighting.intervals import Weighted
from estimation.weighting.weighting import Weighting, pool

Check = Callable[["Fit", Findings], None]
MIXED = Estimator("mixed", "Each sample was weighted by its own method's estimator.")


@dataclass(frozen=True, eq=False)
class Size:
    """The population's size as the data give it."""

    weighting: Weighting
    """It sums to that size."""
    least: float = 0
    """Nodes that the population is known to have."""
    from_lists: float = 0
    """Nodes that only the lists tell of, so that no replicate shows their error."""


@dataclass(frozen=True, eq=False)
class LinkSample:
    """Pairs of rows that are linked, with a weighting that has a row for each pair."""

    tails: IntArray
    heads: IntArray
    weighting: Weighting
    lists: Links | None = None
    """The whole lists of both ends, if they were read."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """One sample with its weights, or several. Its arrays have a value for each row."""

    estimand: Estimand
    estimator: Estimator
    weighting: Weighting
    raw: FloatArray
    """How often the uncorrected sample counts a row."""
    degrees: IntArray
    """As the estimand means them. 0 where a row does not count."""
    counted: BoolArray
    """The rows whose degree is known: those that were fetched, and hubs that declared it."""
    fetched: BoolArray
    size: Size | None = None
    size_note: str = ""
    """How the size was found, or why it is not estimable."""

    # These take time, and not every caller needs them.
    links: Callable[[], LinkSample | str] = lambda: "no-walk"
    """A sample of all links, or why there is none, as a key of the phrase `why_no_links`."""
    moves: Callable[[], list[LinkSample]] = list
    """For each sample that has them, sampled links together with the lists of their ends."""
    adjacency: Callable[[], Links | None] = lambda: None
    """The whole graph, if every node's list was read."""
    unread_hubs: int = 0
    """Nodes whose lists were too long to read, so that their links are in none of these."""
    why_lists_are_partial: str = ""
    """A key of the phrase `why_no_reciprocity`, or empty if fetched rows were read whole."""

    model: tuple[str, float] | None = None
    """If its error is known only from experience: which model, and how far the crawl went."""
    checks: tuple[Check, ...] = ()
    """The tests of what its weights assume."""

    variables: Variables = field(default_factory=dict)
    level: float = 0.95
    waived: frozenset[str] = frozenset()
    """Allowances to leave out of intervals, to show how much they add."""

    @cached_property
    def nodes(self) -> Weighted:
        return self.weighted(self.weighting, self.raw)

    def weighted(self, weighting: Weighting, raw: FloatArray) -> Weighted:
        """The means to estimate under other weights, such as those of links."""
        rare = "rare values" not in self.waived
        return Weighted(weighting.waiving(self.waived), raw, self.level, rare)

    def where(self, kept: BoolArray) -> Self:
        """The fit of a part of the population."""
        narrowed = self.weighting.where(kept)
        return replace(self, weighting=narrowed, raw=self.raw * kept, counted=self.counted & kept)


def pool_fits(fits: Sequence[Fit]) -> Fit:
    """Independent samples of one graph as one, whose rows are theirs one after another."""
    if len(fits) == 1:
        return fits[0]
    first, sized = fits[0], [fit for fit in fits if fit.size]
    sizes = [fit.size for fit in sized if fit.size]
    estimand = first.estimand
    if any(fit.estimand.links != estimand.links for fit in fits):
        estimand = replace(estimand, links="mixed")
    if any(fit.estimand.max_neighbors is None for fit in fits):
        estimand = replace(estimand, max_neighbors=None)
    size = None
    if sizes:
        size = Size(
            _pool_nodes(sized, [each.weighting for each in sizes]),
            least=max(each.least for each in sizes),
            from_lists=max(each.from_lists for each in sizes),
        )
    return Fit(
        estimand=estimand,
        estimator=first.estimator if len({fit.estimator.name for fit in fits}) == 1 else MIXED,
        weighting=_pool_nodes(fits, [fit.weighting for fit in fits]),
        raw=np.concatenate([fit.raw for fit in fits]),
        degrees=np.concatenate([fit.degrees for fit in fits]),
        counted=np.concatenate([fit.counted for fit in fits]),
        fetched=np.concatenate([fit.fetched for fit in fits]),
        size=size,
        size_note=(sized or fits)[0].size_note,
        links=cache(lambda: _pool_links(fits)),
        moves=lambda: [moves for fit in fits for moves in fit.moves()],
        unread_hubs=sum(fit.unread_hubs for fit in fits),
        why_lists_are_partial=max(fit.why_lists_are_partial for fit in fits),
    )


def _pool_nodes(fits: Sequence[Fit], parts: list[Weighting]) -> Weighting:
    return pool(parts, [fit.fetched.sum() for fit in fits], [len(fit.raw) for fit in fits])


def _pool_links(fits: Sequence[Fit]) -> LinkSample | str:
    parts, firsts = [fit.links() for fit in fits], starts_of([len(fit.raw) for fit in fits])
    found = [(it, row) for it, row in zip(parts, firsts, strict=True) if not isinstance(it, str)]
    if not found:
        return parts[0]
    counts = [len(links.tails) for links, _ in found]
    return LinkSample(
        np.concatenate([links.tails + first for links, first in found]),
        np.concatenate([links.heads + first for links, first in found]),
        pool([links.weighting for links, _ in found], counts, counts),
    )
