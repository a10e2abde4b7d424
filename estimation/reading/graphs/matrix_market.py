"""Matrix Market coordinate files.

SciPy is not used here: it refuses the files whose banner or size line a repository has changed.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import check_declared_nodes
from estimation.reading.files.options import BLANKS, TextOptions
from estimation.reading.graphs.listing import Listing, numbered_ids
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.numbers import to_floats
from estimation.reading.tables.cells.splitting import split_text

BANNER = re.compile(rb"(?im)^[ \t]*%+ ?MatrixMarket\b(.*)")
BANNER_BYTES = 4096
_SIZE = re.compile(r"%*\s*(\d{1,12})\s+(\d{1,12})\s+(\d{1,12})", re.ASCII)


def read_matrix_market(document: Document) -> Listing:
    found = BANNER.search(document.data, 0, BANNER_BYTES)
    banner = found[1].lower() if found else b""
    if b"array" in banner:
        raise InputError(f"{document.name} is a dense matrix. Save it in the coordinate format.")
    grid = split_text(document, TextOptions(separator=BLANKS))
    entries, size = _split_size(grid)
    rows, columns = (_indices(entries, column) for column in (0, 1))
    first = min(1, int(rows.min(initial=1)), int(columns.min(initial=1)))
    height, width = size[:2] if size else (int(max(rows.max(), columns.max())) + 1 - first,) * 2
    outside = (rows >= height + first) | (columns >= width + first)
    if outside.any():
        problem = f"the entry lies outside the stated {height:,} by {width:,}."
        raise entries.error(outside, f"{problem} Correct the size line.")
    check_declared_nodes(grid.name, max(height, width), len(document.data))
    notes = grid.notes
    if b"pattern" not in banner and entries.usual_width == 3:
        stored = to_floats(entries.column(2), ".") != 0
        rows, columns = rows[stored], columns[stored]
        if not stored.all():
            notes += (f"An entry of 0 is no edge: {entries.where(~stored)}.",)
    rows, columns, ids = rows - first, columns - first, numbered_ids(first, height)
    if height != width:
        sides = (("row", ids), ("column", numbered_ids(first, width)))
        ids = pa.concat_arrays([pc.binary_join_element_wise(*side, ":") for side in sides])
        columns = columns + height
        notes += ("The matrix is not square: its rows and columns are nodes, as row:1, column:1.",)
    return Listing(
        form="Matrix Market",
        ids=ids,
        sources=rows,
        targets=columns,
        directed=b"general" in banner and height == width,
        notes=notes,
    )


def _split_size(grid: Grid) -> tuple[Grid, tuple[int, ...] | None]:
    """The entries, and the stated rows, columns and entries. That line may be a comment."""
    above = _SIZE.fullmatch(grid.comments[-1]) if grid.comments else None
    first = _SIZE.fullmatch(" ".join(grid.row(0)))
    if above and (not first or int(above[3]) == len(grid)):
        entries, stated = grid, above
    elif first:
        entries, stated = grid.select(slice(1, None)), first
    else:
        return grid, None
    size = tuple(map(int, stated.groups()))
    if size[2] != len(entries):
        raise InputError(
            f"{grid.name} states {size[2]:,} entries and has {len(entries):,}. It may be cut "
            "short: copy it again, or correct the size line."
        )
    return entries, size


def _indices(entries: Grid, column: int) -> IntArray:
    values = to_floats(entries.column(column), ".")
    wrong = ~((values >= 0) & (values == np.floor(values)) & (values < 2**53))
    if wrong.any():
        problem = "does not begin with a row and a column. Correct it, or put % before it."
        raise entries.bad_rows(wrong, problem)
    return values.astype(np.int64)
