"""Which column of a table holds the lists of neighbours, and which holds the ids that they use."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import matches, with_items
from estimation.reading.tables.cells.ids import as_ids
from estimation.reading.tables.lists import (
    are_lists,
    lists_in_column,
    named_share,
    undo_floats_together,
    without_blanks,
)
from estimation.reading.tables.table import Table, is_index_name

_MOST_CANDIDATES = 30


@dataclass(frozen=True, eq=False)
class NodeLists:
    id_column: int
    ids: pa.Array
    lists: pa.Array
    notes: tuple[str, ...]


def path_of(name: str) -> list[str]:
    """The parts of a nested field's name, such as `friends.data`."""
    return [names.name_key(part) for part in name.split(".")]


def find_lists(table: Table, usual: Sequence[str] = names.LISTS) -> int | None:
    """A column that plainly holds lists, under one of these names at any depth."""
    for key in usual:
        for index, name in enumerate(table.names):
            if key in (*path_of(name), names.name_key(name)) and _holds_lists(table, index, True):
                return index
    return None


def find_unnamed_lists(table: Table) -> int | None:
    """Whatever its name, the one column whose lists name the other rows."""
    lists = (index for index in range(len(table.names)) if _holds_lists(table, index, False))
    found = [index for index in lists if _names_rows(table, index)]
    return found[0] if len(found) == 1 else None


def _holds_lists(table: Table, index: int, is_named: bool) -> bool:
    column = table.columns[index]
    if column.type != pa.string():
        return bool(pa.types.is_list(column.type))
    texts = column.fill_null("")
    if is_named and matches(texts, r"^\[").mean() > 0.5:
        return True
    if not matches(texts, r"[\s,;|]").any():
        return False
    return any(are_lists(table.texts(other), texts) for other in _id_candidates(table, index)[:3])


def _names_rows(table: Table, index: int) -> bool:
    with suppress(InputError):
        found = node_lists(table, None, index)
        return named_share(found.ids, found.lists) >= 0.5
    return False


def node_lists(table: Table, node: int | None, index: int, *, is_chosen: bool = False) -> NodeLists:
    """The lists of a column, with the ids that they use: `node`, unless they name another column.

    Where an item is an object, its field is chosen in the same way.
    """
    others = [] if is_chosen else _id_candidates(table, index)
    candidates = list(dict.fromkeys(others if node is None else [node, *others]))
    fitting: list[tuple[float, NodeLists]] = []
    for column in candidates:
        ids = table.texts(column)
        for field, lists in _by_field(lists_in_column(table, index, ids), table.name).items():
            notes = [f"Took each neighbour's id from its field {quoted(field)}."] * bool(field)
            if node not in (None, column) and not is_index_name(table.names[column]):
                notes.append(
                    f"Took the ids from {quoted(table.names[column])}, since the lists name those. "
                    "To choose, give --id-column."
                )
            found = NodeLists(column, *undo_floats_together(ids, lists, table.name), tuple(notes))
            if (share := named_share(found.ids, found.lists)) >= 0.5:
                return found
            if column == candidates[0]:
                fitting.append((share, found))
    if fitting:
        share, found = max(fitting, key=lambda pair: pair[0])
        if node is not None or share or len(table.names) == 2 or _is_likely(table, candidates[0]):
            return found
    raise no_id_column(table)


def no_id_column(table: Table) -> InputError:
    return InputError(
        f"{table.name} has no column of ids among {listed(table.names)}. Name it with --id-column."
    )


def _is_likely(table: Table, index: int) -> bool:
    return names.may_hold_ids(table.names[index]) or is_index_name(table.names[index])


def _id_candidates(table: Table, lists: int) -> list[int]:
    """The columns of plain values that may be ids, those with likely names first."""

    def preference(index: int) -> tuple[bool, bool, int]:
        # Row numbers look like ids by chance, so they come last.
        numbers_rows = is_index_name(table.names[index]) and table.is_counter(index)
        return numbers_rows, not _is_likely(table, index), table.names[index].count(".")

    def is_varied(index: int) -> bool:
        return len(table.columns[index].unique()) > 0.9 * len(table)

    plain = [index for index in table.text_or_integer_columns() if index != lists]
    best = sorted(plain, key=preference)[:_MOST_CANDIDATES]
    return [
        index for index in best if _is_likely(table, index) or len(plain) == 1 or is_varied(index)
    ]


def _by_field(lists: pa.Array, file: str) -> dict[str, pa.Array]:
    """The lists as ids, once for each field of their items that may be the id, likeliest first."""
    items = lists.flatten()
    if not pa.types.is_struct(items.type):
        return {"": without_blanks(with_items(lists, as_ids(items, file)))}
    fields = {
        field.name: as_ids(values, file)
        for field, values in zip(items.type, items.flatten(), strict=True)
        if not pa.types.is_nested(field.type) and not pa.types.is_floating(field.type)
    }
    if not fields:
        raise InputError(f"The items of the lists in {file} have no id. Save lists of ids.")

    def preference(name: str) -> tuple[bool, int, int]:
        key = re.sub(r".*\.", "", name)
        return key != "id", not names.may_hold_ids(name), -pc.count_distinct(fields[name]).as_py()

    return {n: without_blanks(with_items(lists, fields[n])) for n in sorted(fields, key=preference)}
