"""Samples made ready for questions: weighted, checked, and narrowed to the population asked for."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from estimation.analysis import definitions, pooling
from estimation.analysis.columns import read_variables
from estimation.analysis.options import Options, make_options
from estimation.base.arrays import BoolArray, FloatArray, starts_of, sums_by
from estimation.base.errors import InputError
from estimation.designs import DESIGNS
from estimation.findings import Findings, limit_of
from estimation.findings.judge import Judge, join_findings, widen_scopes
from estimation.model.columns import STATUSES
from estimation.model.sample import SampleData
from estimation.model.variables import Categories, Numbers, Variables
from estimation.weighting.fit import Fit

_ROWS_COMPARED = 1_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Its arrays have a value for each row of all the samples, one sample after another."""

    samples: list[SampleData]
    options: Options
    findings: Findings
    parts: list[Fit]
    """One for each sample that has a share in the estimates."""
    whole: Fit
    """Of all nodes, whatever `where` says."""
    inside: BoolArray
    """The rows that count, and meet `where` if it is given."""
    decided: BoolArray
    """The rows of which it can be told whether they meet it."""

    @cached_property
    def fit(self) -> Fit:
        estimand = replace(self.whole.estimand, where=self.options.where)
        narrowed = replace(self.whole.where(self.inside), estimand=estimand)
        return self.whole if self.options.where is None else narrowed

    @cached_property
    def outcomes(self) -> Counter[str]:
        """The number of nodes asked for, by status."""
        found = Counter[str](dict.fromkeys(STATUSES, 0))
        for sample in self.samples:
            for item in sample.nodes["status"].value_counts().to_pylist():
                found[item["values"]] += item["counts"]
        return found

    def judge(self) -> Judge:
        """The judge of all that has been found so far."""
        return Judge(self.findings, size_is_stated=bool(self.options.graph_size))

    def row_weights(self, replicate: int = 0) -> FloatArray:
        """Each row's weight in the full sample, or in one replicate, and 0 where it has none.

        Before `where`, they sum to the population's size if that is known, and otherwise to 1.
        """
        weighting = self.whole.weighting
        masses = weighting.masses * weighting.factors[replicate, weighting.cells]
        found = sums_by(weighting.rows, masses, len(self.inside))
        return np.asarray(self.inside * found / (1 if weighting.sized else found.sum() or 1))


def analyse(
    samples: list[SampleData],
    earlier: Findings | None = None,
    *,
    declared: bool = False,
    **given: Any,
) -> Analysis:
    """The samples weighted, checked and pooled.

    `earlier` are findings from before, as of a join. With `declared`, degrees are the profiles'
    counts wherever those were kept, as they are if any of the samples has no others.
    """
    _check_usable(samples)
    options = make_options(samples, **given)
    samples, sources = definitions.define(samples, options.define)
    of_samples, own = (
        [Findings() for _ in samples],
        Findings(list(earlier.found) if earlier else []),
    )
    parts = [_fit(*pair, options) for pair in zip(samples, of_samples, strict=True)]
    if declared or any(part.estimand.degree == "declared" for part in parts):
        before, parts = parts, list(map(pooling.as_declared, parts))
        if any((it.degrees != part.degrees).any() for it, part in zip(before, parts, strict=True)):
            own.add("samples-converted")
    inside = decided = counted = np.concatenate([part.counted for part in parts])
    condition, where = {}, options.where
    if where is not None:
        inside, decided, sources[where] = definitions.select(samples, where)
        _check_selection(where, inside, parts, counted & ~decided, own)
        # Walkers that disagree about who is inside have not mixed for this question.
        condition[where] = Categories(decided, inside * 1, pa.array(["false", "true"]))
    variables = read_variables(samples, counted, own, inside)
    parts = _checked(parts, variables | condition, of_samples)
    shares = pooling.information(parts, of_samples)
    whole = replace(pooling.pool_fits(parts, shares), variables=variables, level=options.level)
    _check_hubs(whole, decided, options.by, own)
    findings = _pooled_findings(parts, shares, of_samples)
    findings.found += own.found
    widen_scopes(findings, sources, where)
    return Analysis(
        samples=samples,
        options=options,
        findings=findings,
        parts=list(compress(parts, shares)),
        whole=whole,
        inside=inside,
        decided=decided,
    )


def _checked(fits: list[Fit], variables: Variables, of_samples: list[Findings]) -> list[Fit]:
    """The fits with their own rows of the variables, after running their checks."""
    checked, firsts = [], starts_of([len(fit.raw) for fit in fits])
    for fit, findings, first in zip(fits, of_samples, firsts, strict=True):
        rows = slice(first, first + len(fit.raw))
        checked.append(replace(fit, variables={k: it.of_rows(rows) for k, it in variables.items()}))
        for check in fit.checks:
            check(checked[-1], findings)
        if fit.estimator.is_census:
            continue
        findings.diagnostics["assumptions"] = {it: it in findings.tested for it in fit.assumptions}
        if untested := [name for name in fit.assumptions if name not in findings.tested]:
            findings.add("not-tested", assumption=untested)
    return checked


def _pooled_findings(fits: list[Fit], shares: FloatArray, of_samples: list[Findings]) -> Findings:
    """What was found of the samples that count, and of them together."""
    findings = join_findings(
        [it if share else _as_warnings(it) for it, share in zip(of_samples, shares, strict=True)]
    )
    used = list(compress(fits, shares))
    fetched, least = sum(int(fit.fetched.sum()) for fit in used), limit_of("sample-size")
    is_sample = not all(fit.estimator.is_census for fit in used)
    is_small = is_sample and findings.judge("sample-size", fetched, fetched=fetched, least=least)
    if is_small and findings.has("walk-too-small"):
        findings.found[-1] = replace(findings.found[-1], advice="")  # That one names a number.
    for place in np.flatnonzero(shares):
        for rival in of_samples[place].rivals:
            changed = [*fits[:place], replace(fits[place], **rival.changes), *fits[place + 1 :]]
            pooled = pooling.pool_fits(changed, shares)
            changes = {name: getattr(pooled, name) for name in rival.changes}
            findings.rivals.append(replace(rival, changes=changes))
    if len(fits) > 1:
        listed = ", ".join(f"{share:.0%}" for share in shares)
        findings.add("samples-pooled", samples=len(fits), shares=listed)
        for place in np.flatnonzero(shares == 0):
            findings.add("sample-left-out", sample=place + 1)
        pooling.check_estimands([fit.estimand for fit in used], findings)
        pooling.check_agreement(fits, findings)
    return findings


def _as_warnings(findings: Findings) -> Findings:
    """The faults of a sample that has no weight, which then bear on no estimate."""
    return Findings([replace(it, severity="warning") for it in findings.of("fault")])


def _fit(sample: SampleData, findings: Findings, options: Options) -> Fit:
    for note in sample.notes:
        findings.add("reading-note", text=note)
    return DESIGNS[sample.method].fit(sample, options, findings)


def is_same_crawl(one: SampleData, other: SampleData) -> bool:
    rows = min(len(one), len(other), _ROWS_COMPARED)
    alike = [(s.method, s.manifest.settings.seed, s.manifest.settings.start) for s in (one, other)]
    return alike[0] == alike[1] and one.nodes["node"][:rows].equals(other.nodes["node"][:rows])


def _check_usable(samples: list[SampleData]) -> None:
    if not samples:
        raise InputError("There is nothing to estimate: the list of samples is empty.")
    if not all(map(len, samples)):
        raise InputError("There is nothing to estimate: the sample has no nodes yet.")
    for later, one in enumerate(samples):
        for earlier, other in enumerate(samples[:later]):
            if is_same_crawl(one, other):
                raise InputError(
                    f"Samples {earlier + 1} and {later + 1} are the same crawl, or one continues "
                    "the other. Give it once, and draw further crawls with other seeds or starts."
                )


def _check_selection(
    where: str, inside: BoolArray, fits: list[Fit], undecided: BoolArray, findings: Findings
) -> None:
    if not (inside & np.concatenate([fit.nodes.used for fit in fits])).any():
        raise InputError(
            f"No node that counts in the estimates meets --where {where!r}. Check its values: "
            "text is compared exactly, and --details lists the values of each attribute."
        )
    findings.add("narrowed", where=where, inside=inside.sum())
    if undecided.any():
        findings.add("condition-undecided", where=where, nodes=undecided.sum())


def _check_hubs(fit: Fit, decided: BoolArray, by: str | None, findings: Findings) -> None:
    """A hub that declared its degree and nothing else drops out of whatever needs a value."""
    hubs = fit.counted & ~fit.fetched
    if not hubs.any() or not (hubs := hubs & fit.nodes.used).any():
        return
    bare = {name: it for name, it in fit.variables.items() if not it.present[hubs].any()}
    scope = [f"attributes.{name}.mean" for name, it in bare.items() if isinstance(it, Numbers)]
    scope += ["group_degrees"] * (by in bare) + ["mean_degree"] * (not decided[hubs].any())
    if scope:
        findings.add("hubs-without-values", scope=scope, hubs=hubs.sum())
