"""Who links to whom: assortativity, homophily and mixing, and the reciprocity of directed links.

Each link counts in both directions, which makes the values those of networkx for an undirected
graph.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimation.base.arrays import BoolArray, FloatArray, IntArray, sums_by
from estimation.findings import Findings
from estimation.model.rows import Estimated, Quantity, Row
from estimation.model.variables import Categories, Numbers
from estimation.statistics.attributes import SCOPES
from estimation.weighting.fit import Fit
from estimation.weighting.intervals import Weighted
from estimation.weighting.weighting import ratio

MAX_MIXED = 10
"""Values in a mixing matrix. Homophily counts all values."""

_SCOPES, _ENDS = ("links", *SCOPES), "Share of link ends"
RECIPROCITY = Quantity(
    "reciprocity", "reciprocity", "share", ("reciprocity", "mean_degree"), "Links", compared=True
)
ASSORTATIVITY = Quantity(
    "assortativity",
    "degree assortativity",
    "coefficient",
    ("links", "assortativity", "mean_degree"),
    "Links",
    compared=True,
)
HOMOPHILY = Quantity(
    "homophily", "homophily of {attribute}", "coefficient", _SCOPES, "Links", compared=True
)
SAME = Quantity("same_share", "both ends alike", "share", _SCOPES, _ENDS, "{attribute}")
MIXING = Quantity("mixing", "{value} facing {facing}", "share", _SCOPES, _ENDS, "{attribute}")


@dataclass(frozen=True, eq=False)
class _Pairs:
    """The rows at the ends of each link, and estimates that take one value for each link."""

    tails: IntArray
    heads: IntArray
    links: Weighted

    def among(self, rows: BoolArray) -> "_Pairs | None":
        kept = rows[self.tails] & rows[self.heads]
        if kept.all():
            return self
        return replace(self, links=self.links.where(kept)) if self.links.used[kept].any() else None


def assortativity(fit: Fit, findings: Findings) -> Iterator[Row]:
    """Newman's coefficient for degree and each attribute, and each category's mixing matrix."""
    if isinstance(sampled := fit.links(), str):
        findings.add("no-links", why_no_links=sampled)
        return
    _note_hubs(fit, findings)
    links = fit.weighted(sampled.weighting, np.ones(len(sampled.tails)))
    if (pairs := _Pairs(sampled.tails, sampled.heads, links).among(fit.counted)) is None:
        return
    rows = (
        [ASSORTATIVITY.row(found)]
        if (found := _correlation(pairs, fit.degrees.astype(float)))
        else []
    )
    for name, variable in fit.variables.items():
        if (valued := pairs.among(variable.present)) is None:
            continue
        if isinstance(variable, Categories):
            rows += _of_categories(valued, name, variable)
        elif found := _correlation(valued, variable.values):
            rows.append(HOMOPHILY.row(found, attribute=name))
    bare = [row for row in rows if row.quantity.scale == "coefficient" and row.low is None]
    if bare and links.weighting.df:
        names = ", ".join(repr(row.attribute or "degree") for row in bare)
        findings.add("links-without-interval", names=names)
    yield from rows


def reciprocity(fit: Fit, findings: Findings) -> Iterator[Row]:
    """The share of directed links that are returned. A node's three degrees tell how many are."""
    if fit.estimand.links == "undirected":
        return
    found = _returned_share(fit) if fit.neighbors.max() >= 0 else fit.why_lists_are_partial
    if isinstance(found, str):
        findings.add("no-reciprocity", why_no_reciprocity=found)
        return
    _note_hubs(fit, findings)
    if found.low is None and fit.weighting.df:
        findings.add("reciprocity-without-interval")
    yield RECIPROCITY.row(found)


def _returned_share(fit: Fit) -> Estimated | str:
    inward, outward = fit.variables.get("in_degree"), fit.variables.get("out_degree")
    if fit.estimand.links not in ("union", "mutual"):
        return "one-list"
    if not (isinstance(inward, Numbers) and isinstance(outward, Numbers)):
        return "no-counts"
    # A hub's degree is the sum of its counts, which says nothing of how they overlap.
    valued = fit.nodes.where(inward.present & outward.present & (fit.neighbors >= 0))
    ends = inward.values + outward.values
    if not ends[valued.used].any():
        return "no-counts"
    mutual = fit.neighbors if fit.estimand.links == "mutual" else ends - fit.neighbors
    returned = 2 * np.clip(mutual, 0, np.minimum(inward.values, outward.values))
    shares = ratio(valued.sums(returned), valued.sums(ends))
    return _halved(valued.coefficient(2 * shares - 1), after_adding=1)


def _note_hubs(fit: Fit, findings: Findings) -> None:
    if fit.unread_hubs:
        findings.add("links-without-hubs", hubs=fit.unread_hubs)


def _correlation(pairs: _Pairs, values: FloatArray) -> Estimated | None:
    """Pearson's correlation between the values at the two ends. None if they are all equal."""
    links, tails, heads = pairs.links, values[pairs.tails], values[pairs.heads]
    seen = np.concatenate([tails[links.used], heads[links.used]])
    if seen.min() == seen.max():
        return None
    tails, heads = ((ends - seen.mean()) / seen.std() for ends in (tails, heads))
    terms = [np.ones(len(tails)), (tails + heads) / 2, (tails**2 + heads**2) / 2, tails * heads]
    size, mean, square, product = map(links.sums, terms)
    kurtosis = np.mean(((seen - seen.mean()) / seen.std()) ** 4)
    found = ratio(product * size - mean**2, square * size - mean**2)
    return links.coefficient(found, unit=2 * kurtosis / len(seen))


def _of_categories(pairs: _Pairs, name: str, values: Categories) -> Iterator[Row]:
    """Homophily, which is 1 if links join only like values and 0 by chance, and its matrix."""
    links, kinds = pairs.links, len(values.labels)
    tails, heads = values.codes[pairs.tails], values.codes[pairs.heads]
    ends = np.add(
        *(
            np.vstack([links.weighting.counts(codes, kinds), sums_by(codes, links.raw, kinds)])
            for codes in (tails, heads)
        )
    )
    if np.count_nonzero(ends[0]) < 2:
        return
    same, size = tails == heads, ends.sum(axis=1) / 2
    by_chance = (ratio(ends / 2, size[:, None]) ** 2).sum(axis=1)
    found = ratio(ratio(links.sums(same * 1.0), size) - by_chance, 1 - by_chance)
    unit = 2 / links.used.sum() / (1 - by_chance[0])
    yield HOMOPHILY.row(links.coefficient(found, unit=unit), attribute=name)
    yield SAME.row(links.share(same), attribute=name)
    yield from _mixing(pairs, name, values)


def _mixing(pairs: _Pairs, name: str, values: Categories) -> Iterator[Row]:
    """The share of all link ends that have one value and face another, for the commonest values."""
    weights, rows = pairs.links.row_weights, len(values.codes)
    at_rows = sums_by(pairs.tails, weights, rows) + sums_by(pairs.heads, weights, rows)
    labels, codes = values.largest(at_rows, MAX_MIXED)
    tails, heads, kinds = codes[pairs.tails], codes[pairs.heads], len(labels) + 1
    cells = np.minimum(tails, heads) * kinds + np.maximum(tails, heads)
    shares = pairs.links.shares(cells, kinds**2)
    for one, other in np.ndindex(len(labels), len(labels)):
        share = shares[min(one, other) * kinds + max(one, other)]
        share = share if one == other else _halved(share)
        yield MIXING.row(share, attribute=name, value=labels[one], facing=labels[other])


def _halved(found: Estimated, *, after_adding: float = 0) -> Estimated:
    return Estimated._make(None if each is None else (each + after_adding) / 2 for each in found)
