"""Files of bare numbers that are more than they seem: a line of counts, or lists by position."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.base.errors import InputError
from estimation.reading.files.limits import check_declared_nodes
from estimation.reading.files.wording import quoted
from estimation.reading.graphs.listing import Listing, numbered_ids
from estimation.reading.tables.cells.arrays import matches, offsets_of
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.lists import is_symmetric

_WHOLE = r"^[0-9]{1,9}$"
_FEW_ROWS = 20
"""Below this, a first edge may count the others by chance."""


def _counts(grid: Grid) -> list[int]:
    """The first row, if it may be a line of counts."""
    cells = pa.array(grid.row(0, 5), pa.string())
    fits = len(grid) > 2 and len(cells) <= 4 and matches(cells, _WHOLE).all()
    return list(map(int, cells.to_pylist())) if fits else []


def lists_by_position(grid: Grid) -> Listing | None:
    """The graph in which line `i` lists node `i`, as in METIS, if every link is then returned."""
    counts = _counts(grid)
    is_counted = bool(counts) and counts[0] >= grid.lines[-1] - grid.lines[0] >= counts[0] / 2
    if len(grid) < 3 or not (is_counted or grid.widths.min() < grid.widths.max()):
        return None
    if grid.usual_width == 2 and (grid.widths == 2).mean() > 0.99 and len(grid) > 10_000:
        return None
    for skipped in (1, 0) if is_counted else (0,):
        body = grid.select(slice(skipped, None))
        cells = body.tails(0).flatten()
        if not matches(cells, _WHOLE).all():
            return None
        numbers = cells.cast(pa.int64()).to_numpy()
        places = body.lines - (grid.lines[0] if skipped else len(grid.comments)) - 1
        if (found := _symmetric_reading(numbers, body.widths, places)) is not None:
            tails, heads, first = found
            size = counts[0] if skipped else int(places[-1]) + 1
            check_declared_nodes(grid.name, size, len(cells))
            note = (
                "Each line lists the neighbours of the node of its number, since only so is every "
                "link returned. If that is wrong, give --graph-format adjacency or edges."
            )
            return Listing(
                form="lists by position, as in METIS",
                ids=numbered_ids(first, size),
                sources=tails,
                targets=heads,
                directed=False,
                notes=(*grid.notes, note),
            )
    return None


def _symmetric_reading(
    numbers: IntArray, widths: IntArray, places: IntArray
) -> tuple[IntArray, IntArray, int] | None:
    """The sources, the targets and the first node's number, under which all links are returned."""
    # A list may follow a count or a weight, and may have a weight after each neighbour.
    starts = offsets_of(widths)[:-1]
    if len(np.unique(numbers[starts] - places)) == 1:
        # The lines begin with their nodes.
        return None
    tails, columns = np.repeat(places, widths), np.arange(len(numbers)) - np.repeat(starts, widths)
    for lead, step in ((0, 1), (1, 1), (0, 2), (1, 2)):
        kept = (columns >= lead) & ((columns - lead) % step == 0)
        # Two ends on each line are an edge list, whatever half of them would make.
        if (lead, step) != (0, 1) and len(np.unique(widths)) < 3:
            break
        for first in (1, 0):
            nodes, others = tails[kept].astype(np.int64), numbers[kept] - first
            is_possible = nodes.sum() == others.sum() and (nodes != others).all()
            if is_possible and is_symmetric(nodes, others):
                return nodes, others, first
    return None


def may_have_size_line(grid: Grid, ids: pa.Array) -> bool:
    """Whether the first row of a large list begins with about the number of its numbered nodes."""
    if not (counts := _counts(grid)):
        return False
    larger = pc.sum(pc.greater(ids.cast(pa.int64()), counts[0])).as_py()
    return bool(larger <= 1 or abs(counts[0] - len(ids)) <= 2)


def without_size_line(grid: Grid, *, are_lists: bool) -> Grid:
    """Drop a first line that counts the nodes and the edges below it."""
    counts, rest = _counts(grid), grid.select(slice(1, None))
    if len(counts) not in (2, 3):
        return grid
    # A matrix gives its rows and its columns, and METIS a code for its weights.
    nodes, edges = counts[0], counts[2 if len(counts) == 3 and counts[0] == counts[1] else 1]
    found = int(rest.widths.sum()) - len(rest) if are_lists else len(rest)
    ids = (rest.tails(0).flatten() if are_lists else rest.ends()).unique()
    largest = pc.max(ids.cast(pa.int64())).as_py() if matches(ids, _WHOLE).all() else len(ids)
    tallies = found in (edges, 2 * edges, edges / 2)
    if nodes != len(ids) and not (largest <= nodes and (tallies or nodes <= largest + 1)):
        return grid
    line = f"line {grid.lines[0]}, {quoted(grid.text(0))}"
    stands_out = len(counts) != rest.usual_width and not are_lists
    stands_out |= ids.index(str(edges)).as_py() < 0
    is_sure = stands_out and ((found == edges and nodes == len(ids)) or edges > largest + 1)
    if tallies and (len(rest) >= _FEW_ROWS or is_sure):
        return rest.noting(
            f"Skipped {line}, which counts nodes and edges. If it is data, give --no-header."
        )
    if not tallies and len(rest) >= _FEW_ROWS and edges > 1.2 * largest and edges > found / 2:
        raise InputError(
            f"{grid.name}, {line}, may count the nodes and the edges, but {found:,} follow. The "
            "file may be cut short. To skip that line give --header, and to keep it --no-header."
        )
    if found == edges:
        return grid.noting(f"Took {line}, for data. If it counts nodes and edges, give --header.")
    return grid
