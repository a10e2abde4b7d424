"""Decide what each attribute is: a number, a category, or a label that gets no estimate."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.analysis.expressions import nearest
from estimation.base.arrays import BoolArray
from estimation.base.errors import InputError
from estimation.findings import Findings
from estimation.model.sample import SampleData
from estimation.model.variables import Categories, Numbers, Variable, Variables
from estimation.reading.files.wording import listed
from estimation.reading.tables.cells.numbers import NO_VALUE

_LARGEST_NUMBER = 1e100
"""Beyond this a value is a placeholder, and its square would overflow."""
_FEWEST_FOR_LABEL = 20
_ID_NAME = re.compile(r"(^|[\W_])(?i:id|uid|uuid|guid)$|[a-z]I[dD]$")
_NUMBER = r"^[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?$"
"""With a leading zero, or more digits than a float holds, a value is a code and no number."""
_WORDS, _DIGITS = {"true", "false"}, {"0", "1", "0.0", "1.0"}
_MOSTLY = 0.9
_SHOWN = 5
_MOST_CODES = 10


def joined_column(samples: list[SampleData], name: str) -> pa.Array:
    """One attribute over the rows of all the samples."""
    tables = [
        sample.nodes.select([name])
        if name in sample.attribute_names
        else pa.table({name: pa.nulls(len(sample))})
        for sample in samples
    ]
    try:
        column = pa.concat_tables(tables, promote_options="permissive")[name].combine_chunks()
    except pa.ArrowException:
        raise InputError(
            f"The attribute {name!r} has different types in the samples. Estimate them one by one."
        ) from None
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def attribute_names(samples: list[SampleData]) -> list[str]:
    return list(dict.fromkeys(name for sample in samples for name in sample.attribute_names))


def read_variables(
    samples: list[SampleData], ok: BoolArray, findings: Findings, asked: BoolArray | None = None
) -> Variables:
    """The attributes that have a mean or shares. Missing values are counted among `asked`."""
    variables: Variables = {}
    asked = ok if asked is None else asked
    for name in attribute_names(samples):
        note = partial(findings.add, scope=[f"attributes.{name}"], attribute=name)
        values = read_odd_values(joined_column(samples, name), note)
        column = _classify(name, values, ok, len(samples))
        if isinstance(column, str):
            note("attribute-left-out", why_left_out=column, type=str(values.type))
            continue
        variables[name] = column
        if missing := int((asked & ~column.present).sum()):
            note("attribute-missing", missing=missing, fetched=asked.sum())
    return variables


def read_grouping(samples: list[SampleData], by: str, ok: BoolArray) -> Categories:
    names = attribute_names(samples)
    if not isinstance(by, str) or by not in names:
        choices = f"Choose one of: {', '.join(map(repr, names))}." if names else "It has none."
        hint = nearest(str(by), names)
        hint = hint if hint.startswith("Did") else choices
        raise InputError(f"The sample has no attribute {by!r} to group by. {hint}")
    column = read_odd_values(joined_column(samples, by))
    groups = None if pa.types.is_nested(column.type) else _categories(column, ok)
    if groups is None or not groups.present.any() or _is_label(groups, len(samples)):
        raise InputError(
            f"The attribute {by!r} forms no groups: few nodes share a value of it. "
            "Group by one that has few values."
        )
    return groups


def _classify(name: str, column: pa.Array, ok: BoolArray, samples: int) -> Variable | str:
    """The column ready for estimation, or why it has no mean and no shares."""
    kind = column.type
    found: Variable | None
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        if _ID_NAME.search(name):
            found = _categories(column, ok)
        else:
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            present = ok & (np.abs(values) <= _LARGEST_NUMBER)
            found = Numbers(present, np.where(present, values, 0))
    else:
        found = None if pa.types.is_temporal(kind) else _categories(column, ok)
    if found is None:
        return "type"
    if not found.present.any():
        return "empty"
    if isinstance(found, Categories) and _is_label(found, samples):
        return "label"
    return found


def _categories(column: pa.Array, ok: BoolArray) -> Categories | None:
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_finite(column), column, None)
    try:
        text = column.cast(pa.large_string())
    except pa.ArrowException:
        return None
    present = ok & np.asarray(pc.not_equal(text, "").fill_null(False), dtype=np.bool_)
    encoded = text.dictionary_encode()
    codes = np.asarray(encoded.indices.fill_null(0), dtype=np.int64)
    return Categories(present, codes, encoded.dictionary)


def _is_label(column: Categories, samples: int) -> bool:
    """Whether values name nodes rather than class them. A node may be in each of the samples."""
    counts = np.bincount(column.codes[column.present])
    rare = counts[counts <= min(samples, 3)].sum()
    return bool(np.count_nonzero(counts) >= _FEWEST_FOR_LABEL and rare > counts.sum() / 2)


def read_odd_values(
    column: pa.Array, note: Callable[..., None] = lambda code, **figures: None
) -> pa.Array:
    """Text as numbers or booleans, if only blanks or mixed spellings made it text.

    Digits that are all in quotes stay text: nothing else forced that, so the source meant it.
    """
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    encoded = column.dictionary_encode()
    written, places = encoded.dictionary, encoded.indices
    texts = pc.utf8_lower(pc.utf8_trim_whitespace(written))
    is_blank = pc.is_in(texts, pa.array(NO_VALUE))
    texts = pc.if_else(is_blank, None, texts)
    blanks = pc.sum(is_blank.take(places)).as_py() or 0
    values = len(column) - column.null_count - blanks
    if not values:
        return column
    is_number = pc.match_substring_regex(texts, _NUMBER)
    numbers = pc.sum(is_number.take(places)).as_py()

    spellings = set(pc.unique(texts.drop_null())[: len(_WORDS | _DIGITS) + 1].to_pylist())
    if spellings & _WORDS and spellings <= _WORDS | _DIGITS:
        mixed = len(texts.drop_null()) > len({text[0] in "t1" for text in spellings})
        if mixed or numbers:
            note(
                "booleans-merged", spellings=listed(written.filter(pc.is_valid(texts)).to_pylist())
            )
        elif not blanks:
            return column
        read = pc.match_substring_regex(texts, "^[t1]")
    elif numbers == values and blanks:
        read = texts.cast(pa.float64())
        if pc.all(pc.match_substring_regex(texts, r"^-?\d+$")).as_py():
            read = read.cast(pa.int64())
    else:
        if _MOSTLY * values <= numbers < values:
            odd = written.filter(pc.invert(is_number)).to_pylist()
            note("almost-numbers", odd=values - numbers, examples=listed(odd, limit=_SHOWN))
        elif numbers == values and len(written) > _MOST_CODES:
            note("numbers-as-text")
        return column
    if blanks:
        examples = listed(written.filter(is_blank).to_pylist(), limit=_SHOWN)
        note("blanks-as-missing", blanks=blanks, examples=examples)
    return read.take(places)
