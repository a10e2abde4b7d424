"""Read an edge list: which two columns are the ends, and which rows are edges."""

import re
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError
from estimation.reading.files.options import TableOptions
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells.arrays import (
    counts_up,
    equals,
    first_rows,
    is_in,
    matches,
    to_mask,
)
from estimation.reading.tables.cells.grid import FileRows, Grid
from estimation.reading.tables.cells.headers import are_ends
from estimation.reading.tables.cells.ids import undo_floats
from estimation.reading.tables.cells.names import EDGE_ENDS, NOT_AN_END, name_key, named_ends
from estimation.reading.tables.cells.numbers import NUMBER
from estimation.reading.tables.odd_rows import find_edge_rows
from estimation.reading.tables.table import Table, find_column, is_index_name

_NAME_THE_ENDS = "Name the two ends of an edge with --source-column and --target-column."
_UNCLOSED = r"^[(\[][^)\]]*$"
_PROBED_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Edges(FileRows):
    ids: pa.Array
    """Distinct."""
    sources: IntArray
    targets: IntArray
    columns: tuple[int, int]


def edges_in_grid(body: Grid, options: TableOptions) -> Edges:
    """The edges in the rows below a header, or in rows that have none."""
    if not len(body):
        raise InputError(f"{body.name} has a header and no edges.")
    names = body.header or []
    if names and not named_ends(names) and options.odd_edges != "keep":
        _refuse_second_table(body)
    names = names + [""] * (max(body.usual_width, 2) - len(names))
    probe = body.select(slice(_PROBED_ROWS))
    columns = [probe.column(index) for index in range(min(len(names), 50))]
    ends = _choose_ends(body.name, names, columns, options)
    if not any(names) and not options.names_an_end:
        _refuse_other_ends(body, ends)
    if matches(probe.column(ends[0]), _UNCLOSED).mean() > 0.9:
        raise body.bad_rows(
            [0],
            "has brackets around several cells. Write each edge as two ids with a tab between "
            "them, and nothing around.",
        )
    ids, codes = _encode(body.column(ends[0]), body.column(ends[1]), body.name)
    kept, notes = find_edge_rows(body, ids, codes, max(ends), options)
    if body.header_line is not None and options.header is None:
        recur = any(ids.index(names[end]).as_py() >= 0 for end in ends)
        notes += (
            f"Took line {body.header_line}, {listed(names[end] for end in ends)}, for the header"
            f"{', though it names a node' * recur}. If it is an edge, give --no-header.",
        )
    edges = _edges(body, ids, codes, kept, ends).noting(*_describe(names, ends), *notes)
    return replace(edges, unit="line" if body.separator else "row")


def _refuse_other_ends(body: Grid, ends: tuple[int, int]) -> None:
    """Stop if two other columns name the same nodes, and the chosen ends hardly do."""
    if body.usual_width < 3:
        return
    spread = body.select(slice(None, None, 1 + len(body) // _PROBED_ROWS))
    tallies = [spread.column(index).value_counts() for index in range(min(body.usual_width, 4))]
    values = [tally.field("values") for tally in tallies]
    pairs = combinations(range(len(values)), 2)
    shared = {(a, b): int(is_in(values[a], values[b]).sum()) for a, b in pairs}
    first, second = spread.column(0), spread.column(1)
    is_labelled = second.take(first_rows(first)).equals(second)
    # Weights are ids by chance, and one contact may end when the next begins.
    rivals = {(0, 2): is_labelled, (1, 2): len(values[0]) > 1, (2, 3): not shared[ends]}
    for a, b in filter(rivals.get, shared):
        is_weight = pc.max(tallies[b].field("counts")).as_py() > len(spread) / 5
        others = max(shared[ends], shared[0, 2] if a == 1 else 0)
        least = max(8, 5 * others, min(len(values[a]), len(values[b])) / 2)
        if shared[a, b] >= least and not is_weight:
            raise InputError(
                f"In {body.name}, columns {a + 1} and {b + 1} name the same nodes, and columns "
                f"{ends[0] + 1} and {ends[1] + 1} hardly do: {quoted(body.text(0))}. Name the two "
                f"ends of an edge, as in --source-column {a + 1} --target-column {b + 1}."
            )


def holds_edges(table: Table) -> bool:
    """Whether, whatever their names, two columns have nodes that recur with other nodes."""
    try:
        ends = _unnamed_ends(table.name, table.names, table.columns)
        sources, targets = (table.texts(end) for end in ends)
    except InputError:
        return False
    return are_edges(sources, targets) and is_in(sources.unique(), targets).mean() > 0.5


def are_edges(ids: pa.Array, seconds: pa.Array) -> bool:
    """Whether ids come again with other second cells, which degrees and lists would not."""
    firsts = first_rows(ids)
    repeated = firsts != np.arange(len(ids))
    changed = to_mask(pc.not_equal(seconds.take(firsts), seconds))
    return bool(changed.mean() > 0.2 and changed.sum() > min(100, repeated.sum() / 2))


def _refuse_second_table(body: Grid) -> None:
    """Stop at a header of edges among the rows, as when a table of nodes stands above it."""
    firsts = body.column(0)
    begins = is_in(pc.ascii_lower(firsts), pa.array([ends[0] for ends in EDGE_ENDS]))
    for row in np.flatnonzero(begins[:-1])[:20].tolist():
        cells, others = body.row(row, 2), body.select(np.arange(len(body)) != row)
        if named_ends(cells) and not any(are_ends(others, [cell]) for cell in cells):
            raise body.bad_rows(
                [row],
                f"begins another table. To read that one, give --skip-lines {body.lines[row] - 1}; "
                "if it is an edge, give --odd-lines keep.",
            )


def edges_in_table(table: Table, options: TableOptions) -> Edges:
    if not len(table):
        raise InputError(f"{table.name} has no edges.")
    ends = _choose_ends(table.name, table.names, table.columns, options)
    ids, codes = _encode(table.texts(ends[0]), table.texts(ends[1]), table.name)
    blank = np.any(equals(ids, "")[codes], axis=0)
    edges = _edges(table, ids, codes, ~blank, ends).noting(*_describe(table.names, ends))
    if not blank.any():
        return edges
    if options.odd_edges is None:
        remedy = f"Correct that, or {options.ODD_EDGES_REMEDY}."
        raise table.error(blank, f"an edge lacks one of its ends. {remedy}")
    return edges.noting(f"Skipped {table.where(blank)}, where an edge lacks an end.")


def _encode(sources: pa.Array, targets: pa.Array, name: str) -> tuple[pa.Array, IntArray]:
    coded = pa.chunked_array([sources, targets]).dictionary_encode().combine_chunks()
    ids, codes = coded.dictionary, coded.indices.to_numpy()
    if (whole := undo_floats(ids, name)) is not ids:
        coded = whole.dictionary_encode()
        ids, codes = coded.dictionary, coded.indices.to_numpy()[codes]
    return ids, codes.reshape(2, -1)


def _edges(
    rows: FileRows, ids: pa.Array, codes: IntArray, kept: BoolArray, ends: tuple[int, int]
) -> Edges:
    """The edges of the kept rows, with just the ids that those use."""
    lines = rows.lines
    if not kept.all():
        codes, lines = codes[:, kept], lines[kept]
        used = np.bincount(codes.ravel(), minlength=len(ids)) > 0
        ids, codes = ids.filter(used), (np.cumsum(used) - 1)[codes]
    tails, heads = codes
    return Edges(
        ids, tails, heads, ends, name=rows.name, lines=lines, unit=rows.unit, notes=rows.notes
    )


def _describe(names: list[str], ends: tuple[int, int]) -> tuple[str, ...]:
    """A note on which columns were taken, where there was a choice."""
    if len(names) <= 2:
        return ()
    source, target = (quoted(names[end]) if names[end] else str(end + 1) for end in ends)
    return (f"Took the edges from the columns {source} and {target}, and ignored the others.",)


def _choose_ends(
    file: str, names: list[str], columns: list[pa.Array], options: TableOptions
) -> tuple[int, int]:
    """The columns of the sources and the targets: as chosen, as named, or by their values."""
    usual = named_ends(names)
    if not options.names_an_end:
        return usual or _unnamed_ends(file, names, columns)
    source = target = None
    if options.source_column is not None:
        source = find_column(names, options.source_column, "--source-column", file)
    if options.target_column is not None:
        target = find_column(names, options.target_column, "--target-column", file)
    if None in (source, target) and usual is None and len(names) > 2:
        raise InputError(f"{file} has more than two columns. {_NAME_THE_ENDS}")
    usual = usual or ((0, 1) if source == 0 or target == 1 else (1, 0))
    ends = usual[0] if source is None else source, usual[1] if target is None else target
    if ends[0] == ends[1]:
        raise InputError(f"Both ends of the edges in {file} are one column. {_NAME_THE_ENDS}")
    return ends


def _unnamed_ends(file: str, names: list[str], columns: list[pa.Array]) -> tuple[int, int]:
    if not any(names) and len(names) > 1:
        if len(names) > 2 and matches(columns[1], r"^(<?-+>?|<?=>|:)$").mean() > 0.9:
            return 0, 2
        if len(names) > 2 and _begins_with_row_numbers(columns):
            raise InputError(
                f"The first column of {file} may only number the rows. {_NAME_THE_ENDS}"
            )
        if len(names) > 2 and _third_has_nodes(columns):
            raise InputError(
                f"The third column of {file} may hold nodes too. If ids have spaces in them, save "
                f"the file with tabs between the columns. If the second is the kind of link, give "
                f"--source-column 1 --target-column 3. Otherwise: {_NAME_THE_ENDS}"
            )
        return 0, 1
    free = [
        index
        for index, name in enumerate(names[: len(columns)])
        if not is_index_name(name) and name_key(name) not in NOT_AN_END
        if not pa.types.is_nested(columns[index].type)
    ]
    if len(free) == 2:
        return free[0], free[1]
    # Such as `character1` and `character2`, or `gene_a` and `gene_b`.
    stems = [re.sub(r"[12abij]$|from|to|source|target", "", name_key(names[i])) for i in free]
    for place, stem in enumerate(stems):
        if stem in stems[place + 1 :]:
            return free[place], free[stems.index(stem, place + 1)]
    rest = [columns[index] for index in free]
    if len(free) > 2 and _share_values(*rest[:2]) and not _begins_with_row_numbers(rest):
        return free[0], free[1]
    raise InputError(
        f"{file} has the columns {listed(names)}, and no two are plainly an edge list. "
        + _NAME_THE_ENDS
    )


def _begins_with_row_numbers(columns: list[pa.Array]) -> bool:
    """Whether the first column counts up, and the next two could be the edges without it."""
    firsts = [str(value) for value in columns[0][:_PROBED_ROWS].to_pylist()]
    if _is_mixed_index(firsts, columns):
        return True
    if len(firsts) < 4 or firsts[0] not in ("0", "1") or not counts_up(firsts):
        return False
    following = sum(a == str(b) for a, b in zip(firsts[1:], columns[1].to_pylist(), strict=False))
    is_chain = following > len(firsts) / 2
    return not is_chain and _share_values(columns[1], columns[2])


def _is_mixed_index(firsts: list[str], columns: list[pa.Array]) -> bool:
    """Whether the first column is the row numbers that a sorted or filtered frame kept."""
    if len(set(firsts)) < len(firsts) or not all(map(str.isdigit, firsts)):
        return False
    if not _share_values(columns[1], columns[2]):
        return False
    # Weights have fewer values than ends.
    return len(columns[2][:_PROBED_ROWS].unique()) > max(20, len(firsts) / 20)


def _third_has_nodes(columns: list[pa.Array]) -> bool:
    """Whether the third column holds nodes, as in `ann likes bob` or `Ann Lee Bob Ray`."""
    first, second, third = (column[:_PROBED_ROWS] for column in columns[:3])
    if third.type != pa.string():
        return False
    kinds = len(second.unique())
    is_relation = (
        kinds <= 10 and 2 * kinds < len(third.unique()) and not matches(second, NUMBER).any()
    )
    if is_relation and is_in(first.unique(), third).mean() > 0.3:
        return not _share_values(first, second)
    if matches(third, r"^\pL").mean() < 0.5:
        return False
    if is_in(third, first).mean() > is_in(second, first).mean():
        return True
    # A surname follows from the first name, and one end of an edge does not from the other.
    follows = equals(second.take(first_rows(first)), second)
    return bool(follows.mean() > 0.9 and len(first.unique()) < len(first) / 2)


def _share_values(left: pa.Array, right: pa.Array) -> bool:
    if left.type != right.type or pa.types.is_nested(left.type):
        return False
    return bool(is_in(left[:_PROBED_ROWS], right[:_PROBED_ROWS]).any())
