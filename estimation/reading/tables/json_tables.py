"""Find the records in JSON: inside envelopes, keyed by id, or as pandas lays a table out.

An object's keys are either names of fields or ids of nodes. They are ids if the other entries
mention them, as neighbours do, and names if they are usual ones or every record has them.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from estimation.reading.files.options import TextOptions
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import counts_up
from estimation.reading.tables.cells.names import is_field_name, name_key
from estimation.reading.tables.node_link import graph_parts
from estimation.reading.tables.values import as_text, flatten, page_in

_MOST_FIELDS = 20
"""An object with more keys than this is no envelope."""
_DEEPEST = 4
_PROBED = 2000
_INDEX = ""
"""The name of a column that holds an index, as in pandas' CSV."""
_PREFERRED = ("edges", "links", "data", "records", "nodes")
_NOTHING, _ROWS, _DEGREES, _LISTS, _EDGES = range(5)
"""What a part of the file holds, from the least to the most likely to be what is wanted."""


def unwrap(value: Any, name: str, options: TextOptions) -> tuple[Any, tuple[str, ...]]:
    """The part that holds the table, and a note if there was a choice."""
    notes: tuple[str, ...] = ()
    for _ in range(_DEEPEST):
        if isinstance(value, list) and len(value) == 1 and graph_parts(value[0]):
            value = value[0]
        if not isinstance(value, dict):
            break
        if options.member in value and isinstance(value[options.member], dict | list):
            value = value[options.member]
            continue
        if not _is_envelope(value, _DEEPEST):
            break
        ranks = {key: _rank(inner, _DEEPEST) for key, inner in value.items()}
        parts = [key for key, rank in ranks.items() if rank]
        if not parts:
            break
        best = options.usual_among(parts) or [k for k in parts if ranks[k] == max(ranks.values())]
        key = options.choose_member([k for k in _PREFERRED if k in best][:1] or best, parts, name)
        value = value[key]
        if others := [other for other in parts if other != key]:
            notes += (f"Read {quoted(key)}. {options.member_remedy} to read {listed(others)}.",)
    return value, notes


def _is_envelope(value: dict[str, Any], depth: int) -> bool:
    if len(value) > _MOST_FIELDS or graph_parts(value) or _columns(value) or _are_mentioned(value):
        return False
    if len(value) > 1 and all(map(str.isdigit, value)):
        return False
    ranks = [_rank(inner, depth - 1) for inner in value.values()]
    if _EDGES not in ranks and is_record(value):
        return False
    if max(ranks, default=_NOTHING) >= _LISTS or 2 * _field_names(value) >= len(value):
        return True
    if len(value) == 1:
        return ranks[0] > _NOTHING and not any(map(str.isdigit, next(iter(value))))
    return len({type(inner) for inner in value.values() if inner is not None}) > 1


def is_record(value: dict[str, Any]) -> bool:
    """Whether it describes one node."""
    plain = {name_key(key) for key, inner in value.items() if not isinstance(inner, dict | list)}
    if plain & set(names.ID) - {"name"}:
        return True
    has_list = any(name_key(key) in names.LISTS for key in value)
    return has_list and not any(isinstance(v, dict) and _are_mentioned(v) for v in value.values())


def _rank(value: Any, depth: int) -> int:
    if graph_parts(value):
        return _EDGES
    if isinstance(value, dict) and value:
        if _are_mentioned(value):
            return _LISTS
        if depth and _is_envelope(value, depth):
            return max(_rank(inner, depth - 1) for inner in value.values())
        is_table = _columns(value) or all(isinstance(v, dict | list) for v in value.values())
        return _ROWS if is_table or len(value) > _MOST_FIELDS else _NOTHING
    if not isinstance(value, list) or not value or not isinstance(value[0], dict | list):
        return _NOTHING
    first = flatten(value[0]) if isinstance(value[0], dict) else {}
    if names.named_ends(list(first)):
        return _EDGES
    if any(isinstance(inner, list) for inner in first.values()):
        return _LISTS
    return _DEGREES if any(name_key(key) in names.DEGREE for key in first) else _ROWS


def _field_names(keys: Any) -> int:
    return sum(map(is_field_name, keys))


def _are_mentioned(value: dict[str, Any]) -> bool:
    """Whether the keys come up in the entries of the other keys."""
    found = {
        word
        for key, inner in islice(value.items(), _PROBED)
        for word in islice(_words(inner), 200)
        if word != key and word in value
    }
    return _field_names(found) < len(found) or 2 * len(found) > len(value)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    if not isinstance(value, dict | list):
        yield as_text(value)
        return
    for inner in value.values() if isinstance(value, dict) else value:
        yield from _words(inner)


def records_in(value: dict[str, Any]) -> list[Any]:
    """The records of an object that is no envelope. It may be one record itself."""
    if (rows := _columns(value)) is not None:
        return rows
    by_id = _are_mentioned(value) or not (is_record(value) or 2 * _field_names(value) >= len(value))
    return records_by_id(list(value.items())) if by_id else [value]


def _columns(value: dict[str, Any]) -> list[Any] | None:
    """The records of a table by columns: pandas' `split` and `columns`, or a list for each name."""
    if value.keys() - {"index"} == {"columns", "data"}:
        header, rows = value["columns"], value["data"]
        if isinstance(header, list) and isinstance(rows, list):
            index = value.get("index") or range(len(rows))
            whole = all(isinstance(row, list) and len(row) == len(header) for row in rows)
            if whole and isinstance(index, list | range) and len(index) == len(rows):
                keys, pairs = [_INDEX, *map(str, header)], zip(index, rows, strict=True)
                return [dict(zip(keys, [i, *row], strict=True)) for i, row in pairs]
    columns = list(value.values())
    first, usual = columns[0] if columns else None, _usual_names(value)
    if all(isinstance(column, list) for column in columns):
        has_ids = names.named_ends(list(value)) or any(name_key(key) in names.ID for key in value)
        if len(set(map(len, columns))) == 1 and usual >= 2 and has_ids:
            return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    elif isinstance(first, dict) and len(value) < len(first) and usual >= _usual_names(first):
        alike = all(isinstance(c, dict) and c.keys() == first.keys() for c in columns)
        is_plain = len(columns) > 1 or not any(isinstance(c, dict | list) for c in first.values())
        if alike and is_plain:
            return [{_INDEX: i, **{name: c[i] for name, c in value.items()}} for i in first]
    return None


def _usual_names(keys: dict[str, Any]) -> int:
    # A single letter, such as `u` or `k`, is as likely to be a node.
    return sum(len(key) > 1 and name_key(key) in names.KNOWN_NAMES for key in islice(keys, _PROBED))


def records_by_id(pairs: list[tuple[str, Any]]) -> list[Any]:
    """A record for each id. An entry of another kind, such as an error, is a list not known."""
    known = {key for key, _ in pairs}
    objects = [inner for _, inner in pairs if isinstance(inner, dict)]
    lists = sum(isinstance(inner, list) for _, inner in pairs)
    if not objects and not lists:
        return [{"id": key, "value": inner} for key, inner in pairs]
    # Such as the seed or the date, noted among the nodes.
    pairs = [(k, v) for k, v in pairs if isinstance(v, dict | list | None) or not is_field_name(k)]
    if lists >= len(objects):
        return [{"id": key, "neighbors": _as_list(inner, known)} for key, inner in pairs]
    if _keys_are_ids(objects, known, are_links=True):
        is_matrix = all(inner.keys() == known for inner in objects)
        return [{"id": key, "neighbors": _keys(inner, is_matrix)} for key, inner in pairs]
    label = "id" if _keys_beat_names(pairs, objects[0]) else _INDEX
    return [{label: key, **(inner if isinstance(inner, dict) else {})} for key, inner in pairs]


def _keys_beat_names(pairs: list[tuple[str, Any]], record: dict[str, Any]) -> bool:
    """Whether the keys are the ids, where the records have only a `name`."""
    # A name is for display, unless the keys are only the numbers that pandas gave the rows.
    if {name_key(key) for key in record} & set(names.ID) != {"name"}:
        return False
    keys = [key for key, _ in pairs[:_PROBED]]
    has_lists = any(isinstance(inner, dict | list) for inner in record.values())
    return not all(map(str.isdigit, keys)) or (has_lists and not counts_up(keys))


def _as_list(value: Any, known: set[str]) -> list[Any] | None:
    """An entry as a list, or None if it is none. R writes a list of one as its item."""
    if isinstance(value, dict):
        return page_in(value)
    return value if isinstance(value, list) else [value] if as_text(value) in known else None


def _keys(value: Any, is_matrix: bool = False) -> list[str] | None:
    if not isinstance(value, dict):
        return value if isinstance(value, list) else None
    return [key for key, cell in value.items() if not (is_matrix and cell in (0, None))]


def _keys_are_ids(objects: list[dict[str, Any]], known: set[str], *, are_links: bool) -> bool:
    """Whether the keys are nodes. `are_links` if objects of objects can be nothing else here."""
    objects = objects[:_PROBED]
    counts = Counter(key for inner in objects for key in inner)
    common = {key for key, count in counts.items() if count >= max(2, 0.9 * len(objects))}
    fields = (key for key in counts if is_field_name(key) and (key in common or key not in known))
    if 2 * sum(counts[key] for key in fields) >= counts.total():
        return False
    shared = common - known
    if not known.isdisjoint(counts):
        return 2 * len(shared) < counts.total() / len(objects)
    cells = [cell for inner in objects for cell in inner.values()]
    return are_links and all(isinstance(c, dict) and not (c and shared) for c in cells)


def with_keys_as_lists(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The records, with each field like `"friends": {"ann": ...}` as the list of its keys."""
    probe = records[:_PROBED]
    fields = {key for record in probe for key, inner in record.items() if isinstance(inner, dict)}
    if not fields:
        return records
    own = (v for r in records for k, v in r.items() if k == _INDEX or names.may_hold_ids(k))
    known = {as_text(inner) for inner in own if not isinstance(inner, dict | list)}
    for field in fields:
        objects = [record[field] for record in probe if isinstance(record.get(field), dict)]
        if _keys_are_ids(objects, known, are_links=name_key(field) in names.LISTS):
            records = [record | {field: _keys(record.get(field))} for record in records]
    return records
