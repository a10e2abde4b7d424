"""Whether the nodes that hide differ from those that the estimates describe.

Their degrees and values are unknown, but how often lists name them is not, nor who led to them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimation.base.arrays import BoolArray
from estimation.findings import Findings
from estimation.model.sample import SampleData, parent_rows, with_status
from estimation.model.variables import Numbers, Variable
from estimation.weighting.fit import Fit

_FEWEST_HIDDEN = 20
_VALUES_TESTED = 5


class Contrast(NamedTuple):
    """The share of hidden nodes in two parts of those that were asked for."""

    errors: float = 0
    """How many standard errors they are apart."""
    inside: float = 0
    outside: float = 0


def check_hiding(sample: SampleData, fit: Fit, findings: Findings) -> None:
    if hubs := int((fit.counted & ~sample.ok).sum()):
        findings.add("hubs-counted", hubs=hubs)
    hidden = ~sample.ok & ~with_status(sample, "too-large")
    if hidden.sum() < _FEWEST_HIDDEN:
        return
    errors, often, seldom = _by_degree(sample, hidden)
    shares = {"often": often, "seldom": seldom}
    follows_degree = findings.judge(
        "hiding-by-degree", errors, **shares, more_hidden=often > seldom
    )
    if follows_degree and fit.moves():
        findings.add("clustering-past-hiding", hubs_hide=often > seldom)
    parents = parent_rows(sample)
    for name, variable in fit.variables.items():
        asked = np.flatnonzero((sample.ok | hidden) & (parents >= 0) & variable.present[parents])
        tests = {
            value: contrast(hidden[asked], has_it[parents[asked]])
            for value, has_it in _splits(variable)
        }
        value = max(tests, key=lambda value: tests[value].errors, default="")
        errors, inside, outside = tests.get(value, Contrast())
        findings.judge(
            "hiding-by-attribute",
            errors,
            scope=[f"attributes.{name}"],
            attribute=name,
            value=value,
            inside=inside,
            outside=outside,
            commoner=inside > outside,
        )


def contrast(hidden: BoolArray, inside: BoolArray) -> Contrast:
    count, others = int(inside.sum()), int((~inside).sum())
    if min(count, others) < _FEWEST_HIDDEN or hidden.all() or not hidden.any():
        return Contrast()
    # The root of the G statistic, whose tail stays near the normal one where few nodes hide.
    seen = np.bincount(2 * inside + hidden, minlength=4)
    expected = np.outer([others, count], [1 - hidden.mean(), hidden.mean()]).ravel()
    errors = float(np.sqrt(abs(2 * seen @ np.log(seen.clip(1) / expected))))
    return Contrast(errors, float(hidden[inside].mean()), float(hidden[~inside].mean()))


def _by_degree(sample: SampleData, hidden: BoolArray) -> Contrast:
    """The clearest contrast between the nodes that many earlier lists had named, and the others.

    Only lists from before a node's ticket count, as they cannot depend on its answer.
    """
    if sample.links is None:
        return Contrast()
    tails, heads = sample.links.into(np.ones(len(sample), np.bool_))
    asked = np.flatnonzero(sample.ok | hidden)
    # Later tickets have more lists before them, and the first have too few to tell nodes apart.
    asked = asked[len(asked) // 10 :]
    namings = np.bincount(heads[tails < heads], minlength=len(sample))[asked]
    rates = (namings - 1).clip(0) / asked.clip(1)
    splits = np.quantile(rates, [0.25, 0.5, 0.75])
    return max(contrast(hidden[asked], rates > split) for split in splits)


def _splits(variable: Variable) -> Iterator[tuple[str, BoolArray]]:
    """Ways to part the nodes in two, each in words and as a mask."""
    if not variable.present.any():
        return
    if isinstance(variable, Numbers):
        values = variable.values[variable.present]
        middle = np.median(values) if np.median(values) < values.max() else values.min()
        yield f"a value over {middle:g}", variable.values > middle
        return
    labels, codes = variable.largest(np.ones(len(variable.codes)), _VALUES_TESTED)
    for code, label in enumerate(labels):
        yield f"the value {label!r}", codes == code
