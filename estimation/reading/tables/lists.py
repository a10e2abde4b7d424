"""Lists of neighbours, written in one cell or across a row.

Of two ways to read them, the true one gives lists that name the other rows and return their links.
"""

import ast
import json
import re
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray, ranges
from estimation.base.errors import InputError
from estimation.reading.files.wording import quoted
from estimation.reading.tables.cells.arrays import (
    equals,
    first_rows,
    is_in,
    keep_items,
    lengths_of,
    matches,
    to_mask,
    with_items,
)
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.ids import as_ids, undo_floats
from estimation.reading.tables.cells.names import is_field_name
from estimation.reading.tables.cells.numbers import NUMBER
from estimation.reading.tables.cells.prose import has_words, is_prose
from estimation.reading.tables.cells.splitting import trim
from estimation.reading.tables.table import Table
from estimation.reading.tables.values import column_of, page_in, parse_literal

_BRACKETED = r"(?s)^(\[.*\]|\{.*\}|c?\(.*\)|set\(\))$"
_WRAPPED = r"(?s)^(?:dict_keys|frozenset|array|list|set)\(([\[{].*[\]}])(?:,\s+dtype=.*)?\)$"
_PYTHON_OBJECT = r"^<.* at 0x[0-9a-fA-F]+>$"
_ITEM = re.compile(r""" "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*' | [^\s,;'"]+ """, re.VERBOSE)
_NUMPY_SCALAR = re.compile(r"np\.\w+\(('[^']*'|[^()]*)\)")
_NO_LIST = ("", "NA", "N/A", "NaN", "nan", "None", "null", "NULL", "#N/A")
_CODE = re.compile(r"[^\W\d]\d|\d[^\W\d]")
_WEIGHTED = r"^([^:,(=]+)[:,(=]-?\d+(?:\.\d+)?\)?[,;]?$"
WEIGHTS = "the weight after each neighbour"
_EXCEL_CELL_LIMIT = 32_767
_PROBED_ROWS = 500


def lists_in_column(table: Table, index: int, ids: pa.Array) -> pa.Array:
    """A column as lists, null where a cell is blank. `ids` help to find the separator."""
    column = table.columns[index]
    if pa.types.is_list(column.type):
        return column
    texts = as_ids(column, table.name)
    if (unlisted := matches(texts, _PYTHON_OBJECT)).any():
        problem = "is a Python object, saved without its content. Save list(neighbors) instead."
        raise table.error(unlisted, f"{quoted(texts.filter(unlisted)[0])} {problem}")
    texts = pc.replace_substring_regex(texts, _WRAPPED, r"\1")
    cut = equals(pc.utf8_length(texts), _EXCEL_CELL_LIMIT)
    cut |= matches(texts, r"[\s,](\.\.\.|…)([\s,\]]|$)")
    cut |= matches(texts, r"^\[[^\]]*[\s,][^\]]*$")
    if cut.any():
        raise InputError(
            f"{table.name}, {table.where(cut)}: the list of neighbours was cut off, as Excel and "
            "NumPy do with long ones. Export the whole lists again, or only the degrees."
        )
    return _nested_lists(texts) or _split_lists(texts, ids)


def _nested_lists(texts: pa.Array) -> pa.Array | None:
    """Lists of objects or of tuples, or dicts keyed by neighbour, as pandas prints them."""
    if not matches(texts, r"""^\[\s*[{(\[]|^\{\s*('[^']*'|"[^"]*"|\d+): """).any():
        return None
    try:
        values = [None if t in _NO_LIST else parse_literal(t) for t in texts.to_pylist()]
        return column_of([v if v is None or isinstance(v, list) else _items(v) for v in values])
    except (ValueError, TypeError):
        return None


def _items(value: dict[str, Any]) -> list[Any] | None:
    """The neighbours in a dict: its keys, or its list if it is an API's reply."""
    is_reply = 2 * sum(map(is_field_name, value)) > len(value)
    return page_in(value) if is_reply else list(value)


def are_lists(ids: pa.Array, texts: pa.Array) -> bool:
    """Whether these cells name the other rows once they are split, and not as they stand."""
    several = matches(texts, r"[^\s,;|][\s,;|]+[^\s,;|]")
    if not several.any():
        return False
    lists = _nested_lists(texts) or _split_lists(texts, ids)
    if lists.type.value_type != pa.string():
        return True
    if named_share(ids, lists) <= named_share(ids, _split(texts, "\0")):
        return False
    numeric = [matches(cells, r"^\d+$").mean() for cells in (ids, lists.flatten())]
    if abs(numeric[0] - numeric[1]) > 0.2 or named_share(ids, lists) < 0.5:
        return False
    # Counts such as `1 234` may name rows by chance, but do not return each other's links.
    return (several.mean() > 0.2 and not _may_be_counts(texts)) or are_mutual(ids, lists)


def _may_be_counts(texts: pa.Array) -> bool:
    return bool(matches(texts, r"^\d{0,3}$|^\d{1,2}[\s,]\d{3}$|^\d+,\d\d?$").mean() > 0.9)


def without_blanks(lists: pa.Array) -> pa.Array:
    return keep_items(lists, to_mask(pc.not_equal(lists.flatten(), "")))


def _split_lists(texts: pa.Array, ids: pa.Array) -> pa.Array:
    blank = is_in(texts, pa.array(_NO_LIST))
    bracketed = matches(texts, _BRACKETED)
    texts = pc.if_else(blank, None, texts)
    if bracketed.sum() > (~blank).sum() / 2:
        rows = [None if text is None else _literal(text) for text in texts.to_pylist()]
        return pa.array(rows, pa.list_(pa.string()))
    probe = texts[:_PROBED_ROWS]

    def evidence(mark: str) -> tuple[int, int]:
        items = _split(probe, mark).flatten()
        return int(is_in(items, ids).sum()), 0 if mark == " " else len(items)

    marks = [mark for mark in "|;,\n " if to_mask(pc.match_substring(texts, mark)).any()]
    # Ids that hold spaces are lists of one, unless splitting them gives more of the known ids.
    best = max([*marks, "\0"] if matches(ids, " ").any() else marks or ["\0"], key=evidence)
    return _split(texts, best)


def _split(texts: pa.Array, mark: str) -> pa.Array:
    lists = pc.utf8_split_whitespace(texts) if mark == " " else pc.split_pattern(texts, mark)
    return without_blanks(with_items(lists, trim(lists.flatten())))


def _literal(text: str) -> list[str]:
    """The items of a list as JSON, Python, NumPy, R or PostgreSQL print it."""
    if not re.match(_BRACKETED, text):
        return [text]
    inner = _NUMPY_SCALAR.sub(r"\1", re.sub(r"^(set|c)?.", "", text[:-1], count=1))
    if "'" not in inner and '"' not in inner:
        return [item.strip() for item in inner.split("," if "," in inner else None) if item.strip()]
    return [_unquote(item) if item[0] in "'\"" else item for item in _ITEM.findall(inner)]


def _unquote(item: str) -> str:
    if "\\" not in item:
        return item[1:-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            text = str(json.loads(item) if item[0] == '"' else ast.literal_eval(item))
        return text.encode().decode()
    except (ValueError, SyntaxError):
        return item[1:-1]


def undo_floats_together(ids: pa.Array, lists: pa.Array, name: str) -> tuple[pa.Array, pa.Array]:
    both = undo_floats(pa.concat_arrays([ids, lists.flatten()]), name)
    return both[: len(ids)], with_items(lists, both[len(ids) :])


def lists_in_rows(grid: Grid, flag: str, *, as_written: bool) -> tuple[pa.Array, pa.Array, Grid]:
    """The ids, lists and rows, of lines such as `1 2 3`, `1: 2, 3`, `1 -> 2 3` or `1,"[2, 3]"`.

    `flag` is how the user asks for `as_written`.
    """
    grid = without_prose(grid)
    ids = grid.column(0)
    if len(ids) and matches(ids, ".:$").mean() > 0.9:
        ids = pc.replace_substring_regex(ids, ":$", "")
    first = 2 if len(ids) and matches(grid.column(1), "^(:|->|=>|--)$").mean() > 0.9 else 1
    lists = grid.tails(first)
    if first == 2:
        lists = keep_items(lists, to_mask(pc.not_equal(lists.flatten(), grid.column(1)[0])))
    elif len(ids) > 10 and len(same := grid.column(1).unique()) == 1:
        grid = grid.noting(
            f"Every list begins with {quoted(same[0])}, which was taken for a node. If it is the "
            "kind of link, remove that column."
        )
    if not as_written and (bare := without_numbers(ids, lists)) is not None:
        lists, what = bare
        grid = grid.noting(f"Left out {what}. If each cell is a neighbour, give {flag}.")
    if _cells_hold_lists(grid, ids, lists.flatten(), has_arrows=first == 2):
        joined = pc.binary_join(lists, grid.separator.strip() or " ")
        lists = _split_lists(joined, ids).fill_null([])
    else:
        lists = without_blanks(lists)
    return *undo_floats_together(ids, lists, grid.name), grid


def _cells_hold_lists(grid: Grid, ids: pa.Array, cells: pa.Array, *, has_arrows: bool) -> bool:
    """Whether the cells after the ids are lists, or pieces of them, that need splitting."""
    are_pairs = grid.widths.max(initial=0) == 2
    packed = matches(cells, r"^[\[{(]|[,;]$|^[\w-]+([,;|][\w-]+)+$|^\d+( +\d+)+$")
    if are_pairs and not has_arrows and not matches(ids, " ").any():
        packed |= matches(cells, " ") & ~is_in(cells, ids)
    return bool(packed.sum() > len(grid) / 10 or (are_pairs and are_lists(ids, grid.column(1))))


def without_numbers(ids: pa.Array, lists: pa.Array) -> tuple[pa.Array, str] | None:
    """The lists without a count before them or a weight after each item, and which it was."""
    items, lengths = lists.flatten(), lengths_of(lists)
    if not len(items):
        return None
    if lengths.max() > 1 and matches(items, _WEIGHTED).all():
        bare = with_items(lists, pc.replace_substring_regex(items, _WEIGHTED, r"\1"))
        is_better = named_share(ids, bare) > max(named_share(ids, lists), 0.3)
        return (bare, WEIGHTS) if is_better else None
    if len(np.unique(lengths)) < 3 or (lengths.min() == 0 and (lengths % 2).any()):
        return None
    places = ranges(np.zeros_like(lengths), lengths)
    has_counts = items.filter(places == 0).equals(pa.array(lengths - 1).cast(pa.string()))
    is_number = places == 0 if has_counts else places % 2 == 1
    if not has_counts and (
        (lengths % 2).any() or not matches(items.filter(is_number), NUMBER).all()
    ):
        return None
    numbers, bare = items.filter(is_number), keep_items(lists, ~is_number)
    may_be_chance = not has_counts and len(ids) < 12 and not matches(numbers, r"\.").any()
    if may_be_chance and not are_mutual(ids, bare):
        return None
    # Where the lists are whole as they stand, those numbers are nodes that return their links.
    if is_in(numbers, ids).mean() > 0.5 and are_mutual(ids, lists):
        return None
    return bare, "the count before each list" if has_counts else WEIGHTS


def without_prose(grid: Grid) -> Grid:
    """Drop rows of words that the other rows do not know as nodes."""
    if not len(grid):
        return grid
    stray = _stray_rows(grid)
    if stray.sum() > max(3, len(grid) / 4) or stray.all():
        raise InputError(f"{grid.name} reads as prose, not as data: {quoted(grid.text(0))}.")
    return grid.without_remarks(stray)


def _stray_rows(grid: Grid) -> BoolArray:
    """Which rows read as prose, of those that begin with words that no other row has."""
    ids, stray = grid.column(0), np.zeros(len(grid), np.bool_)
    numeric = matches(ids, r"^\d+([.,]0+)?:?$")
    in_words = matches(grid.column(1), r"^\pL+[.,:]?$")
    if numeric.all() and not in_words.any():
        return stray
    coded = matches(ids, r"\d").mean() > 0.8 or numeric.mean() > 0.5
    with_colons = matches(ids, ".:$").mean() > 0.5
    counts = pc.value_counts(grid.tails(0).flatten())
    rare = counts.field("values").filter(pc.less_equal(counts.field("counts"), 1))
    in_words &= is_in(grid.column(1), rare)
    suspect = np.where(numeric, in_words, is_in(ids, rare) | (numeric.mean() > 0.9))
    for row in np.flatnonzero(suspect).tolist():
        cells, text = grid.row(row, 100), grid.text(row)
        if with_colons and cells[0].endswith(":") and not (coded and has_words(cells[0])):
            continue
        if numeric[row]:
            stray[row] = numeric.mean() > 0.8 and is_prose(text) and all(map(has_words, cells[1:3]))
        elif coded:
            titled = has_words(cells[0]) and (bool(in_words[row]) or " " in cells[0])
            stray[row] = is_prose(text) or (titled and not _CODE.search(text))
        else:
            stray[row] = is_prose(text) and (len(cells) == 1 or bool(in_words[row]))
    return stray


def named_share(ids: pa.Array, lists: pa.Array) -> float:
    """The share of the nodes that another node's list names. In a crawl, all but the starts."""
    _, heads = _links(ids, lists)
    return np.count_nonzero(np.bincount(heads)) / max(len(ids.unique()), 1)


def are_mutual(ids: pa.Array, lists: pa.Array) -> bool:
    """Whether there are links between the nodes, and nearly all are listed at both ends."""
    return is_symmetric(*_links(ids, lists), share=0.9)


def is_symmetric(tails: IntArray, heads: IntArray, share: float = 1) -> bool:
    returned = np.isin(tails << 32 | heads, heads << 32 | tails)
    return len(returned) >= 2 and bool(returned.mean() >= share)


def returned_links(links: list[tuple[str, str]], lists: dict[str, set[str]]) -> list[bool]:
    """For each link to another node that has a list, whether that list names it in return."""
    return [node in lists[other] for node, other in links if other in lists and other != node]


def _links(ids: pa.Array, lists: pa.Array) -> tuple[IntArray, IntArray]:
    """The links from one row's node to another's, by the first row of each."""
    tails = np.repeat(first_rows(ids), lengths_of(lists))
    heads = pc.index_in(lists.flatten(), ids).fill_null(-1).to_numpy().astype(np.int64)
    inside = (heads >= 0) & (heads != tails)
    return tails[inside], heads[inside]
