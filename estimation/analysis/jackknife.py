"""An interval and a verdict for a user's own statistic, from its value under each replicate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from estimation.analysis.definitions import variable, variable_names
from estimation.analysis.preparing import Analysis
from estimation.analysis.rivals import weigh_rivals
from estimation.base.arrays import BoolArray, FloatArray
from estimation.base.errors import InputError
from estimation.model.rows import Estimated, Quantity, Row, Verdict
from estimation.weighting.intervals import FEWEST_NODES_FOR_INTERVAL

Function = Callable[[Any, FloatArray], Any]
_VALUE = Quantity("statistic", "statistic", scopes=("statistic.{value}",))
_LOTS = 32
_TELLING_LOTS = 7
"""Too few nodes seldom fill so many lots in a row, so most statistics are spared the rest."""
_CAUSES = (
    "Drop the rows that lack a value, in `nodes` and `weights` alike. Weights may be 0, and for "
    "a skim walk negative, so do not take their root or logarithm."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Replicated:
    """A statistic's values, flat, with NaN where there is none."""

    names: list[Any] | None
    is_single: bool
    replicates: FloatArray
    """A row for the full sample, and one for each replicate."""
    errors: FloatArray
    limits: FloatArray
    verdicts: list[Verdict]
    sentences: dict[str, Any]


def replicate(analysis: Analysis, function: Function, *, positive: bool) -> Replicated:
    weighted, findings = analysis.fit.nodes, analysis.findings
    nodes, weights = _weighted_nodes(analysis)
    first = function(nodes.copy(), weights[0].copy())
    values = _numbers(first)
    if not np.isfinite(values).any():
        raise InputError(f"The statistic gave {values[0]} for the whole sample. {_CAUSES}")
    again = [_again(function, nodes, each, first) for each in weights[1:]]
    replicates = np.array([values, *(found for found, _ in again)])
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(weighted.weighting.variance(replicates))
        limits = np.array([weighted.interval(it, positive=positive) for it in replicates.T], float)
    if not weighted.weighting.exact:
        # What no replicate changes, such as a maximum, has an error that they cannot show.
        limits[~(errors > 1e-12 * np.abs(values))] = np.nan
        if weighted.weighting.df:
            limits[_rests_on_few(function, nodes, weights[0], first)] = np.nan
        errors[np.isnan(limits[:, 0])] = np.nan
    measured = ~np.isnan(limits[:, 0])
    if weighted.weighting.df and not measured.all():
        if failed := [why for found, why in again if not np.isfinite(found).all()]:
            findings.add("statistic-failed", replicates=len(failed), why=failed[0] or "no number")
        else:
            findings.add("statistic-without-interval")

    def depends_on(column: str | None) -> bool:
        """Whether shuffling a column changes the statistic; or with None, scaling the weights."""
        changed = nodes.copy()
        if column is not None:
            changed[column] = np.random.default_rng(0).permutation(nodes[column].to_numpy())
        found, _ = _again(function, changed, weights[0] * (2 if column is None else 1), first)
        return not np.allclose(found, values, rtol=1e-9, atol=0, equal_nan=True)

    rows = _as_rows(replicates, limits)
    rows = weigh_rivals(analysis, rows, partial(_under_rival, function, first))
    limits = np.array([(row.low, row.high) for row in rows], float)
    judge, scopes = analysis.judge(), _scopes(analysis, depends_on)
    own = [[*scopes, *row.scopes] for row in rows]
    return Replicated(
        names=list(dict(first)) if _has_keys(first) else None,
        is_single=not _has_keys(first) and np.ndim(first) == 0,
        replicates=replicates,
        errors=errors,
        limits=limits,
        verdicts=[
            judge.verdict(it, has_interval=has) for it, has in zip(own, measured, strict=True)
        ],
        sentences=judge.explain(set().union(*own), has_interval=bool(measured.all())),
    )


def _weighted_nodes(analysis: Analysis) -> tuple[Any, list[FloatArray]]:
    """The nodes that have any weight, and their weights in the full sample and each replicate."""
    weights = [analysis.row_weights(each) for each in range(len(analysis.whole.weighting.factors))]
    rows, samples = np.flatnonzero(np.any(weights, axis=0)), analysis.samples
    columns = {name: variable(samples, name) for name in variable_names(samples)}
    columns["degree"] = pa.array(analysis.whole.degrees)
    return pa.table(columns).take(rows).to_pandas(), [each[rows] for each in weights]


def _under_rival(function: Function, first: Any, rival: Analysis) -> list[Row]:
    nodes, weights = _weighted_nodes(rival)
    replicates = np.array([_again(function, nodes, each, first)[0] for each in weights])
    return _as_rows(replicates, np.full((replicates.shape[1], 2), np.nan))


def _as_rows(replicates: FloatArray, limits: FloatArray) -> list[Row]:
    ends = [(None, None) if np.isnan(low) else (low, high) for low, high in limits]
    return [
        _VALUE.row(Estimated(None, values[0], low, high, values), value=str(place))
        for place, (values, (low, high)) in enumerate(zip(replicates.T, ends, strict=True))
    ]


def _rests_on_few(function: Function, nodes: Any, weights: FloatArray, first: Any) -> BoolArray:
    """For each value, whether too few nodes count for an interval, as in a rare group.

    The nodes are dealt into lots. Leaving out a lot changes a value only if one of them counts.
    """
    values, lots = _numbers(first), np.random.default_rng(0).permutation(len(weights)) % _LOTS
    changes = np.zeros(len(values))
    for lot in range(_LOTS):
        found, _ = _again(function, nodes, weights * (lots != lot), first)
        changes += ~np.isclose(found, values, rtol=1e-12, atol=0)
        if changes.min() == lot + 1 == _TELLING_LOTS:
            return np.zeros(len(values), np.bool_)
    return np.asarray(changes < _LOTS * (1 - (1 - 1 / _LOTS) ** FEWEST_NODES_FOR_INTERVAL))


def _scopes(analysis: Analysis, depends_on: Callable[[str | None], bool]) -> list[str]:
    """The statistic's scopes. An objection to a column, or to the size, counts if it uses it."""
    judge, scopes = analysis.judge(), ["attributes"]
    unsure = [one for one in judge.objections if not judge.bears(one, scopes)]
    of_columns: dict[str | None, list[str]] = {
        name: [f"attributes.{name}", f"attributes.{name}.mean"]
        for name in variable_names(analysis.samples)
    }
    of_columns |= {"degree": ["mean_degree", "degree_distribution"], None: ["totals"]}
    for column, own in of_columns.items():
        if any(judge.bears(one, own) for one in unsure) and depends_on(column):
            scopes += own
    return scopes


def _again(
    function: Function, nodes: Any, weights: FloatArray, first: Any
) -> tuple[FloatArray, str]:
    """The values in the form of the first, or else NaN and why."""
    count = len(_numbers(first))
    try:
        found = function(nodes.copy(), weights.copy())
        if _has_keys(first):
            found = [found.get(key, np.nan) for key in dict(first)]
        return _numbers(found).reshape(count), ""
    except (ArithmeticError, LookupError, ValueError, InputError) as error:
        return np.full(count, np.nan), f"{type(error).__name__}: {error}"


def _has_keys(found: Any) -> bool:
    return isinstance(found, Mapping) or type(found).__name__ == "Series"


def _numbers(found: Any) -> FloatArray:
    try:
        numbers = np.asarray(list(dict(found).values()) if _has_keys(found) else found, np.float64)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if found is None or not numbers.size or numbers.ndim > 1:
        raise InputError(
            "The statistic must return a number, or a flat list, array, dict or Series of "
            f"numbers, and it returned a {type(found).__name__} that is none of these."
        )
    return numbers.ravel()
