"""All that a statistic may see of a sample: weights and values, and nothing of its design."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from estimation.base.arrays import BoolArray, FloatArray, IntArray
from estimation.findings import Findings
from estimation.model.estimand import Estimand
from estimation.model.links import Links
from estimation.model.results import Estimator
from estimation.model.variables import Variables
from estimation.weighting.intervals import RareParts, Weighted
from estimation.weighting.weighting import Weighting

Check = Callable[["Fit", Findings], None]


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
    neighbors: IntArray
    """The distinct neighbours of a row whose lists were read whole, and otherwise -1."""
    counted: BoolArray
    """The rows whose degree is known: those that were fetched, and hubs that declared it."""
    fetched: BoolArray
    visit_shares: FloatArray | None = None
    """For a walk: the share of the population that one more visit to a row would add."""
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
    """A key of the phrase `why_no_reciprocity`, if no row has its `neighbors`."""
    declared: Callable[[], IntArray | None] = lambda: None
    """The degrees that profiles declare, if they are known for every row that counts."""
    listed_ratio: FloatArray | None = None
    """Where degrees are declared: the links that lists name in the population, over those. It has
    a value for the full sample, and for each replicate that leaves out a block."""

    model: tuple[str, float] | None = None
    """If its error is known only from experience: which model, and how far the crawl went."""
    assumptions: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    """What its weights take on trust, and the tests of that."""

    variables: Variables = field(default_factory=dict)
    level: float = 0.95
    whole_weight: float | None = None
    """For a part of the population, the weight of all."""
    waived: frozenset[str] = frozenset()
    """Allowances to leave out of intervals, to show how much they add."""

    @cached_property
    def nodes(self) -> Weighted:
        return replace(self.weighted(self.weighting, self.raw), rare_parts=self._rare_parts)

    @cached_property
    def _rare_parts(self) -> RareParts | None:
        if self.visit_shares is None or "rare values" in self.waived:
            return None
        whole = self.whole_weight or float(self.weighting.sums()[0])
        return RareParts(self.visit_shares * whole, whole)

    def weighted(self, weighting: Weighting, raw: FloatArray) -> Weighted:
        """The means to estimate under other weights, such as those of links."""
        rare = "rare values" not in self.waived
        return Weighted(weighting.waiving(self.waived), raw, self.level, rare)

    def where(self, kept: BoolArray) -> Self:
        """The fit of a part of the population."""
        return replace(
            self,
            weighting=self.weighting.where(kept),
            raw=self.raw * kept,
            counted=self.counted & kept,
            whole_weight=self.whole_weight or float(self.weighting.sums()[0]),
        )
