"""Run every check on each sample, and join what they find into one verdict."""

from itertools import combinations

import numpy as np

from estimation.display import counted
from estimation.inference.attributes import Column
from estimation.inference.findings import Findings
from estimation.inference.fit import Fit
from estimation.inference.mixing import check_mixing
from estimation.inference.soundness import check_data
from estimation.inference.statistics import critical_value
from estimation.results import Verdict

FEWEST_NODES = 100


def check_sample(
    fit: Fit, outcomes: dict[str, int], columns: dict[str, Column], findings: Findings
) -> None:
    check_data(fit.sample, outcomes, findings)
    check_mixing(fit, columns, findings)


def join_findings(fits: list[Fit], parts: list[Findings]) -> Findings:
    """The findings of all samples, each sentence once, with the checks that span them."""
    joined = Findings(figures=dict(parts[0].figures) if len(parts) == 1 else {})
    for kind in ("faults", "assumptions", "assurances", "remedies", "advice", "warnings", "notes"):
        holders: dict[str, list[int]] = {}
        for number, part in enumerate(parts, 1):
            for text in dict.fromkeys(getattr(part, kind)):
                holders.setdefault(text, []).append(number)
        for text, numbers in holders.items():
            general = len(numbers) == len(parts) or kind in ("remedies", "advice")
            prefix = "" if general else f"Sample {', '.join(map(str, numbers))}: "
            getattr(joined, kind).append(prefix + text)
    fetched = sum(int(fit.sample.ok.sum()) for fit in fits)
    if fetched < FEWEST_NODES and not all(fit.estimator == "exact" for fit in fits):
        joined.fault(
            f"The sample is too small: {counted(fetched, 'node')}, and it takes at least "
            f"{FEWEST_NODES}.",
            "Raise the budget: running the crawl again continues it.",
        )
    if len(fits) > 1:
        joined.notes.append(
            f"{len(fits)} samples were weighted separately, each for its own share of the graph, "
            "and then averaged in proportion to their sizes."
        )
        _check_agreement(fits, joined)
    return joined


def decide(findings: Findings) -> tuple[Verdict, list[str]]:
    """The verdict and its reasons."""
    if findings.faults:
        return "unreliable", findings.faults + findings.assumptions
    if findings.assumptions:
        return "model-based", findings.assumptions
    return "reliable", findings.assurances


def _check_agreement(fits: list[Fit], findings: Findings) -> None:
    """Samples that can each measure their error must agree within it."""
    measured = []
    for number, fit in enumerate(fits, 1):
        weighting = fit.weighting
        if (weighting.freedom or weighting.exact) and weighting.sums().all():
            means = weighting.sums(fit.sample.degrees.astype(np.float64)) / weighting.sums()
            measured.append((number, means[0], weighting.variance(means), weighting.freedom))
    pairs = list(combinations(measured, 2))
    for (first, mean, variance, freedom), (second, other, other_variance, more) in pairs:
        reach = critical_value(1 - 0.005 / len(pairs), max(freedom + more, 1))
        if abs(mean - other) > reach * np.sqrt(variance + other_variance) + 1e-9 * mean:
            findings.fault(
                f"Samples {first} and {second} disagree beyond their errors: their mean degrees "
                f"are {mean:.4g} and {other:.4g}.",
                "Check that the samples are of one graph at one time. If so, walk longer.",
            )
            return
