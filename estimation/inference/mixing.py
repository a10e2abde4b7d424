"""Whether the walks are long enough, and have mixed well enough, for their intervals to hold.

The intervals come from the differences between walkers, so they already pay for slow mixing. What
they cannot show is an error that all walkers share, which is why the limits here are about place
and are looser than those usual for R-hat. docs/accuracy.md has what they achieve.
"""

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.display import counted
from estimation.inference.attributes import Column, Numbers, largest_categories
from estimation.inference.findings import Findings
from estimation.inference.fit import Fit
from estimation.inference.overlap import (
    Overlap,
    by_degree,
    count_behind_refused_hubs,
    find_traps,
    measure_overlap,
)
from estimation.inference.reach import Marks
from estimation.inference.visits import Visits

FEWEST_FETCHES = 150
FEWEST_MOVES_PER_WALK = 12
MOST_OVERLAP = 1.4
MOST_DRIFT = 1.5
MOST_R_HAT = 1.25
FEWEST_TRAPS = 3
MOST_TRAP_SHARE = 0.01
MOST_BEHIND_REFUSED_HUBS = 0.03

_ROAMING_MOVES_PER_FETCH = 2
"""A walk that needs fewer moves to find a new node is not circling in one region."""
_LIMITS = {"circling": (0.01, 1.1), "roaming": (0.05, 1.1), "roaming from a traversal": (0.1, 1.15)}
"""How much likelier a step may be to meet its own walk than another, and the most R-hat of being
on ground that others reached. Walkers that start all over a traversal share no start to forget."""
_FEWEST_VALUES = 100


def check_mixing(fit: Fit, columns: dict[str, Column], findings: Findings) -> None:
    sample, visits, marks = fit.sample, fit.visits, fit.marks
    if visits is None or marks is None:
        return
    calibrating = fit.estimator == "calibrated"
    longer = f"Raise {'--calibrate' if calibrating else 'the budget'}: the same command continues."
    findings.figures |= {
        "walkers": visits.walkers,
        "steps": visits.steps,
        "burn_in_steps": visits.dropped,
        "effective_sample_size": _effective_size(fit),
    }
    fetches = len(sample) - (sample.traversed if calibrating else 0)
    moves = sum(map(len, visits.arrivals))
    if fetches < FEWEST_FETCHES:
        findings.fault(
            f"The {'calibration ' if calibrating else ''}walk is too small to check: it fetched "
            f"{counted(fetches, 'node')}, and it takes at least {FEWEST_FETCHES}.",
            longer,
        )
        return
    if moves < FEWEST_MOVES_PER_WALK * len(visits.walks):
        findings.fault(
            f"The walks are too short to forget their starts: {moves / visits.walkers:.0f} moves "
            "each, after the burn-in.",
            "Use fewer walkers or a shorter burn-in, or raise the budget.",
        )
        return

    pace = "roaming from a traversal" if calibrating else "roaming"
    most_excess, most_r_hat = _LIMITS[
        pace if moves < _ROAMING_MOVES_PER_FETCH * fetches else "circling"
    ]
    signs = _check_overlap(measure_overlap(sample, visits), most_excess, findings)
    steps = by_degree(sample, visits.rows, visits.counts)
    if (r_hat := _r_hat(visits.halves, steps, _on_shared_ground(fit, visits, marks))) > most_r_hat:
        signs.append(f"some spent long where no other came (R-hat {r_hat:.2f})")
    signs += _check_values(visits, sample.degrees, columns, findings)
    if signs:
        findings.fault(
            f"The walkers have not mixed: {'; '.join(signs)}. They may have seen only a part of "
            "the graph, and the intervals may be too narrow.",
            longer,
        )
        if sample.method in ("rw", "mhrw"):
            findings.remedies.append("For a new crawl use nbrw, which mixes faster.")
    _check_traps(fit, visits, findings)
    if sample.method == "mhrw":
        _check_refused_hubs(fit, visits, marks, findings)
    findings.assurances += [
        f"The {'walkers have' if visits.walkers > 1 else 'walk has'} mixed: over {visits.steps:,} "
        "steps no stretch kept to one region or fell into traps, and all saw like degrees and "
        "attributes.",
        "The stated graph size agrees with the walk's own estimate."
        if fit.size_confirmed
        else "No check can see a part of the graph that no walker entered. Giving the graph's size "
        "tests for one, where the walk can estimate it too.",
    ]


def _check_overlap(overlap: Overlap, most_excess: float, findings: Findings) -> list[str]:
    signs = []
    if overlap.others:
        findings.figures["overlap_ratio"] = overlap.own / overlap.others
    if overlap.late:
        findings.figures["drift_ratio"] = overlap.early / overlap.late
    if overlap.own > max(MOST_OVERLAP * overlap.others, overlap.others + most_excess):
        signs.append(
            f"each meets its own path {overlap.own / overlap.others:.1f} times as often as others'"
            if overlap.others
            else "each meets its own path and never another's"
        )
    # Meetings come in pairs and runs, so chance moves their count far more than Poisson's law says.
    by_chance = np.exp(7 / np.sqrt(max(overlap.early_meetings, 1)))
    fell = overlap.early > overlap.late * max(MOST_DRIFT, by_chance)
    if fell and overlap.early - overlap.late > most_excess / 5:
        signs.append("they are still spreading out from where they began")
    return signs


def _on_shared_ground(fit: Fit, visits: Visits, marks: Marks) -> BoolArray:
    """For each entry, whether another block or the traversal came within one link of it."""
    shared = marks[visits.rows] & ~(1 << visits.blocks) > 0
    links = fit.sample.links
    if fit.estimator == "calibrated" and links is not None:
        near = np.zeros(links.bound, np.bool_)
        near[links.targets[: links.offsets[fit.sample.traversed]]] = True
        shared |= near[visits.rows]
    return shared


def _check_values(
    visits: Visits, degrees: IntArray, columns: dict[str, Column], findings: Findings
) -> list[str]:
    """Compare the half blocks on degree and on each attribute, which may follow communities."""
    r_hats = {"degree": _r_hat(visits.halves, visits.masses, _ranks(degrees[visits.rows]))}
    for name, column in columns.items():
        valued = column.present[visits.rows]
        if valued.sum() < _FEWEST_VALUES:
            continue
        rows, halves, masses = visits.rows[valued], visits.halves[valued], visits.masses[valued]
        if isinstance(column, Numbers):
            r_hats[repr(name)] = _r_hat(halves, masses, _ranks(column.values[rows]))
        else:
            labels, codes = largest_categories(column, sums_by(rows, masses, len(degrees)), 10)
            indicators = (codes[rows] == code for code in range(len(labels)))
            r_hats[repr(name)] = _r_hat(halves, masses, *indicators)
    worst = max(r_hats, key=lambda name: r_hats[name])
    findings.figures["r_hat"] = r_hats[worst]
    if r_hats[worst] > MOST_R_HAT:
        return [f"they disagree about {worst} (R-hat {r_hats[worst]:.2f})"]
    return []


def _check_traps(fit: Fit, visits: Visits, findings: Findings) -> None:
    traps = find_traps(fit.sample, visits)
    findings.figures["trap_share"] = traps.share
    if traps.count >= FEWEST_TRAPS and traps.share > MOST_TRAP_SHARE:
        findings.fault(
            f"The graph has traps: at {traps.count} hubs a lone walker was caught among the "
            f"leaves, for up to {traps.longest:,} moves. Such stars are as hard to enter as to "
            "leave, so larger ones may have been missed and the intervals may be too narrow.",
            "Expect more nodes of degree 1 than shown. With traps, a calibrated traversal with "
            "the graph's size given errs least.",
        )


def _check_refused_hubs(fit: Fit, visits: Visits, marks: Marks, findings: Findings) -> None:
    """MHRW seldom enters a star at all, but it has the lists of the hubs that it turned down."""
    if fit.sizing is None:
        return
    size = float(fit.sizing.sums()[0])
    behind = count_behind_refused_hubs(fit.sample, visits, marks, size)
    if behind > MOST_BEHIND_REFUSED_HUBS * size:
        findings.fault(
            f"The graph has traps: about {behind:,} nodes hang on hubs that the walkers proposed "
            "but never entered. The estimates miss them, so the mean degree may be too high.",
            "For a new crawl use nbrw or a calibrated traversal, which enter every hub they meet.",
        )


def _ranks(values: FloatArray | IntArray) -> FloatArray:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[places] / len(values))


def _r_hat(halves: IntArray, weights: FloatArray, *variables: FloatArray | BoolArray) -> float:
    """The spread over all steps against that within half blocks, pooled over the variables."""
    masses = np.maximum(np.bincount(halves, weights), 1e-300)
    between = overall = 0.0
    for values in variables:
        centred = values - weights @ values / weights.sum()
        overall += weights @ centred**2
        between += (np.bincount(halves, weights * centred) ** 2 / masses).sum()
    if overall < 1e-20 * weights.sum():
        return 1.0
    return float(np.sqrt(overall / max(overall - between, 1e-4 * overall)))


def _effective_size(fit: Fit) -> float | None:
    """The number of uniformly drawn nodes that would give the mean degree as precisely."""
    weighting, degrees = fit.weighting, fit.sample.degrees.astype(np.float64)
    sizes = weighting.sums()
    if not weighting.freedom or not sizes.all():
        return None
    means = weighting.sums(degrees) / sizes
    variance = float(weighting.variance(means))
    if variance <= (1e-9 * means[0]) ** 2:
        return None
    return float(weighting.sums((degrees - means[0]) ** 2)[0] / sizes[0] / variance)
