"""Edge lists and adjacency lists, in text or in any other kind of table."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.wording import listed
from estimation.reading.graphs.counted import (
    lists_by_position,
    may_have_size_line,
    without_size_line,
)
from estimation.reading.graphs.listing import (
    Listing,
    from_edges,
    from_list_columns,
    from_lists,
    from_table,
)
from estimation.reading.graphs.numbered import read_numbered
from estimation.reading.options import GraphOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import is_in, matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.headers import split_header
from estimation.reading.tables.cells.ids import refuse_syntax
from estimation.reading.tables.cells.numbers import NUMBER
from estimation.reading.tables.cells.splitting import line_start, split_text
from estimation.reading.tables.edges import Edges, edges_in_grid
from estimation.reading.tables.lists import (
    are_lists,
    lists_in_rows,
    returned_links,
    without_numbers,
)
from estimation.reading.tables.rows import read_rows, to_table
from estimation.reading.tables.table import Table

_TOP_BYTES = 1 << 16
_PROBED_ROWS = 50_000
_SAYS_BIPARTITE = re.compile(r"%\s*bip\b")
_SAYS_DIRECTED = re.compile(r"^%\s*asym\b|^#\s*directed\b", re.IGNORECASE)
_SAYS_UNDIRECTED = re.compile(r"^%\s*(sym|bip)\b|^#\s*undirected\b", re.IGNORECASE)


def read_delimited(document: Document, options: GraphOptions) -> Listing:
    if listing := _read_large(document, options):
        return listing
    rows = read_rows(document, options)
    listing = (
        from_table(rows, options)
        if isinstance(rows, Table)
        else _from_grid(rows, document, options)
    )
    if options.table_format is None:
        if document.kind == "text":
            refuse_syntax(listing.ids, document.name, "--graph-format edges or adjacency")
        _refuse_labels(listing, document.name)
    return listing


def _refuse_labels(listing: Listing, name: str) -> None:
    """Stop if no two pairs have a node in common: they are nodes with their names."""
    partners = np.arange(len(listing.ids))
    # Nearly every graph shows otherwise within its first rows.
    for rows in (slice(_PROBED_ROWS), slice(None)):
        tails, heads = listing.sources[rows], listing.targets[rows]
        partners[tails], partners[heads] = heads, tails
        if (partners[tails] != heads).any() or (partners[heads] != tails).any():
            return
    if len(np.unique(tails)) >= 10:
        pair = listed(listing.ids.take([tails[0], heads[0]]).to_pylist())
        raise InputError(
            f"No two edges of {name} meet, so pairs such as {pair} seem to be a node and its "
            "label. Give the file of the edges; if this is it, give --graph-format edges."
        )


def _read_large(document: Document, options: GraphOptions) -> Listing | None:
    """A large edge list by the fast path, judged by its top. None unless it is all plain."""
    data, form = document.data, options.table_format
    if document.kind != "text" or len(data) < 2 * _TOP_BYTES or form == "adjacency":
        return None
    top = replace(document, data=data[: data.rfind(b"\n", 0, _TOP_BYTES) + 1])
    if not re.search(rb"\n\d+\W\d+\b.*\n\Z", top.data[-1000:]):
        return None
    try:
        grid = split_text(top, options)
        body = split_header(grid, options.header, [options.source_column, options.target_column])
        if _has_lists(body, names.NEIGHBORS) or any(map(_SAYS_BIPARTITE.match, body.comments)):
            return None
        if form is None and _is_adjacency(body, document.file_name):
            return None
        edges = edges_in_grid(body, options)
    except InputError:
        return None
    start = line_start(data, int(edges.lines[0]) - 1)
    found = read_numbered(data, start) if edges.columns == (0, 1) else None
    if found is None or (body.header is None and may_have_size_line(body, found[0])):
        return None
    ids, sources, targets = found
    listing = from_edges(edges, _stated_direction(body))
    return replace(listing, ids=ids, sources=sources, targets=targets)


def _has_lists(body: Grid, usual: tuple[str, ...]) -> bool:
    return any(names.name_key(name) in usual for name in body.header or ())


def _from_grid(grid: Grid, document: Document, options: GraphOptions) -> Listing:
    form = options.table_format
    if form is None:
        if listing := lists_by_position(grid):
            return listing
        _refuse_matrix(grid)
    body = split_header(grid, options.header, [options.source_column, options.target_column])
    header = body.header or []
    if form != "edges" and _has_lists(body, names.LISTS):
        table = to_table(header, body, open_ended=names.name_key(header[-1]) in names.LISTS)
        if listing := from_list_columns(table, None, options):
            return listing
    as_lists = form == "adjacency" or (
        form is None and not names.named_ends(header) and _is_adjacency(body, document.file_name)
    )
    if body.header is None and options.header is None:
        body = without_size_line(body, are_lists=as_lists)
    if as_lists:
        ids, lists, rows = lists_in_rows(body, "--graph-format adjacency", as_written=bool(form))
        note = f"Took line {body.header_line} for the header. If it is a list, give --no-header."
        return from_lists(ids, lists, rows.notes + (note,) * bool(body.header_line))
    edges = edges_in_grid(body, options)
    if any(map(_SAYS_BIPARTITE.match, body.comments)):
        edges = _as_two_sides(edges)
    return from_edges(edges, _stated_direction(body))


def _stated_direction(body: Grid) -> bool | None:
    for pattern, directed in ((_SAYS_DIRECTED, True), (_SAYS_UNDIRECTED, False)):
        if any(map(pattern.match, body.comments)):
            return directed
    keys = [names.name_key(name) for name in body.header or ()]
    if "type" not in keys:
        return None
    kinds = pc.utf8_lower(body.column(keys.index("type"))).unique().to_pylist()
    return True if "directed" in kinds else False if "undirected" in kinds else None


def _is_adjacency(body: Grid, file_name: str) -> bool:
    """Whether the cells after the second are more neighbours, rather than weights or times."""
    if file_name.endswith((".adjlist", ".adj")):
        return True
    grid = body.select(slice(_PROBED_ROWS))
    if not len(grid) or any(map(_SAYS_UNDIRECTED.match, grid.comments[:1])):
        return False
    if body.header and grid.widths.max() <= len(body.header) > 2:
        return False
    # networkx dates its adjacency lists, and not its edge lists.
    if any(re.search("(?i:adjacency list)|^# GMT ", comment) for comment in grid.comments):
        return True
    heads = grid.column(0)
    if matches(heads, ".:$").mean() > 0.9:
        return True
    # Above lists, the first line may count them.
    if pc.count_distinct(heads).as_py() < 0.9 * (len(grid) - grid.is_ragged):
        _refuse_ragged(grid)
        return False
    return _is_written_as_lists(grid) or _extra_cells_are_nodes(grid)


def _is_written_as_lists(grid: Grid) -> bool:
    """Whether each node is followed by an arrow, a list in one cell, or a count or weights."""
    heads, seconds = grid.column(0), grid.column(1)
    if matches(seconds, "^[-=]+>$").mean() > 0.9 and grid.is_ragged:
        return True
    if matches(seconds, r"^\[|^\d+([ ,;|]+\d+)+$").mean() > 0.2:
        return True
    if grid.widths.max() == 2:
        return are_lists(heads, seconds)
    return without_numbers(heads, grid.tails(1)) is not None


def _extra_cells_are_nodes(grid: Grid) -> bool:
    """Whether the cells after the second name nodes. Raises InputError if that is unclear."""
    heads = grid.column(0)
    # Lines of prose are wide too, so only a row that names a node counts.
    linked = is_in(heads, grid.tails(1).flatten()) | is_in(grid.column(1), heads)
    wide = grid.select((grid.widths > 2) & (linked | matches(heads, NUMBER)))
    extra = wide.tails(2).flatten()
    if not len(extra) or matches(extra, r"^-|^\d*[.,]\d*[1-9]|^\{|\}$").mean() > 0.2:
        return False
    if _lists_agree(wide, grid):
        return True
    numeric = [matches(cells, NUMBER).mean() for cells in (heads, extra)]
    if min(numeric) < 0.5 < max(numeric):
        return False
    if grid.select(linked).is_ragged:
        return True
    if (grid.widths == grid.usual_width).all() or not is_in(extra, heads).any():
        return False
    if is_in(extra, heads).all() and len(extra.unique()) > 4 * len(wide):
        return True
    raise wide.bad_rows(
        [0],
        "may be a node with its neighbours, or an edge with a weight. Say which with "
        "--graph-format adjacency or --graph-format edges.",
    )


def _refuse_ragged(grid: Grid) -> None:
    """Stop at rows of nodes in all lengths whose first cells repeat: neither edges nor lists."""
    wide = grid.widths > 2
    if wide.mean() < 0.25 or not grid.is_ragged:
        return
    if is_in(grid.tails(2).flatten(), grid.ends()).mean() > 0.5:
        raise grid.bad_rows(
            [int(wide.argmax())],
            "has more nodes than an edge, and lines do not begin with a node of their own. If each "
            "is a node and some of its neighbours, give --graph-format adjacency. To take just the "
            "first two cells, give --graph-format edges. Groups and paths are not read.",
        )


def _lists_agree(wide: Grid, grid: Grid) -> bool:
    """Whether each node past the second cell has a row that names this row's node in return."""
    rows = {row[0]: set(row[1:]) for row in map(grid.row, range(min(len(grid), 2000)))}
    top = map(wide.row, range(min(len(wide), 200)))
    answers = returned_links([(row[0], other) for row in top for other in row[2:]], rows)
    return len(answers) >= 2 and sum(answers) > 0.9 * len(answers)


def _refuse_matrix(grid: Grid) -> None:
    size = len(grid)
    if size < 4 or not (np.abs(grid.widths[1:] - size) <= 1).all():
        return
    rows = [grid.row(index, 200) for index in range(1, min(size, 200))]
    zeros = [sum(bool(re.fullmatch(r"0([.,]0+)?(e\+00)?", cell)) for cell in row) for row in rows]
    # No list names a node twice.
    if np.median(zeros) >= 2:
        raise InputError(
            f"{grid.name} looks like an adjacency matrix, which is not read. Save it as an edge "
            "list; if it is one already, give --graph-format edges."
        )


def _as_two_sides(edges: Edges) -> Edges:
    """The edges with each side's ids set apart, since KONECT numbers both sides from 1."""
    left, sources = np.unique(edges.sources, return_inverse=True)
    right, targets = np.unique(edges.targets, return_inverse=True)
    sides = [
        pc.binary_join_element_wise(side, edges.ids.take(used), ":")
        for side, used in (("left", left), ("right", right))
    ]
    edges = edges.noting("The graph is bipartite: its nodes are named as left:1 and right:1.")
    return replace(edges, ids=pa.concat_arrays(sides), sources=sources, targets=targets + len(left))
