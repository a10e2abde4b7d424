"""Independent samples of one graph as one: of one estimand, and weighted by their information."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations, compress

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, starts_of
from estimation.findings import Findings
from estimation.model.estimand import Estimand
from estimation.model.results import Estimator
from estimation.model.variables import Numbers
from estimation.weighting.fit import Fit, LinkSample, Size
from estimation.weighting.weighting import Weighting, critical_value, pool

MIXED = Estimator("mixed", "Each sample was weighted by its own method's estimator.")
OF_DEGREES = ("mean_degree", "degree_distribution")
_MOST_VARIABLES = 3
_FAR_LONGER = 3


def as_declared(fit: Fit) -> Fit:
    """The fit with the declared counts for degrees, if its sample kept them."""
    if fit.estimand.degree == "declared" or (declared := fit.declared()) is None:
        return fit
    return replace(fit, degrees=declared, estimand=replace(fit.estimand, degree="declared"))


def check_estimands(estimands: Sequence[Estimand], findings: Findings) -> None:
    """Fail the estimates that mean one thing in one sample, and another in the next."""
    aspects: dict[str, tuple[set[object], tuple[str, ...]]] = {
        "reach": ({it.reach for it in estimands}, ()),
        "links": ({it.links for it in estimands}, ()),
        "hubs": ({it.max_neighbors for it in estimands}, OF_DEGREES),
        "degree": ({it.degree for it in estimands}, OF_DEGREES),
    }
    for aspect, (meanings, scope) in aspects.items():
        if len(meanings) > 1:
            findings.add("estimands-differ", scope=scope, aspect=aspect)


def information(fits: Sequence[Fit], of_samples: Sequence[Findings]) -> FloatArray:
    """Each sample's share in the pool: the inverse of its variance, where any can measure it.

    One set of weights serves all estimates, so a sample counts by the one that it is worst at.
    """
    shares = np.array([fit.fetched.sum() for fit in fits], np.float64)
    is_exact = np.array([fit.weighting.exact for fit in fits])
    is_measured = np.array([bool(fit.weighting.df) for fit in fits])
    if len(fits) > 1 and (is_exact | is_measured).any():
        shares *= (
            is_exact if is_exact.any() else is_measured & ~_are_too_short(of_samples, is_measured)
        )
    if np.count_nonzero(shares * is_measured) > 1:
        precisions = 1 / _variances(list(compress(fits, shares)))
        if precisions.size:
            shares[shares > 0] = (precisions / precisions.sum(axis=1, keepdims=True)).min(axis=0)
    return np.asarray(shares / shares.sum())


def _are_too_short(of_samples: Sequence[Findings], is_measured: BoolArray) -> BoolArray:
    """The walks whose only fault is their length, beside a far longer one that has none.

    Any other fault may be the graph's or the API's, and so must stand.
    """
    faults = [[it for it in each.of("fault") if not it.scope] for each in of_samples]
    steps = np.array([each.diagnostics.get("steps") or 0 for each in of_samples])
    is_short = [bool(own) and all("lengthen" in it.figures for it in own) for own in faults]
    longest_sound = (steps * is_measured * np.array([not own for own in faults])).max()
    return np.asarray(is_short & (_FAR_LONGER * steps < longest_sound))


def _variances(fits: Sequence[Fit]) -> FloatArray:
    """For some estimates that all can measure, each sample's squared margin of error."""
    degrees = fits[0].degrees[fits[0].nodes.used]
    names = [name for name, it in fits[0].variables.items() if it.present.any()][:_MOST_VARIABLES]
    found = []
    for fit in fits:
        means = [fit.weighting.means(fit.degrees)]
        means[0] = means[0] / means[0][0]
        means += [
            fit.weighting.means((fit.degrees <= it) * 1.0)
            for it in np.quantile(degrees, [0.1, 0.4])
        ]
        for name in names:
            own, first = fit.variables[name], fits[0].variables[name]
            if isinstance(own, Numbers):
                values = own.values
            else:
                assert not isinstance(first, Numbers)
                values = (own.codes == np.bincount(first.codes[first.present]).argmax()) * 1.0
            means.append(fit.weighting.where(own.present).means(values))
        errors = np.mean(fit.weighting.errors(np.column_stack(means)), axis=0)
        sizes = fit.size.weighting if fit.size else None
        errors = np.append(
            errors, np.mean(sizes.errors(sizes.sums() / sizes.sums()[0])) if sizes else 0
        )
        found.append((critical_value(0.95, fit.weighting.df) * errors) ** 2)
    variances = np.column_stack(found)
    return np.asarray(variances[(variances > 1e-24).all(axis=1)])


def pool_fits(fits: Sequence[Fit], shares: FloatArray) -> Fit:
    """One fit whose rows are theirs, one after another. One with no share adds no weight."""
    if len(fits) == 1:
        return fits[0]
    used = [fit for fit, share in zip(fits, shares, strict=True) if share]
    first, rows = used[0], [len(fit.raw) for fit in fits]
    estimand = first.estimand
    if any(fit.estimand.links != estimand.links for fit in used):
        estimand = replace(estimand, links="mixed")

    def pooled(parts: list[Weighting | None]) -> Weighting:
        kept = [place for place, part in enumerate(parts) if part and shares[place]]
        firsts = [starts_of(rows)[place] for place in kept]
        return pool([part for place in kept if (part := parts[place])], shares[kept], firsts)

    def joined(name: str) -> FloatArray:
        return np.concatenate([getattr(fit, name) for fit in fits])

    size = None
    if sizes := [fit.size for fit in used if fit.size]:
        weighting = pooled([fit.size.weighting if fit.size else None for fit in fits])
        size = Size(weighting, max(it.least for it in sizes), max(it.from_lists for it in sizes))
    return replace(
        first,
        estimand=estimand,
        estimator=first.estimator if len({fit.estimator.name for fit in used}) == 1 else MIXED,
        weighting=pooled([fit.weighting for fit in fits]),
        raw=joined("raw") * np.repeat(shares > 0, rows),
        **{name: joined(name) for name in ("degrees", "neighbors", "counted", "fetched")},  # type: ignore[arg-type]
        visit_shares=np.concatenate(
            [
                0 * fit.raw if fit.visit_shares is None else fit.visit_shares * share
                for fit, share in zip(fits, shares, strict=True)
            ]
        ),
        size=size,
        size_note=next((fit for fit in used if fit.size), first).size_note,
        links=cache(lambda: _pool_links(fits, shares)),
        moves=lambda: [moves for fit in used for moves in fit.moves()],
        adjacency=first.adjacency if first.weighting.exact else lambda: None,
        unread_hubs=sum(fit.unread_hubs for fit in used),
        listed_ratio=_pool_ratios(fits, shares),
    )


def _pool_links(fits: Sequence[Fit], shares: FloatArray) -> LinkSample | str:
    firsts = starts_of([len(fit.raw) for fit in fits])
    parts = [
        (fit.links(), row) for fit, row, share in zip(fits, firsts, shares, strict=True) if share
    ]
    found = [(links, row) for links, row in parts if not isinstance(links, str)]
    if not found:
        return parts[0][0]
    counts = [len(links.tails) for links, _ in found]
    return LinkSample(
        np.concatenate([links.tails + first for links, first in found]),
        np.concatenate([links.heads + first for links, first in found]),
        pool([links.weighting for links, _ in found], counts, starts_of(counts)),
    )


def _pool_ratios(fits: Sequence[Fit], shares: FloatArray) -> FloatArray | None:
    """The pooled `listed_ratio`, with one value for each replicate that leaves out a block."""
    used = [(fit, share) for fit, share in zip(fits, shares, strict=True) if share]
    ratios = [(fit.listed_ratio, share) for fit, share in used if fit.listed_ratio is not None]
    if not ratios:
        return None
    total = sum(share for _, share in ratios)
    changes = [
        np.zeros(len(fit.weighting.scale) - fit.weighting.one_sided)
        if fit.listed_ratio is None
        else (fit.listed_ratio[1:] - fit.listed_ratio[0]) * share / total
        for fit, share in used
    ]
    return np.asarray(
        sum(it[0] * share for it, share in ratios) / total + np.concatenate([[0], *changes])
    )


def check_agreement(fits: Sequence[Fit], findings: Findings) -> None:
    """Samples that can each measure their error must agree within it."""
    from scipy.special import stdtr

    measured = [
        (number, means[0], weighting.variance(means), weighting.df)
        for number, fit in enumerate(fits, 1)
        if ((weighting := fit.weighting).df or weighting.exact)
        and np.isfinite(means := weighting.means(fit.degrees)).all()
    ]
    meanings = [fit.estimand.degree for fit in fits]
    pairs = [
        (a, b) for a, b in combinations(measured, 2) if meanings[a[0] - 1] == meanings[b[0] - 1]
    ]
    for (first, mean, variance, df), (second, other, other_variance, other_df) in pairs:
        errors = abs(mean - other) / (np.sqrt(variance + other_variance) + 1e-9 * mean + 1e-300)
        chance = 2 * stdtr(max(df + other_df, 1), -errors) * len(pairs)
        figures = {"first": first, "second": second, "first_mean": mean, "second_mean": other}
        if findings.judge("agreement", chance, **figures):
            return
