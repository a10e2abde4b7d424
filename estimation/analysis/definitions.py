"""What a question can ask of a node: its id, degree and attributes, and what is defined by them."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.analysis.columns import attribute_names, joined_column, read_odd_values
from estimation.analysis.expressions import evaluate
from estimation.base.arrays import BoolArray, starts_of
from estimation.base.errors import InputError
from estimation.model.columns import attribute_column
from estimation.model.sample import SampleData
from estimation.weighting.hubs import counted_hubs, degrees_with_hubs


def variable_names(samples: list[SampleData]) -> list[str]:
    return ["node", "degree", *attribute_names(samples)]


def variable(samples: list[SampleData], name: str) -> pa.Array:
    """One value for each row of all the samples, null where there is none."""
    if name == "node":
        chunks = [chunk for one in samples for chunk in one.nodes["node"].cast(pa.string()).chunks]
        return pa.concat_arrays(chunks)
    if name == "degree":
        degrees = np.concatenate([degrees_with_hubs(one) for one in samples])
        return pa.array(degrees, mask=~counted_rows(samples))
    column = read_odd_values(joined_column(samples, name))
    # SQL takes NaN for the largest number, so that `age >= 18` would hold for it.
    return (
        pc.if_else(pc.is_finite(column), column, None)
        if pa.types.is_floating(column.type)
        else column
    )


def counted_rows(samples: list[SampleData]) -> BoolArray:
    return np.concatenate([one.ok | counted_hubs(one) for one in samples])


def with_attributes(sample: SampleData, columns: Mapping[str, pa.Array | None]) -> SampleData:
    """The sample with these attributes added or replaced, and without those that are None."""
    nodes = sample.nodes
    for name, column in columns.items():
        if name in nodes.column_names:
            nodes = nodes.drop_columns(name)
        if column is not None:
            nodes = nodes.append_column(name, column)
    # A copy keeps the coded lists, which take long to make and do not depend on attributes.
    changed = copy(sample)
    object.__setattr__(changed, "nodes", nodes)
    object.__setattr__(changed, "added_attributes", sample.added_attributes.union(columns))
    return changed


def add_columns(samples: list[SampleData], columns: Mapping[str, pa.Array]) -> list[SampleData]:
    """The samples with these columns, each of which has a value for every row of them all."""
    return [
        with_attributes(one, {name: it.slice(first, len(one)) for name, it in columns.items()})
        for one, first in zip(samples, starts_of(list(map(len, samples))), strict=True)
    ]


def scattered(values: pa.Array, rows: BoolArray) -> pa.Array:
    """From one value for each marked row to one for every row, null for the others."""
    return values.take(pa.array(np.cumsum(rows) - 1, mask=~rows))


def define(
    samples: list[SampleData], definitions: Iterable[tuple[str, str]]
) -> tuple[list[SampleData], dict[str, list[str]]]:
    """The samples with a column for each definition, and the columns that each was made of."""
    sources = {}
    for name, expression in definitions:
        if attribute_column(name) != name:
            raise InputError(f"--define cannot set {name!r}, which is taken. Choose another name.")
        values, sources[name] = _evaluate(samples, expression, f"--define {name} =")
        samples = add_columns(samples, {name: values})
    return samples, sources


def select(samples: list[SampleData], where: str) -> tuple[BoolArray, BoolArray, list[str]]:
    """The rows that meet a condition, those of which it can be told, and the columns it reads."""
    values, sources = _evaluate(samples, where, "--where")
    if not pa.types.is_boolean(values.type):
        raise InputError(
            f"--where {where!r} is not true or false for each node. Compare it with something, "
            "as in: age >= 18"
        )
    inside = np.asarray(values.fill_null(False), np.bool_)
    return inside, np.asarray(values.is_valid(), np.bool_), sources


def _evaluate(samples: list[SampleData], expression: str, what: str) -> tuple[pa.Array, list[str]]:
    rows, column = counted_rows(samples), partial(variable, samples)
    names = variable_names(samples)
    values, sources = evaluate(expression, names, lambda name: column(name).filter(rows), what)
    return scattered(values, rows), sources
