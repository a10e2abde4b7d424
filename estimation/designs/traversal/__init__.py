"""Traversals: weighted by a random-graph model, by a calibration walk, or by who recruited whom."""

from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np

from estimation.checks.mixing import longer_walk, rounded
from estimation.checks.soundness import is_rounded
from estimation.designs.design import Design
from estimation.designs.options import WeightOptions
from estimation.designs.traversal.calibration import calibrated
from estimation.designs.traversal.recruitment import by_trees
from estimation.designs.traversal.rules import (
    Discipline,
    breadth_first,
    depth_first,
    forest_fire,
    snowball,
)
from estimation.designs.walk import BY_DEGREE
from estimation.designs.walk.rules import calibration_walk
from estimation.findings import Findings
from estimation.ledgers.nodes import Rules
from estimation.model.offers import Offers
from estimation.model.results import Estimator
from estimation.model.sample import SampleData
from estimation.model.settings import Settings
from estimation.weighting.extent import named_population
from estimation.weighting.fit import Fit
from estimation.weighting.inclusion import traversal_weights
from estimation.weighting.stated_size import available_nodes, check_traversal_size
from estimation.weighting.visits import Walk, collect_visits
from estimation.weighting.weighting import Weighting

_SHORTEST_CALIBRATION = 600
"""The least that is advised, as a shorter one seldom passes its checks."""
_NO_RECAPTURE = "Not estimable: a survey in which nobody is met twice does not show it."
_NEEDS_A_WALK = "Not estimable: a traversal alone does not show it, as a calibration walk would."
_TREES = "parts of the recruitment trees, taken as independent clusters (Wolter 1985)"


@dataclass(frozen=True)
class Traversal(Design):
    discipline: Discipline = breadth_first

    depletes = True

    def rules(self, ledger: Any, settings: Settings, offers: Offers, starts: list[Any]) -> Rules:
        uniform = Random(settings.seed).random
        ledger.ask(starts)
        reason = yield from self.discipline(ledger, settings, uniform)
        if settings.calibrate and reason != "exhausted":
            return (yield from calibration_walk(ledger, settings, uniform))
        return reason

    def weigh(self, sample: SampleData, options: WeightOptions, findings: Findings) -> Fit:
        walked = sample.traversed < len(sample) and any(map(len, sample.walks))
        if not walked or options.weights is not None or sample.links is None:
            return self._weigh_by_model(sample, options, findings)
        entered, least = len(sample) - sample.traversed, int(sample.ok.sum())
        walk = Walk(sample=sample, entered=entered, least=least, calibrates=True)
        visits = collect_visits(walk, options.burn_in)
        if fields := calibrated(visits, options, findings):
            return self.fit_of(sample, **fields)
        factor = max(_SHORTEST_CALIBRATION / entered, 4)
        findings.add("calibration-too-short", **longer_walk(visits, factor))
        fit = self._weigh_by_model(sample, options, aside := Findings())
        findings.found += aside.of("note")
        return replace(fit, size_note="Not estimable: the calibration walk is too short.")

    def state_model(self, sample: SampleData, findings: Findings) -> None:
        """Say what the weights assume, and how to do without that."""
        way_out = "possible" if sample.manifest.settings.start else "foreign"
        if sample.traversed < len(sample):
            way_out = "unused"
        elif self.recruits:
            way_out = "survey"
        nodes = rounded(max(sample.traversed / 4, _SHORTEST_CALIBRATION))
        findings.add("random-links", calibration=way_out, nodes=nodes)
        if sample.attribute_names:
            findings.add("attributes-follow-communities")

    def _weigh_by_model(
        self, sample: SampleData, options: WeightOptions, findings: Findings
    ) -> Fit:
        counted = (sample.degrees > 0) & (np.arange(len(sample)) < sample.traversed)
        rows, as_walk = np.flatnonzero(counted), options.weights == "rw"
        if isolated := int(sample.ok[: sample.traversed].sum()) - len(rows):
            is_reported = self.recruits and sample.neighbor_lists is None
            lacking = "size" if is_reported else "neighbours"
            findings.add("isolated-left-out", nodes=isolated, lacking=lacking)
        stated = _available_of_stated(sample, options.graph_size, findings)
        named = named_population(sample) if self.is_live and not (as_walk or stated) else None
        assumed = None if as_walk else stated or named
        weights = traversal_weights(sample.degrees[rows], assumed)
        # A table of a snowball sample, with degrees and no lists, is taken for a survey too.
        is_survey = self.recruits or ("names" in self.options and sample.neighbor_lists is None)
        weighting = by_trees(sample, rows, weights, assumed, findings) if is_survey else None
        name, model = "rds", ("recruitment", float(len(rows)))
        if weighting is None:
            weighting = Weighting.fixed(rows, weights)
            name, model = "traversal", ("no size", len(rows))
            if (size := stated or weights.sum()) > len(rows) and not as_walk:
                model = "stated size" if stated else "size from lists", len(rows) / size
            self.state_model(sample, findings)
        if named:
            findings.add("size-from-lists", named=named)
        elif not assumed:
            findings.add("vanishing-share", chosen=as_walk)
            if not as_walk:
                findings.add("give-size")
        sentence = _sentence(sample, assumed, is_stated=bool(stated), is_survey=is_survey)
        return self.fit_of(
            sample,
            estimator=Estimator("rw" if as_walk else name, sentence, _TREES * bool(weighting.df)),
            weighting=weighting.scaled_to(stated) if stated else weighting,
            raw=counted * 1.0,
            size_note=_NO_RECAPTURE if is_survey else _NEEDS_A_WALK,
            model=model,
        )


class Recruitment(Traversal):
    recruits = True
    textbook_weights = "rw"

    def check(self, sample: SampleData, fit: Fit, findings: Findings) -> None:
        super().check(sample, fit, findings)
        if is_rounded(sample.degrees):
            findings.add("rounded-degrees")


def _sentence(sample: SampleData, size: float | None, *, is_stated: bool, is_survey: bool) -> str:
    """How `traversal_weights` weighted the nodes, at this size."""
    text = "The calibration walk was not used. " * (sample.traversed < len(sample))
    text += f"Each {'respondent' if is_survey else 'node'} was "
    if size is None:
        return f"{text}{BY_DEGREE} That takes the sample for a vanishing share of the population."
    origin = "the stated size" if is_stated else "as many as the lists named"
    if not sample.ok.all():
        origin += ", less the share that was unavailable"
    return (
        f"{text}weighted by the inverse of the chance of being reached in a random graph with "
        f"given degrees (Kurant et al. 2011), of {size:,.0f} nodes: {origin}."
    )


def _available_of_stated(sample: SampleData, size: int | None, findings: Findings) -> float | None:
    if size is None:
        return None
    check_traversal_size(sample, size, findings)
    if not sample.ok.all():
        findings.add("available-share", stated=size, available=available_nodes(sample, size))
    return available_nodes(sample, size)


_USUAL = ("max_depth", "calibrate")
BFS = Traversal("bfs", "breadth-first search", _USUAL)
DFS = Traversal("dfs", "depth-first search", _USUAL, discipline=depth_first)
FOREST_FIRE = Traversal("ff", "Forest Fire", (*_USUAL, "burn_probability"), discipline=forest_fire)
SNOWBALL = Traversal("snowball", "snowball sampling", (*_USUAL, "names"), discipline=snowball)
RDS = Recruitment("rds", "respondent-driven sampling", SNOWBALL.options, discipline=snowball)
