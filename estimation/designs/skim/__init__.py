"""The skim walk, which reads one page a step and uses every profile on it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.designs.options import WeightOptions
from estimation.designs.skim.frame import check_draws
from estimation.designs.skim.lists import FEWEST_STEPS, LinkSteps, check_lists
from estimation.designs.skim.profiles import check_batches, check_fields
from estimation.designs.skim.rules import skim
from estimation.designs.skim.weights import hiding_rows, skim_weighting
from estimation.designs.skim.words import degree_words, skim_estimator
from estimation.designs.walk import RandomWalk
from estimation.findings import Findings
from estimation.ledgers.nodes import Rules
from estimation.model.call_log import CallLog
from estimation.model.estimand import Estimand
from estimation.model.manifest import Source
from estimation.model.offers import Offers
from estimation.model.results import Estimator
from estimation.model.sample import SampleData, with_steps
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

    def assumptions(self, sample: SampleData) -> tuple[str, ...]:
        offers = _log(sample).offers
        applies = {
            "counts": offers.lists,
            "steady-graph": any(offer.profiles for offer in offers.lists) or offers.batch > 1,
            "distinct-pages": any(offer.seek for offer in offers.lists),
            "batches": offers.batch > 1,
            "draws": _log(sample).jump_weight,
        }
        return (*super().assumptions(sample), *(name for name, does in applies.items() if does))

    def walk_of(self, sample: SampleData) -> Walk:
        log = _log(sample)
        return Walk(
            sample=sample,
            stationary=log.slots_of,
            entered=len(log.opened),
            least=None,
            jumps_freely=bool(log.jumps.sum() >= _ENOUGH_JUMPS * len(sample.walks)),
        )

    def visit_rates(self, sample: SampleData) -> FloatArray:
        log = _log(sample)
        return np.asarray(log.slots_of(sample.degrees) + log.jump_weight, np.float64)

    def weigh_visits(self, visits: Visits) -> tuple[Weighting, FloatArray | str]:
        return skim_weighting(visits, _log(visits.sample))

    def estimator_of(
        self, visits: Visits, weighting: Weighting, sizes: FloatArray | str
    ) -> Estimator:
        return skim_estimator(visits, _log(visits.sample), weighting, sizes)

    def weigh(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        log = _log(sample)
        percent, least = log.margin
        if percent:
            # Under a thinner margin, some links were followed one way only. The first step under
            # the last margin may still have been drawn under the one before.
            is_last = (log.spare_percents == percent) & (log.spare_froms == least)
            kept = is_last & np.roll(is_last, 1)
            findings.add("spare-slots", percent=percent, dropped=1 - kept.mean())
            sample = with_steps(sample, kept if kept.any() else is_last)
        return super().weigh(sample, options, findings)

    def fit_visits(self, visits: Visits, options: WeightOptions, findings: Findings) -> Fit:
        fit, steps = (
            super().fit_visits(visits, options, findings),
            LinkSteps(visits, _log(visits.sample)),
        )
        return replace(
            fit,
            listed_ratio=steps.listed_ratio() if len(steps) >= FEWEST_STEPS else None,
            checks=(partial(_check, visits, steps, options), *fit.checks),
        )

    def count(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        links = partial(crossed_links, self.walk_of(sample), options.burn_in, 1)
        return replace(super().count(sample, options, findings), links=links)

    def fit_of(self, sample: SampleData, **fields: Any) -> Fit:
        fit, log = super().fit_of(sample, **fields), _log(sample)
        return replace(
            fit,
            estimator=replace(fit.estimator, sentence=fit.estimator.sentence + degree_words(log)),
            unread_hubs=max(fit.unread_hubs, log.hubs_met),
            neighbors=np.full(len(sample), -1) if log.offers.lists else fit.neighbors,
            why_lists_are_partial="skim",
        )


def _check(
    visits: Visits, steps: LinkSteps, options: WeightOptions, fit: Fit, findings: Findings
) -> None:
    """Say what a skim walk's numbers mean, and test what it took on trust."""
    sample, log = visits.sample, steps.log
    findings.add("skim-limits")
    if log.offers.lists:
        findings.add("skim-degree", lists=len(log.offers.lists))
    if log.offers.random and not log.jump_weight:
        findings.add("no-usable-draws")
    if hiding := len(hiding_rows(sample, log)):
        findings.add("lists-hidden", nodes=hiding, entered=len(log.opened))
    check_batches(log, fit, findings)
    check_fields(log, fit, findings)
    if len(steps) < FEWEST_STEPS:
        return
    check_lists(steps, fit, findings)
    if log.jump_weight:
        findings.add("jumps", share=log.jumps.mean(), weight=log.jump_weight)
        check_draws(visits, log, options, fit, findings)


def _log(sample: SampleData) -> CallLog:
    assert sample.call_log is not None
    return sample.call_log


SKIM = Skim("skim", "skim walk")
