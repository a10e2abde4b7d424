"""Samples that are drawn from a whole graph, to set the crawls against."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimation.designs.design import Design
from estimation.designs.options import WeightOptions
from estimation.designs.traversal import Traversal
from estimation.findings import Findings
from estimation.ledgers.nodes import Rules
from estimation.model.estimand import Estimand
from estimation.model.offers import Offers
from estimation.model.results import Estimator
from estimation.model.sample import SampleData
from estimation.model.settings import Settings
from estimation.weighting.extent import is_closed
from estimation.weighting.fit import Fit
from estimation.weighting.stated_size import available_nodes
from estimation.weighting.weighting import SCATTER, Weighting

_UNWEIGHTED = Estimator(
    "uniform",
    "The nodes were drawn uniformly, and were not reweighted.",
    blocks="groups of nodes (Wolter 1985)",
    reweights=False,
)


class Baseline(Design):
    is_live = False

    def rules(self, ledger: Any, settings: Settings, offers: Offers, starts: list[Any]) -> Rules:
        """Ask for the starts, which the simulator has drawn."""
        ledger.ask(starts)
        yield
        return "exhausted" if ledger.room else "budget"

    def is_complete(self, sample: SampleData, stated: int | None) -> bool:
        # An exhausted weighted sample lacks only isolated nodes.
        return stated == len(sample) or (sample.manifest.stop is not None and is_closed(sample))


class Uniform(Baseline):
    groups = 40

    def stationary(self, degrees: Any) -> Any:
        return degrees**0

    def estimand(self, sample: SampleData) -> Estimand:
        return replace(super().estimand(sample), reach="graph")

    def weigh(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        rows, size = np.flatnonzero(sample.ok), options.graph_size
        weighting = Weighting.blocked(rows, np.ones(len(rows)), np.arange(len(rows)) % self.groups)
        estimator = _UNWEIGHTED
        if size is not None and len(rows) > 1:
            blocks = f"{estimator.blocks}, with the finite population correction"
            estimator = replace(estimator, blocks=blocks)
            unsampled = max(1 - len(sample) / size, 0)
            weighting = replace(weighting, scales={SCATTER: weighting.scale * unsampled})
            weighting = weighting.scaled_to(available_nodes(sample, size))
        findings.add("uniform")
        note = "Not estimable: it is estimated from walks only."
        return self.fit_of(sample, estimator=estimator, weighting=weighting, size_note=note)


class ByDegree(Baseline, Traversal):
    def state_model(self, sample: SampleData, findings: Findings) -> None:
        findings.add("weighted-baseline")


UNIFORM = Uniform("uniform", "uniform sampling")
WEIGHTED = ByDegree("weighted", "degree-weighted sampling")
