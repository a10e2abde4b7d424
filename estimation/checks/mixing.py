"""Whether the walks are long enough, and have mixed well enough, for their intervals to hold.

The intervals come from the differences between walkers, and widen with autocorrelation. So
they pay for slow mixing, and these checks are for walks that are too slow for that to work. Tighter
ones would pass only the walks that missed the slow parts. docs/accuracy.md has what they achieve.
"""

from math import floor, log10
from typing import Any

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.base.options import MAX_NODES
from estimation.checks import overlap
from estimation.findings import Findings, grade, limit_of
from estimation.model.variables import Numbers, Variable, Variables
from estimation.weighting.fit import Fit
from estimation.weighting.visits import Visits

_FEWEST_VALUES = 100
_FEWEST_TRAPS = 3
_LEAST_FALL = 0.002
"""In the chance that a step meets another walker's path."""
_USUAL_NODES = {"walks": 600, "jumps": 400, "rejects": 1_000}
"""The nodes that a walk too small to check is advised to enter, by how it moves. On real graphs,
fewer seldom pass the checks, and those that do pass more often by luck."""
_LONGER = 4
"""How many times as long a walk is advised. A smaller step would often pass by luck alone."""


def check_mixing(
    visits: Visits, fit: Fit, findings: Findings, *, backtracks: bool = False, rejects: bool = False
) -> None:
    findings.diagnostics |= {
        "walkers": visits.walkers,
        "steps": visits.steps,
        "burn_in_steps": len(visits.step_blocks) - visits.steps,
        "effective_sample_size": effective_sample_size(fit),
    }
    if visits.moves >= _FEWEST_VALUES:
        share = np.bincount(np.concatenate(visits.paths)).max() / visits.moves
        findings.judge("one-star", share, share=share)
    if _is_too_short(visits, findings, rejects=rejects):
        return
    findings.tested.add("mixing")
    _check_places(visits, findings, backtracks=backtracks)
    _check_values(visits, fit.variables, findings)
    traps = overlap.find_traps(visits)
    findings.diagnostics["trap_share"] = traps.share
    if traps.count >= _FEWEST_TRAPS:
        findings.judge("traps", traps.share, hubs=traps.count, longest=traps.longest)
    if rejects and fit.size:
        # Such a walk seldom enters a star at all, but it has the lists of the hubs it turned down.
        size = float(fit.size.weighting.sums()[0])
        behind = overlap.count_behind_refused_hubs(visits, size)
        findings.judge("refused-hubs", behind / size, nodes=behind)
    findings.judge("memory", visits.autocorrelation.memory, ratio=visits.autocorrelation.brief)
    findings.add("mixed", several=visits.walkers > 1, steps=visits.steps)
    findings.add("unseen-parts")


def longer_walk(visits: Visits, factor: float = _LONGER) -> dict[str, Any]:
    """The figures of the phrase `lengthen`: which limit to raise, to what, and at what cost."""
    sample, nodes = visits.sample, max(visits.entered, 1)
    requests, settings, stop = sample.requests, sample.manifest.settings, sample.manifest.stop
    by_requests = settings.budget == MAX_NODES or (stop is not None and stop.reason == "requests")
    limit, now = "--budget", nodes
    if visits.calibrates:
        limit, requests = "--calibrate", requests and round(requests * nodes / len(sample))
    elif requests and by_requests:
        limit, now = "--max-requests", requests
    elif stop is not None and stop.reason == "budget":
        now = settings.budget  # It also counts nodes that were entered without a request.
    target = rounded(now * factor)
    return {
        "lengthen": True,
        "limit": limit,
        "target": target,
        "more": rounded((requests or nodes) * (target / now - 1)),
        "unit": "requests" if requests else "nodes",
    }


def rounded(count: float) -> int:
    """The count to two digits, as advice is no more exact than that."""
    return int(round(count, 1 - floor(log10(max(count, 10)))))


def _is_too_short(visits: Visits, findings: Findings, *, rejects: bool) -> bool:
    log = visits.sample.call_log
    usual = _USUAL_NODES["rejects" if rejects else "jumps" if log and log.jump_weight else "walks"]
    return findings.judge(
        "walk-size",
        visits.entered,
        fetched=visits.entered,
        least=limit_of("walk-size"),
        calibrating=visits.calibrates,
        **longer_walk(visits, usual / max(visits.entered, 1)),
    ) or findings.judge(
        "moves-per-block",
        visits.moves / len(visits.walks),
        moves_each=visits.moves / visits.walkers,
        **longer_walk(visits),
    )


def _check_places(visits: Visits, findings: Findings, *, backtracks: bool) -> None:
    """Look at where the walkers were, since those far apart can see the same degrees."""
    kind, lags = "-in-calibration" * visits.calibrates, visits.autocorrelation
    pace = grade("pace", visits.moves / visits.entered)
    steps = overlap.by_degree(visits, visits.rows, visits.counts)
    ground_r_hat = r_hat(visits.halves, steps, visits.is_remote)
    is_late = visits.halves % 2
    early, late = sums_by(is_late, steps * visits.is_remote, 2) / sums_by(is_late, steps, 2).clip(1)
    starts = {int(walk[0]) for walk in visits.sample.walks if len(walk)}
    uncovered, met = overlap.uncovered_links(visits), overlap.measure_overlap(visits)
    findings.diagnostics |= {
        "overlap_ratio": met.own / met.others if met.others else None,
        "drift_ratio": met.early / met.late if met.late else None,
    }
    graded = [
        grade("uncovered", uncovered),
        grade(f"autocorrelation{kind}", lags.long),
        len(starts) > 1 and not visits.calibrates and grade("separation", lags.lasting),
        grade(f"outward-drift{kind}", late - early),
        grade("remote-r-hat" + "-circling" * bool(pace), ground_r_hat),
        pace == "stalled" and grade("late-discoveries", overlap.late_discoveries(visits)),
        pace and grade("drift", _drift(met)),
    ]
    if signs := list(dict.fromkeys(filter(None, graded))):
        findings.add(
            "not-mixed",
            signs=signs,
            circling=bool(pace),
            backtracking=backtracks,
            lingering=lags.long,
            overlap_ratio=findings.diagnostics["overlap_ratio"],
            ground_r_hat=ground_r_hat,
            uncovered=uncovered,
            **longer_walk(visits),
        )


def _drift(met: overlap.Overlap) -> float:
    """How much more the walkers met early than late, or 1 if chance could explain it."""
    # Meetings come in pairs and runs, so chance moves their count far more than Poisson's law says.
    by_chance = np.exp(7 / np.sqrt(max(met.early_meetings, 1)))
    is_clear = met.early > max(met.late * by_chance, met.late + _LEAST_FALL)
    return met.early / max(met.late, 1e-300) if is_clear else 1


def _check_values(visits: Visits, variables: Variables, findings: Findings) -> None:
    """Compare the half blocks on degree, and on attributes, which may follow regions."""
    longer, lags = longer_walk(visits), visits.autocorrelation
    found = [r_hat(visits.halves, visits.masses, _ranks(visits.sample.degrees[visits.rows]))]
    apart = grade("lasting-autocorrelation" + "-in-calibration" * visits.calibrates, lags.lasting)
    check = "r-hat-apart" if apart else "r-hat"
    findings.judge(check, found[0], subject="degree", r_hat=found[0], **longer)
    for name, variable in variables.items():
        valued, scope = variable.present[visits.rows], [f"attributes.{name}"]
        if valued.sum() < _FEWEST_VALUES:
            continue
        rows, halves, masses = visits.rows[valued], visits.halves[valued], visits.masses[valued]
        scores = _scores(variable, rows, masses)
        found.append(r_hat(halves, masses, *(values[rows] for values in scores)))
        if findings.judge(
            "r-hat", found[-1], scope=scope, subject=repr(name), r_hat=found[-1], **longer
        ):
            continue
        # Walkers that agree on an attribute may all have stayed in the traversal's region.
        if visits.calibrates and grade("memory", lags.memory):
            alike = _neighbor_correlation(visits, variable, scores)
            findings.judge(
                "neighbour-correlation", alike, scope=scope, attribute=name, alike=alike, **longer
            )
    findings.diagnostics["r_hat"] = max(found)


def _scores(variable: Variable, rows: IntArray, masses: FloatArray) -> list[FloatArray]:
    """For each row, its rank among these rows, or whether it has each of their commonest values."""
    if isinstance(variable, Numbers):
        ranks = np.zeros(len(variable.values))
        ranks[rows] = _ranks(variable.values[rows])
        return [ranks]
    labels, codes = variable.largest(sums_by(rows, masses, len(variable.codes)), 10)
    return [(codes == code) * 1.0 for code in range(len(labels))]


def _neighbor_correlation(visits: Visits, variable: Variable, scores: list[FloatArray]) -> float:
    """The correlation between the two ends of a move, pooled over the scores."""
    tails = np.concatenate([path[:-1] for path in visits.paths])
    heads = np.concatenate([path[1:] for path in visits.paths])
    valued = variable.present[tails] & variable.present[heads]
    if not valued.any():
        return 0
    ends = [(values[tails[valued]], values[heads[valued]]) for values in scores]
    spread = sum(one.var() + other.var() for one, other in ends)
    return (
        float(1 - sum(np.mean((one - other) ** 2) for one, other in ends) / spread) if spread else 0
    )


def _ranks(values: FloatArray | IntArray) -> FloatArray:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[places] / len(values))


def r_hat(halves: IntArray, weights: FloatArray, *scores: FloatArray | BoolArray) -> float:
    """The standard deviation over all steps, over that within half blocks, pooled over the scores.

    Unlike the published split R-hat, it weights the steps and has no term for the walks' length.
    """
    masses = np.maximum(np.bincount(halves, weights), 1e-300)
    between = overall = 0.0
    for values in scores:
        centred = values - weights @ values / weights.sum()
        overall += weights @ centred**2
        between += (np.bincount(halves, weights * centred) ** 2 / masses).sum()
    if overall < 1e-20 * weights.sum():
        return 1.0
    return float(np.sqrt(overall / max(overall - between, 1e-4 * overall)))


def effective_sample_size(fit: Fit) -> float | None:
    """The number of uniformly drawn nodes that would give the mean degree as precisely."""
    weighting, degrees = fit.weighting, fit.degrees.astype(np.float64)
    sizes = weighting.sums()
    if not weighting.df or not sizes.all():
        return None
    means = weighting.sums(degrees) / sizes
    variance = float(min(weighting.errors(means)) ** 2)
    if variance <= (1e-9 * means[0]) ** 2:
        return None
    return float(weighting.sums((degrees - means[0]) ** 2)[0] / sizes[0] / variance)
