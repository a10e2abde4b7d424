"""The skim walk, which reads one page a step and uses every profile on it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.designs.options import WeightOptions
from estimation.designs.skim.assumptions import check_skim
from estimation.designs.skim.rules import skim
from estimation.designs.skim.weights import skim_weighting
from estimation.designs.skim.words import degree_words, skim_estimator
from estimation.designs.walk import RandomWalk
from estimation.findings import Findings
from estimation.ledgers.nodes import Rules
from estimation.model.call_log import AT_HUB, CallLog
from estimation.model.estimand import Estimand
from estimation.model.manifest import Source
from estimation.model.offers import Offers
from estimation.model.results import Estimator
from estimation.model.sample import SampleData
from estimation.model.settings import Settings
from estimation.weighting.fit import Fit
from estimation.weighting.moves import crossed_links
from estimation.weighting.visits import Visits, Walk
from estimation.weighting.weighting import Weighting

_ENOUGH_JUMPS = 5
"""For each walker, to jump freely."""


class Skim(RandomWalk):
    ticket = "call"
    degree = "declared"

    def rules(self, ledger: Any, settings: Settings, offers: Offers, starts: list[Any]) -> Rules:
        return skim(ledger, settings, offers, starts)

    def check_source(self, source: Source) -> None:
        if source.links in ("mutual", "out"):
            raise InputError(
                f"skim follows every link from both of its ends, which links = {source.links!r} "
                "does not allow. Use --links union if the source has both lists, or --method nbrw."
            )

    def estimand(self, sample: SampleData) -> Estimand:
        return replace(
            super().estimand(sample),
            reach="frame" if _log(sample).jump_weight else "component",
            max_neighbors=None,
        )

    def walk_of(self, sample: SampleData) -> Walk:
        log = _log(sample)
        jumps_freely = bool(log.jumps.sum() >= _ENOUGH_JUMPS * len(sample.walks))
        return Walk(sample=sample, entered=len(log.opened), least=None, jumps_freely=jumps_freely)

    def weigh_visits(
        self, visits: Visits, findings: Findings
    ) -> tuple[Weighting, FloatArray | str]:
        check_skim(visits.sample, _log(visits.sample), findings)
        return skim_weighting(visits, _log(visits.sample))

    def estimator_of(
        self, visits: Visits, weighting: Weighting, sizes: FloatArray | str
    ) -> Estimator:
        return skim_estimator(visits, _log(visits.sample), weighting, sizes)

    def weigh(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        return replace(super().weigh(sample, options, findings), why_lists_are_partial="skim")

    def count(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        links = partial(crossed_links, self.walk_of(sample), options.burn_in, 1)
        return replace(super().count(sample, options, findings), links=links)

    def fit_of(self, sample: SampleData, **fields: Any) -> Fit:
        fit, log = super().fit_of(sample, **fields), _log(sample)
        hubs = len(np.unique(log.drawn_rows[log.outcomes == AT_HUB]))
        estimator = replace(fit.estimator, sentence=fit.estimator.sentence + degree_words(log))
        return replace(fit, estimator=estimator, unread_hubs=max(fit.unread_hubs, hubs))


def _log(sample: SampleData) -> CallLog:
    assert sample.call_log is not None
    return sample.call_log


SKIM = Skim("skim", "skim walk")
