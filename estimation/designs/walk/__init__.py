"""Random walks over whole lists. Each step weighs the inverse of the stationary distribution."""

from dataclasses import dataclass, replace
from functools import cache, partial
from random import Random
from typing import Any, ClassVar

import numpy as np

from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.checks.mixing import check_mixing
from estimation.designs.design import Design
from estimation.designs.options import WeightOptions
from estimation.designs.walk.rules import Move, walk_from_starts
from estimation.findings import Findings
from estimation.ledgers.nodes import Rules
from estimation.model.offers import Offers
from estimation.model.results import Estimator
from estimation.model.sample import SampleData
from estimation.model.settings import Settings
from estimation.weighting.fit import Fit
from estimation.weighting.hubs import with_hubs
from estimation.weighting.moves import crossed_links, moves_with_lists
from estimation.weighting.recapture import recapture_sizes
from estimation.weighting.stated_size import settle_size
from estimation.weighting.unseen import Unseen
from estimation.weighting.visits import Visits, Walk, collect_visits
from estimation.weighting.weighting import Weighting

BY_DEGREE = "weighted by the inverse of its degree (Volz and Heckathorn 2008)."
BLOCKS_OF_WALKS = "blocks of the walks (Künsch 1989)"
INVERSE_DEGREE = Estimator("rw", f"Each observation of a node was {BY_DEGREE}")
_BY_RECAPTURE = " The graph's size was estimated by capture and recapture between walks."
_BY_COUNTS = " Only the number of visits to each node was known, so no burn-in was dropped."


@dataclass(frozen=True)
class RandomWalk(Design):
    move: Move = "onward"

    has_walkers = True
    estimator: ClassVar[Estimator] = INVERSE_DEGREE

    def rules(self, ledger: Any, settings: Settings, offers: Offers, starts: list[Any]) -> Rules:
        uniform = Random(settings.seed).random
        return walk_from_starts(ledger, self.move, starts, settings.walkers, uniform)

    def walk_of(self, sample: SampleData) -> Walk:
        return Walk(sample=sample, entered=len(sample), least=int(sample.ok.sum()))

    def assumptions(self, sample: SampleData) -> tuple[str, ...]:
        return (*super().assumptions(sample), "mixing")

    def weigh_visits(self, visits: Visits) -> tuple[Weighting, FloatArray | str]:
        """The weights, and the size in each replicate or why it is not estimable."""
        weighting = Weighting.blocked(visits.rows, visits.masses, visits.blocks)
        return with_hubs(weighting, visits), recapture_sizes(visits)

    def estimator_of(
        self, visits: Visits, weighting: Weighting, sizes: FloatArray | str
    ) -> Estimator:
        """The words for what `weigh_visits` did."""
        sentence = self.estimator.sentence + _BY_RECAPTURE * (not isinstance(sizes, str))
        raw = "over the steps, before correction"
        return replace(self.estimator, sentence=sentence, blocks=BLOCKS_OF_WALKS, raw=raw)

    def weigh(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        if not any(map(len, sample.walks)):
            raise InputError(
                "There is nothing to estimate: the walk has no steps yet. Let the crawl run longer."
            )
        if not sample.ordered:
            return self._weigh_visit_counts(sample, options, findings)
        return self.fit_visits(
            collect_visits(self.walk_of(sample), options.burn_in), options, findings
        )

    def visit_rates(self, sample: SampleData) -> FloatArray:
        """How often the walk is at each row in the long run, up to a factor."""
        return np.asarray(self.stationary(sample.degrees), np.float64)

    def fit_visits(self, visits: Visits, options: WeightOptions, findings: Findings) -> Fit:
        sample, inflation = visits.sample, visits.autocorrelation.inflation
        habits: dict[str, Any] = {
            "backtracks": self.move != "onward",
            "rejects": self.move == "metropolis",
        }
        weighed = self.weigh_visits(visits)
        found = sized(visits, *weighed, options, findings)
        rates = self.visit_rates(sample).clip(1)
        return self.fit_of(
            sample,
            estimator=self.estimator_of(visits, *weighed),
            **found,
            visit_shares=found["weighting"].means(rates)[0] / rates / visits.steps,
            raw=np.bincount(visits.rows, visits.counts, len(sample)),
            links=cache(partial(crossed_links, visits, options.burn_in, inflation)),
            moves=partial(moves_with_lists, visits),
            checks=(partial(check_mixing, visits, **habits),),
        )

    def _weigh_visit_counts(
        self, sample: SampleData, options: WeightOptions, findings: Findings
    ) -> Fit:
        raw = np.bincount(np.concatenate(sample.walks), minlength=len(sample)).astype(np.float64)
        rows = np.flatnonzero(raw)
        weighting = Weighting.fixed(rows, raw[rows] / self.stationary(sample.degrees[rows].clip(1)))
        findings.add("order-unknown")
        # With no interval, there is none to widen for the stated size's error.
        if stated := settle_size(sample, options.graph_size, None, findings, exact=True):
            weighting = weighting.scaled_to(stated.nodes)
        return self.fit_of(
            sample,
            estimator=replace(self.estimator, sentence=self.estimator.sentence + _BY_COUNTS),
            weighting=weighting,
            raw=raw,
            size_note="Not estimable: the order of the steps was not kept.",
            links=lambda: "no-order",
            model=("visit counts", len(rows)),
        )


def sized(
    visits: Visits,
    weighting: Weighting,
    sizes: FloatArray | str,
    options: WeightOptions,
    findings: Findings,
) -> dict[str, Any]:
    """A walk's `weighting` and `size`, with allowances, scaled to its own or the stated size."""
    sample, unseen = visits.sample, Unseen(visits)
    if isinstance(sizes, str):
        note = f"Not estimable: {sizes}."
    else:
        note = "Estimated from how often walkers came upon nodes that the others had reached."
        weighting = weighting.scaled_to(sizes + unseen.shortfall(weighting.scaled_to(sizes)))
    inflation = visits.autocorrelation.inflation
    weighting = unseen.allowed_for(weighting.inflated("autocorrelation", inflation))
    size = None if isinstance(sizes, str) else unseen.size(weighting)
    # The weights were found without the stated size, so that they can test it.
    stated = settle_size(sample, options.graph_size, size, findings, exact=options.exact_size)
    if stated and weighting.sums().all():
        weighting = weighting.scaled_to(stated.nodes)
        change = weighting.by_row(len(sample)) * (stated.rival / stated.nodes - 1)
        weighting = weighting.allowing("stated size", change)
    return {"weighting": weighting, "size": size, "size_note": note}


class Metropolis(RandomWalk):
    estimator = Estimator(
        "mhrw",
        "The walk visits all nodes equally often, so its steps were not reweighted.",
        reweights=False,
    )

    def stationary(self, degrees: Any) -> Any:
        return degrees**0

    def walk_of(self, sample: SampleData) -> Walk:
        return replace(
            super().walk_of(sample),
            stationary=self.stationary,
            crossings=lambda tails, heads: 1 / np.maximum(tails, heads),
        )


RW = RandomWalk("rw", "random walk", move="any")
NBRW = RandomWalk("nbrw", "non-backtracking random walk", citation="Lee et al. 2012")
MHRW = Metropolis(
    "mhrw", "Metropolis-Hastings random walk", citation="Gjoka et al. 2010", move="metropolis"
)
