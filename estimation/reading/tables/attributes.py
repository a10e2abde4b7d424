"""A table of node attributes that comes beside a graph or a crawl."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.files.document import open_document
from estimation.reading.files.options import Column, TextOptions
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import counts_up, first_rows, is_in, to_mask
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.headers import split_header
from estimation.reading.tables.cells.ids import undo_floats
from estimation.reading.tables.frames import is_frame, read_frame
from estimation.reading.tables.rows import read_rows, to_table
from estimation.reading.tables.table import Table, is_index_name


@dataclass(frozen=True, eq=False)
class Attributes:
    columns: dict[str, pa.Array]
    """In the order of the ids that were asked for."""
    notes: tuple[str, ...]
    unmatched_ids: int
    """How many of the table's distinct ids are none of the nodes."""
    nodes_without_row: int


def read_attributes(
    source: object, ids: pa.Array, id_column: Column | None, options: TextOptions
) -> Attributes:
    """The attributes of these nodes, null where the table has no row for one.

    `source` is a path, or a pandas, Polars or Arrow table.
    """
    table = replace(_read_table(source, ids, id_column, options), decimal=options.decimal)
    if not len(table):
        raise InputError(f"{table.name} has a header and no rows.")
    index = _id_column(table, ids, id_column)
    keys = _keys(table, index, ids)
    if id_column is None:
        _check_rivals(table, index, ids)
    columns, column_notes = table.attributes({index})
    if not columns:
        raise InputError(f"{table.name} has ids and no attributes. It needs a second column.")
    _check_repeats(table, keys, columns)
    rows = pc.index_in(ids, keys)
    if rows.null_count == len(ids):
        raise InputError(
            f"No id in the column {quoted(table.names[index])} of {table.name} is a node. It has "
            f"{listed(keys[:3].to_pylist())}, and the nodes are {listed(ids[:3].to_pylist())}. "
            "Ids are text: '007' is not '7'. Choose another column with --id-column, or, if the "
            "nodes' ids are pseudonyms, join the table to the original crawl."
        )
    notes = [
        *(note if table.name in note else f"{table.name}: {note}" for note in table.notes),
        f"Read the attributes {listed(columns)} by the column {quoted(table.names[index])}.",
        *column_notes,
    ]
    if rows.null_count:
        example = quoted(ids.filter(rows.is_null())[0].as_py())
        notes.append(f"{table.name} lacks {counted(rows.null_count, 'node')}, such as {example}.")
    distinct = keys.filter(pc.not_equal(keys, "")).unique()
    return Attributes(
        {name: column.take(rows) for name, column in columns.items()},
        tuple(notes),
        unmatched_ids=len(distinct) - _found(ids, distinct),
        nodes_without_row=rows.null_count,
    )


def _read_table(
    source: object, ids: pa.Array, id_column: Column | None, options: TextOptions
) -> Table:
    if is_frame(source):
        return read_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "The attributes must be a path, or a pandas, Polars or Arrow table, not a "
            f"{type(source).__name__}. Make a table with a column of ids."
        )
    rows = read_rows(open_document(source, options), options)
    if not isinstance(rows, Grid):
        return rows
    body = split_header(rows, None, [id_column])
    if body.header is None:
        if is_in(undo_floats(rows.column(0), rows.name), ids)[0]:
            raise InputError(
                f"{rows.name} begins with a node, {quoted(rows.text(0))}. Add a first line that "
                "names the columns, such as 'id,age'."
            )
        body = split_header(rows, True)
    return to_table(body.header or [], body)


def _keys(table: Table, index: int, ids: pa.Array) -> pa.Array:
    """The ids as written, or without `.0` if more of them are nodes that way."""
    written = table.texts(index)
    if is_in(written, ids).all():
        return written
    if not to_mask(pc.string_is_ascii(written)).all():
        # A Mac may write an accent as a character of its own.
        same = ids.take(pc.index_in(*(pc.utf8_normalize(texts, "NFC") for texts in (written, ids))))
        written = pc.if_else(pc.is_in(written, ids), written, pc.coalesce(same, written))
    return max(written, undo_floats(written, table.name), key=lambda keys: _found(keys, ids))


def _found(keys: pa.Array, ids: pa.Array) -> int:
    return int(is_in(ids, keys).sum())


def _id_column(table: Table, ids: pa.Array, choice: Column | None) -> int:
    """The column with a usual name; failing that, the one that holds the most nodes."""
    named = table.find(choice, "--id-column", names.ID)
    if named is not None and (choice is not None or _found(_keys(table, named, ids), ids)):
        return named
    found = {}
    for index in table.text_or_integer_columns():
        if index < 20 and len((keys := table.texts(index)).unique()) > 0.9 * len(keys):
            found[index] = max(_found(keys, ids), _found(_without_point(keys), ids))
    # Row numbers look like ids by chance, so they come last.
    ranked = sorted(found, key=lambda i: (not found[i], is_index_name(table.names[i]), -found[i]))
    return ranked[0] if ranked and found[ranked[0]] else named or 0


def _check_rivals(table: Table, chosen: int, ids: pa.Array) -> None:
    """Stop if the chosen column only counts the rows, and another names as many nodes."""
    # Where nodes are numbered, row numbers match them all by chance.
    keys, name = _keys(table, chosen, ids), table.keys[chosen]
    if not counts_up(keys[:200]) or (name in names.ID and name != "id"):
        return
    for index, other in enumerate(table.names):
        plausible = names.name_key(other) in names.ID or (name != "id" and is_index_name(other))
        if not plausible or not table.is_plain(index) or table.is_counter(index):
            continue
        if _found(_without_point(table.texts(index)), ids) >= max(_found(keys, ids), 1):
            raise InputError(
                f"In {table.name}, the nodes may be in column {chosen + 1} "
                f"({quoted(table.names[chosen])}), which counts the rows, or in column {index + 1} "
                f"({quoted(other)}). Say which with --id-column."
            )


def _without_point(keys: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(keys, r"[.,]0+$", "")


def _check_repeats(table: Table, keys: pa.Array, columns: dict[str, pa.Array]) -> None:
    """Stop if a node has two rows that differ."""
    firsts = first_rows(keys)
    clash = np.zeros(len(keys), np.bool_)
    for column in columns.values():
        first = column.take(firsts)
        clash |= to_mask(pc.not_equal(column, first))
        clash |= to_mask(column.is_null()) != to_mask(first.is_null())
    clash &= to_mask(pc.not_equal(keys, ""))
    if clash.any():
        row = int(clash.argmax())
        raise table.error(
            [firsts[row], row],
            f"the node {quoted(keys[row])} has two rows that differ. Keep one, or choose another "
            "column of ids with --id-column.",
        )
