"""Values as JSON or Python hold them, turned into columns."""

import ast
import json
import math
import re
import warnings
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from estimation.reading.tables.cells.arrays import list_array, offsets_of
from estimation.reading.tables.cells.names import may_hold_ids

_MAX_LITERAL = 20_000_000
"""Characters. Python's parser takes over a hundred bytes for each."""
_DEFAULT_DICT = re.compile(r"(?s)defaultdict\(<[^>]*>, (.*)\)")
_PROBED_ITEMS = 200
_MOST_IN_A_TUPLE = 4
_SEVERAL = (list, tuple, set)


def parse_literal(text: str) -> Any:
    """The value of JSON, or of data as Python prints it. Nothing is run. Raises ValueError."""
    try:
        try:
            return json.loads(text)
        except ValueError:
            if len(text) > _MAX_LITERAL:
                raise
        with warnings.catch_warnings(action="ignore"):
            wrapped = _DEFAULT_DICT.fullmatch(text := text.strip())
            value = ast.literal_eval(wrapped[1] if wrapped else text)
        return json.loads(json.dumps(value, default=lambda items: sorted(items, key=str)))
    except (SyntaxError, TypeError, RecursionError, MemoryError) as error:
        raise ValueError(str(error)) from None


def flatten(record: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """The record with its nested fields under names such as `user.id`."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict):
            flat[f"{prefix}{key}"] = value
        elif key == "attributes" and not value.keys() & record.keys():
            flat |= flatten(value, prefix)
        else:
            flat |= flatten(value, f"{prefix}{key}.")
    return flat


def column_of(values: list[Any]) -> pa.Array:
    """Python values as lists, as floats, or as text, which keeps any integer whole."""
    if any(isinstance(value, _SEVERAL) for value in values):
        return _lists([v if v is None or isinstance(v, _SEVERAL) else _lone(v) for v in values])
    if all(value is None or type(value) is float for value in values):
        return pa.array(values, pa.float64())
    return pa.array([None if value is None else as_text(value) for value in values], pa.string())


def as_text(value: object) -> str:
    if isinstance(value, dict):
        value = value.get("id", json.dumps(value, default=str))
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(value).strip()


def _lone(value: object) -> list[object] | None:
    """A list of this one value, since a serialiser such as R's writes that as its item."""
    return None if value == "" else [value]


def _lists(rows: list[Any]) -> pa.Array:
    """Lists of ids. Where the items are objects, of those of their fields that may be the id."""
    probe = list(islice(chain.from_iterable(filter(None, rows)), _PROBED_ITEMS))
    if not any(isinstance(item, (dict, *_SEVERAL)) for item in probe):
        texts = [None if row is None else list(map(as_text, row)) for row in rows]
        return pa.array(texts, pa.list_(pa.string()))
    widths = {len(item) for item in probe if isinstance(item, _SEVERAL)}
    are_tuples = len(widths) == 1 and max(widths) <= _MOST_IN_A_TUPLE
    rows = [row and [part for item in row for part in _parts(item, are_tuples)] for row in rows]
    items = list(chain.from_iterable(filter(None, rows)))
    fields = list({name: 0 for item in items[:_PROBED_ITEMS] for name in _fields(item, ["id"])})
    fields = [name for name in fields if may_hold_ids(name)] or fields[:_MOST_IN_A_TUPLE] or ["id"]
    records = (_fields(item, fields) for item in items)
    cells = [tuple(as_text(record.get(name)) for name in fields) for record in records]
    objects = pa.array(cells, pa.struct([(name, pa.string()) for name in fields]))
    offsets = offsets_of(np.array([len(row or ()) for row in rows]))
    return list_array(offsets, objects, pa.array([row is None for row in rows]))


def _parts(item: Any, are_tuples: bool) -> Any:
    """An item alone, or the items of a page: a bare list, or a reply with a list and no id."""
    if isinstance(item, _SEVERAL):
        return [dict(enumerate(item, 1))] if are_tuples else item
    page = page_in(item) if isinstance(item, dict) else None
    return [item] if page is None else page


def page_in(reply: dict[Any, Any]) -> list[Any] | None:
    """The list in a reply. None if it reports an error, or has an id and so is an item itself."""
    if any(may_hold_ids(str(key)) for key in reply):
        return None
    flat = flatten(reply)
    pages = (v for key, v in flat.items() if isinstance(v, list) and "error" not in key.lower())
    return None if any(map(may_hold_ids, flat)) else next(pages, None)


def _fields(item: Any, names: list[str]) -> dict[str, Any]:
    return flatten(item) if isinstance(item, dict) else dict.fromkeys(names, item)
