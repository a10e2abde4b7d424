"""Choose the estimator that a sample allows, and find its weights."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.inference.calibration import calibrate
from estimation.inference.completeness import check_complete, is_complete
from estimation.inference.findings import Findings
from estimation.inference.options import Options
from estimation.inference.reach import Marks, mark_reach
from estimation.inference.size import walk_sizes
from estimation.inference.stated_size import (
    available_nodes,
    check_traversal_size,
    is_partly_closed,
    judge_size,
)
from estimation.inference.visits import Visits, collect_visits
from estimation.inference.weighting import Weighting
from estimation.manifest import BASELINES, TRAVERSALS, WALKS
from estimation.results import Estimator
from estimation.sample import Sample
from estimation.weights import traversal_weights

_UNIFORM_BLOCKS = 40
_NEEDS_A_WALK = "Not estimable: a traversal alone does not show it. Add a calibration walk."


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """One sample with its weights."""

    sample: Sample
    estimator: Estimator
    weighting: Weighting
    raw: FloatArray
    """For each row, how often the uncorrected sample counts it."""
    size_note: str
    sizing: Weighting | None = None
    """Weights that sum to the population's size as the data give it."""
    visits: Visits | None = None
    marks: Marks | None = None
    size_confirmed: bool = False
    """Whether a stated size agrees with the estimated one."""


def fit_sample(sample: Sample, options: Options, findings: Findings) -> Fit:
    if sample.method not in TRAVERSALS + WALKS + BASELINES:
        raise InputError(f"No estimator is known for the method {sample.method!r}.")
    if options.weights is not None and sample.method in (*WALKS, "uniform"):
        raise InputError(f"weights applies to traversals, not to {sample.method}. Leave it out.")
    if not sample.ok.any():
        raise InputError(
            f"There is nothing to estimate: none of the sample's {len(sample):,} nodes has a "
            "neighbour list. Check the start nodes and the source, then crawl again."
        )
    if options.weights is None and is_complete(sample, options.graph_size):
        return _fit_complete(sample, options.graph_size, findings)
    if not sample.degrees.any():
        raise InputError("There is nothing to estimate: no node of the sample has a neighbour.")
    size = options.graph_size
    if sample.method in WALKS:
        return _fit_walk(sample, size, options, findings)
    if sample.method == "uniform":
        return _fit_uniform(sample, size, findings)
    walked = sample.traversed < len(sample) and any(map(len, sample.walks))
    if walked and options.weights is None and sample.links is not None:
        return _fit_calibrated(sample, size, options, findings)
    return _fit_traversal(sample, size, options, findings)


def _fit_complete(sample: Sample, stated: int | None, findings: Findings) -> Fit:
    rows = np.flatnonzero(sample.ok)
    sure = check_complete(sample, stated, findings)
    weighting = replace(Weighting.fixed(rows, np.ones(len(rows)), sized=True), exact=sure)
    return Fit(
        sample=sample,
        estimator="exact",
        weighting=weighting,
        raw=sample.ok.astype(np.float64),
        sizing=weighting,
        size_note="Counted: no list names a further node.",
    )


def _fit_traversal(sample: Sample, size: int | None, options: Options, findings: Findings) -> Fit:
    counted = sample.degrees > 0
    counted[sample.traversed :] = False
    rows = np.flatnonzero(counted)
    if isolated := int(sample.ok[: sample.traversed].sum()) - len(rows):
        findings.notes.append(f"{isolated:,} nodes with no neighbours are left out.")
    if size is not None:
        check_traversal_size(sample, size, findings)
    population = None if size is None else available_nodes(sample, size)
    if size is not None and not sample.ok.all():
        findings.notes.append(
            f"Of the stated {size:,} nodes, {population:,.0f} are taken to be available: the same "
            "share as in the sample."
        )
    as_walk = options.weights == "rw"
    weights = traversal_weights(sample.degrees[rows], None if as_walk else population)
    if sample.method == "weighted":
        findings.assumptions.append(
            "The weights fit sampling by degree, but no interval is given for this baseline."
        )
    else:
        findings.assumptions.append(
            "A traversal's correction assumes that links are random given the degrees. On real "
            "graphs that leaves the mean degree 10% to 20% off after a tenth is crawled, and more "
            "after less. The sample cannot show this error, so no interval is given."
        )
        if sample.attribute_names:
            findings.assumptions.append(
                "An attribute that follows communities can be off by far more than degree, since a "
                "traversal stays near its start. The correction may not help it at all."
            )
        findings.advice.append(_how_to_calibrate(sample))
    if as_walk or size is None:
        cause = "RW weights were chosen" if as_walk else "The graph's size was not given"
        findings.assumptions.append(
            f"{cause}, so each node is weighted by 1/degree, which is right only for a vanishing "
            "share of the graph (f -> 0). The larger the share crawled, the more the mean degree "
            "errs low."
        )
    if size is None and not as_walk:
        findings.advice.append("Give --graph-size or --fraction if you know either.")
    weighting = Weighting.fixed(rows, weights, sized=False)
    return Fit(
        sample=sample,
        estimator="rw" if as_walk else "traversal",
        weighting=weighting if population is None else weighting.scaled_to(population, sized=True),
        raw=counted.astype(np.float64),
        size_note=_NEEDS_A_WALK,
    )


def _how_to_calibrate(sample: Sample) -> str:
    if sample.traversed < len(sample):
        return "Leave out the choice of weights, so that the calibration walk is used."
    gain = "which removes most of the error and gives intervals and the graph's size."
    if not sample.manifest.settings.start:
        return f"If the graph can still be crawled, use --calibrate to add a short walk, {gain}"
    return (
        "Run the same crawl again with --calibrate N, where N is a quarter of the budget and at "
        f"least 300. That adds a short walk, {gain}"
    )


def _fit_uniform(sample: Sample, size: int | None, findings: Findings) -> Fit:
    rows = np.flatnonzero(sample.ok)
    weighting = Weighting.blocked(rows, np.ones(len(rows)), np.arange(len(rows)) % _UNIFORM_BLOCKS)
    if size is not None and len(rows) > 1:
        unsampled = max(1 - len(sample) / size, 0)
        weighting = replace(weighting, spread=weighting.spread * unsampled)
        weighting = weighting.scaled_to(available_nodes(sample, size), sized=True)
    findings.assurances.append(
        "The nodes were drawn uniformly, so there is no bias to correct. Such a sample can miss "
        "rare hubs, which no check shows and which makes the mean degree too low."
    )
    return Fit(
        sample=sample,
        estimator="uniform",
        weighting=weighting,
        raw=sample.ok.astype(np.float64),
        size_note="Not estimable: it is estimated from walks only.",
    )


def _fit_walk(sample: Sample, size: int | None, options: Options, findings: Findings) -> Fit:
    if not any(map(len, sample.walks)):
        raise InputError(
            "There is nothing to estimate: the walk has no steps yet. Let the crawl run longer."
        )
    visits = marks = sizing = None
    if sample.ordered:
        visits = collect_visits(sample, options.burn_in)
        marks = mark_reach(sample, visits)
        raw = np.bincount(visits.rows, visits.counts, len(sample)).astype(np.float64)
        weighting = Weighting.blocked(visits.rows, visits.masses, visits.blocks)
        sizes = walk_sizes(sample, visits, marks)
    else:
        raw = np.bincount(np.concatenate(sample.walks), minlength=len(sample)).astype(np.float64)
        rows = np.flatnonzero(raw)
        degrees = 1 if sample.method == "mhrw" else np.maximum(sample.degrees[rows], 1)
        weighting = Weighting.fixed(rows, raw[rows] / degrees, sized=False)
        sizes = "the order of the steps was not kept"
        findings.assumptions.append(
            "Only the number of visits to each node is known, not their order. The estimates "
            "assume that the walk had mixed: no burn-in, interval or check of that is possible."
        )
        findings.advice.append("Estimate from the walk's trace, one line per step, if it exists.")
    if isinstance(sizes, str):
        note = f"Not estimable: {sizes}."
    else:
        note = "Estimated from how often walkers came upon nodes that the others had reached."
        weighting = sizing = weighting.scaled_to(sizes, sized=True)
    usable, confirmed = judge_size(sample, size, sizing, findings)
    if usable is not None and weighting.sums().all():
        weighting = weighting.scaled_to(usable, sized=True)
    return Fit(
        sample=sample,
        estimator="mhrw" if sample.method == "mhrw" else "rw",
        weighting=weighting,
        raw=raw,
        sizing=sizing,
        size_note=note,
        visits=visits,
        marks=marks,
        size_confirmed=confirmed,
    )


def _fit_calibrated(sample: Sample, size: int | None, options: Options, findings: Findings) -> Fit:
    visits = collect_visits(sample, options.burn_in)
    marks = mark_reach(sample, visits)
    calibration = None if sample.links is None else calibrate(sample, sample.links, visits)
    by_links = is_partly_closed(sample)
    sizing = weighting = calibration.weighting(None, by_links=by_links) if calibration else None
    if calibration is None or weighting is None:
        findings.fault(
            "The calibration walk is too short to use, so the estimates are the traversal's alone.",
            "Raise --calibrate.",
        )
        fit = _fit_traversal(sample, size, options, Findings(notes=findings.notes))
        return replace(fit, size_note="Not estimable: the calibration walk is too short.")
    usable, confirmed = judge_size(sample, size, sizing, findings)
    if usable is not None:
        findings.notes.append(
            "The intervals take the stated graph size as exact. If it is a guess, leave it out."
        )
        weighting = calibration.weighting(usable) or weighting
    raw = sample.ok.astype(np.float64)
    raw[sample.traversed :] = 0
    return Fit(
        sample=sample,
        estimator="calibrated",
        weighting=weighting,
        raw=raw,
        sizing=sizing,
        size_note="Estimated from the share of the walk that fell among nodes already known.",
        visits=visits,
        marks=marks,
        size_confirmed=confirmed,
    )
