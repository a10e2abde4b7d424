"""What every design has, and the steps of a fit that all share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal
from weakref import WeakKeyDictionary

import numpy as np

from estimation.base.errors import InputError
from estimation.checks.flaws.evidence import Evidence
from estimation.checks.hiding import check_hiding
from estimation.checks.soundness import Examination, check_data
from estimation.designs.census import census
from estimation.designs.options import WeightOptions
from estimation.findings import Findings
from estimation.ledgers.nodes import Rules
from estimation.model.estimand import Estimand
from estimation.model.interim import inflation_after
from estimation.model.manifest import Source
from estimation.model.offers import Offers
from estimation.model.sample import SampleData, with_status
from estimation.model.settings import Settings
from estimation.weighting.extent import count_seen, is_closed, leading_links
from estimation.weighting.fit import Fit
from estimation.weighting.hubs import counted_hubs, declared_counts, degrees_with_hubs
from estimation.weighting.weighting import ALLOWANCES

_examined: WeakKeyDictionary[SampleData, Examination] = WeakKeyDictionary()
"""The weights and the checks both ask, and a sample never changes."""


@dataclass(frozen=True)
class Design(ABC):
    """A way to sample a graph, and to weight what it gives. It needs `rules` and `weigh`."""

    name: str
    title: str
    options: tuple[str, ...] = ()
    """The settings that it has and some other design has not."""
    citation: str = ""

    ticket: ClassVar[Literal["node", "call"]] = "node"
    """What its rules ask for, which decides their ledger: whole nodes, or calls of the API."""
    degree: ClassVar[Literal["neighbors", "declared"]] = "neighbors"
    """What it takes for a node's degree."""
    is_live: ClassVar[bool] = True
    """False for a baseline, which is drawn from a whole graph at its `stationary` rates."""
    has_walkers: ClassVar[bool] = False
    depletes: ClassVar[bool] = False
    """Whether it favours hubs until they run out, as it takes no node twice."""
    recruits: ClassVar[bool] = False
    """Whether people report their own degrees, and name the next ones."""
    groups: ClassVar[int] = 1
    """If its replicates leave out rows by their numbers, into how many groups they are dealt."""
    textbook_weights: ClassVar[str | None] = None
    """The `weights` that a study gives it, where the default would repeat another design's."""

    @abstractmethod
    def rules(self, ledger: Any, settings: Settings, offers: Offers, starts: list[Any]) -> Rules:
        """Sample into the ledger. The last tickets may still be unanswered when this returns."""

    @abstractmethod
    def weigh(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        """The weights of a sample that is no census, from `fit_of`."""

    def stationary(self, degrees: Any) -> Any:
        """The rates at which it samples nodes of these degrees, while it has a vanishing share."""
        return degrees

    def check_source(self, source: Source) -> None:  # noqa: B027
        """Raise an `InputError` if it cannot crawl this source."""

    def estimand(self, sample: SampleData) -> Estimand:
        source = sample.manifest.source
        # The source cannot list its hubs, but they may count with their declared degrees.
        limit = None if counted_hubs(sample).any() else source.max_neighbors
        return Estimand(
            degree=self.degree, links=source.links, shown=source.population, max_neighbors=limit
        )

    def assumptions(self, sample: SampleData) -> tuple[str, ...]:
        """What its weights take on trust, as keys of the phrase `assumption`. Checks test them."""
        return ("whole-lists", "mutual-links") if self.is_live else ()

    def is_complete(self, sample: SampleData, stated: int | None) -> bool:
        """Whether the sample left nothing to fetch."""
        return is_closed(sample) or (stated == len(sample) and count_seen(sample) <= len(sample))

    def fit(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        """The sample with its weights, and with the checks that are still to be run on them."""
        if options.weights is not None and not self.depletes:
            raise InputError(f"weights applies to traversals, not to {self.name}. Leave it out.")
        if not sample.ok.any():
            raise InputError(
                f"There is nothing to estimate: none of the sample's {len(sample):,} nodes has a "
                "neighbour list. Check the start nodes and the source, then crawl again."
            )
        if options.weights is None and self.is_complete(sample, options.graph_size):
            fit = self.count(sample, options, findings)
        elif not sample.degrees.any():
            raise InputError("There is nothing to estimate: no node of the sample has a neighbour.")
        else:
            fit = self.weigh(sample, options, findings)
        if sample.manifest.stop and sample.manifest.stop.reason == "precision":
            fit = _after_interim_analyses(fit, inflation_after(sample.manifest.looks))
        scales = fit.weighting.scales
        allowances = tuple(name for name in ALLOWANCES if name in scales and scales[name].any())
        return replace(
            fit,
            estimator=replace(fit.estimator, allowances=allowances),
            checks=(partial(self.check, sample), *fit.checks),
            assumptions=self.assumptions(sample),
        )

    def count(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        """The fit of a complete crawl."""
        flawed = bool(self.examine(sample).flaws)
        return self.fit_of(sample, **census(sample, options.graph_size, findings, flawed=flawed))

    def fit_of(self, sample: SampleData, **fields: Any) -> Fit:
        """A fit with these fields, and with those that follow from the sample."""
        usual: dict[str, Any] = {
            "estimand": self.estimand(sample),
            "raw": sample.ok * 1.0,
            "degrees": degrees_with_hubs(sample),
            "neighbors": np.where(sample.ok, sample.degrees, -1),
            "declared": partial(declared_counts, sample),
            "counted": sample.ok | counted_hubs(sample),
            "fetched": sample.ok,
            "unread_hubs": int(with_status(sample, "too-large").sum()),
        }
        return Fit(**usual | fields)

    def check(self, sample: SampleData, fit: Fit, findings: Findings) -> None:
        """Test the data, whatever the weights."""
        check_data(sample, self.examine(sample), fit, findings, self_reported=self.recruits)
        if self.ticket == "node":
            check_hiding(sample, fit, findings)

    def examine(self, sample: SampleData) -> Examination:
        """The flaws in a sample's data. If the crawl is complete, every link is tested."""
        if sample not in _examined:
            complete = self.is_complete(sample, None)
            evidence = Evidence(
                sample=sample,
                links=sample.links if complete else leading_links(sample),
                complete=complete,
                favours_hubs=self.stationary(2) > self.stationary(1),
                in_time_order=self.is_live and sample.ordered,
                meets_cliques_at_once=self.ticket == "call" or not self.has_walkers,
            )
            _examined[sample] = Examination.of(evidence)
        return _examined[sample]


def _after_interim_analyses(fit: Fit, factor: float) -> Fit:
    size = fit.size
    if size:
        size = replace(size, weighting=size.weighting.inflated("interim analyses", factor))
    return replace(fit, weighting=fit.weighting.inflated("interim analyses", factor), size=size)
