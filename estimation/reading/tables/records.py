"""JSON, JSON Lines, and data as Python prints it."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import MAX_NESTING, check_shape, too_deep
from estimation.reading.files.options import TextOptions
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.names import is_field_name
from estimation.reading.tables.json_tables import (
    records_by_id,
    records_in,
    unwrap,
    with_keys_as_lists,
)
from estimation.reading.tables.node_link import graph_parts, link_table
from estimation.reading.tables.table import Table
from estimation.reading.tables.values import as_text, column_of, flatten, parse_literal

_STRING = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_BLANKS = re.compile(r"(?:[\s,]++|(?://|# ).*+)*+")
_CHUNK = 1 << 22


def read_json(document: Document, options: TextOptions) -> Grid | Table:
    """The rows of a file with one record a line, or with one value that holds them all."""
    name, (values, lines) = document.name, json_values(document)
    if len(values) > 1 and not _are_pages(values, name, options):
        return _noting(_rows(values, name, lines, options), document.notes)
    parts, notes = zip(*(unwrap(value, name, options) for value in values), strict=True)
    if len(parts) == 1 and (graph := graph_parts(parts[0])):
        nodes, links = table_of_records(graph.nodes, name), table_of_records(graph.links, name)
        if options.usual_among(["nodes"]):
            return _noting(nodes, document.notes)
        return _noting(link_table(nodes, links, graph.directed), document.notes + notes[0])
    rows = [row for part in parts for row in (records_in(part) if isinstance(part, dict) else part)]
    return _noting(_rows(rows, name, None, options), document.notes + notes[0])


def _noting(rows: Grid | Table, notes: tuple[str, ...]) -> Grid | Table:
    return replace(rows, notes=notes + rows.notes)


def _are_pages(values: list[Any], name: str, options: TextOptions) -> bool:
    """Whether each value is a reply with many records, and not one record."""
    if all(isinstance(value, list) for value in values):
        return bool(values[0]) and isinstance(values[0][0], dict)
    if not all(isinstance(value, dict) for value in values) or _are_entries(values):
        return False
    is_bare = all(isinstance(v, dict | list) or is_field_name(k) for k, v in values[0].items())
    try:
        return is_bare and isinstance(unwrap(values[0], name, options)[0], list)
    except InputError:
        return False


def _are_entries(values: list[dict[str, Any]]) -> bool:
    """Whether each object is keyed by ids, as in `{"ann": [...]}`, and so by keys of its own."""
    keys = {key for value in values for key, inner in value.items() if inner != ""}
    nested = all(isinstance(v, dict | list | None) for value in values for v in value.values())
    keys_differ = len(keys) > max(map(len, values))
    return nested and keys_differ and 2 * sum(map(is_field_name, keys)) < len(keys)


def _rows(
    values: list[Any], name: str, lines: list[int] | None, options: TextOptions
) -> Grid | Table:
    if not values:
        raise InputError(f"{name} holds no records.")
    if not any(isinstance(value, dict | list) for value in values):
        return _grid([[value] for value in values], name, lines, options)
    if all(isinstance(value, dict) for value in values) and _are_entries(values):
        entries = [entry for value in values for entry in value.items()]
        values, lines = records_by_id(entries), None
    elif all(isinstance(value, list) for value in values):
        widths = set(map(len, values))
        if widths == {2} and all(isinstance(row[1], list | None) for row in values):
            values = [{"id": node, "neighbors": others} for node, others in values]
        elif len(values) == 2 and len(widths) == 1 and max(widths) > 4:
            # The sources, then the targets, as PyTorch Geometric keeps them.
            ends = zip(*values, strict=True)
            values, lines = [{"source": tail, "target": head} for tail, head in ends], None
        elif len(widths) > 1 or len(values) == max(widths) > 3:
            return _grid(values, name, lines, options)
        else:
            values = [{f"column {n}": cell for n, cell in enumerate(row, 1)} for row in values]
    return table_of_records(values, name, lines)


def _grid(rows: list[list[Any]], name: str, lines: list[int] | None, options: TextOptions) -> Grid:
    """A grid of rows without names, which mean what they would in a text file."""
    try:
        cells = pa.array([list(map(as_text, row)) for row in rows], pa.list_(pa.string()))
    except UnicodeEncodeError:
        raise _not_text(name) from None
    numbers = np.array(lines or range(1, len(rows) + 1))
    return Grid.from_rows(cells, numbers, name=name, separator="", odd_lines=options.odd_lines)


def table_of_records(values: list[Any], name: str, lines: list[int] | None = None) -> Table:
    unit, lines = "line" if lines else "record", lines or list(range(1, len(values) + 1))
    for value, line in zip(values, lines, strict=True):
        if not isinstance(value, dict):
            raise InputError(
                f"{name}, {unit} {line}: expected an object with named fields, such as "
                '{"id": "a", "neighbors": ["b"]}.'
            )
    records = [flatten(value) for value in with_keys_as_lists(values)]
    names = list(dict.fromkeys(name for record in records for name in record))
    check_shape(name, len(records), len(names))
    try:
        columns = [column_of([record.get(name) for record in records]) for name in names]
        "".join(names).encode()
    except UnicodeEncodeError:
        raise _not_text(name) from None
    names = list(map(str.strip, names))
    return Table(
        name=name, names=names, columns=columns, lines=np.array(lines, np.int64), unit=unit
    )


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} holds half of a surrogate pair, such as \\ud83d, which is not text. Remove it."
    )


def _check_nesting(document: Document) -> None:
    brackets = np.frombuffer(_STRING.sub(b"", document.data).translate(None, _NOT_BRACKETS), "S1")
    depth = 0
    for first in range(0, len(brackets), _CHUNK):
        chunk = brackets[first : first + _CHUNK]
        depths = depth + np.cumsum(np.where((chunk == b"[") | (chunk == b"{"), 1, -1))
        if depths.max() > MAX_NESTING:
            raise too_deep(document.name)
        depth = int(depths[-1])


def json_values(document: Document) -> tuple[list[Any], list[int]]:
    """Each top-level value with its line. A value may span lines, as `jq` prints them."""
    _check_nesting(document)
    text, decoder = document.data.decode(), json.JSONDecoder(strict=False)
    values, lines = [], []
    end, counted_to, line = 0, 0, 1
    while (blanks := _BLANKS.match(text, end)) and (start := blanks.end()) < len(text):
        line, counted_to = line + text.count("\n", counted_to, start), start
        try:
            value, end = decoder.raw_decode(text, start)
        except ValueError as error:
            if printed := _printed_values(text):
                return printed
            raise InputError(
                f"{document.name}, line {line}: not valid JSON ({error}). If the file was cut "
                "short, remove its last line. If Python printed it, save it with json.dump."
            ) from None
        values.append(value)
        lines.append(line)
    return values, lines


def _printed_values(text: str) -> tuple[list[Any], list[int]] | None:
    """The values that `print` wrote, with their lines: one value a line, or one in all."""
    filled = {n: line.rstrip(", ") for n, line in enumerate(text.split("\n"), 1) if line.strip()}
    for pieces in (filled, {1: text}):
        try:
            values = list(map(parse_literal, pieces.values()))
        except ValueError:
            continue
        if all(isinstance(value, dict | list) for value in values):
            return values, list(pieces)
    return None
