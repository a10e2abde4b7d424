"""Tell from the values alone what the columns of a crawl without a header are."""

import re
from itertools import groupby
from statistics import median
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.wording import quoted
from estimation.reading.tables.cells.arrays import counts_up, matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.numbers import NUMBER, has_no_value
from estimation.reading.tables.edges import are_edges
from estimation.reading.tables.lists import (
    WEIGHTS,
    are_lists,
    returned_links,
    without_numbers,
    without_prose,
)

Shape = Literal["edge", "degree", "neighbors", "degree, neighbors", "count, neighbors"]
"""What follows the first cell of each row."""

_PROBED_ROWS = 20_000
_COMPARED_CELLS = 400_000
_LEADING_COLUMNS = 30
_PACKED_LIST = r"^[\[{(]|^[\w-]+([;| ][\w-]+)+$|^[\w-]+(, ?[\w-]+){2,}$"
_NETWORKX_EDGE_DATA = r"^\{(\}$|'.*':)"
_PRINTED_DICT = r"[^\s,]+[ ,]\{('[^']*'|\d+): "
_SAY_WHICH = (
    "Name the columns, as in --columns id,degree,age or --columns id,age,neighbors; or give "
    "--layout adjacency, counts or edges."
)


def guess_columns(body: Grid, is_walk: bool) -> Shape:
    """The one shape that fits. Raises InputError where none does, or several."""
    grid = body.select(slice(_PROBED_ROWS))
    if grid.widths.max() == 1:
        raise InputError(
            f"{grid.name} has one column: {quoted(grid.text(0))}. The correction needs each "
            "node's degree or neighbours in the same file. If they are there, give --separator. "
            "If this is one node's list, give the folder that has a file for each node."
        )
    if re.match(_PRINTED_DICT, grid.text(len(grid) // 2)):
        raise InputError(
            f"{grid.name} holds dicts as Python prints them: {quoted(grid.text(len(grid) // 2))}. "
            'Write each line with json.dumps, as {"id": 1, "neighbors": [2, 3]}.'
        )
    grid = without_prose(grid)
    if matches(grid.column(0), ".:$").mean() > 0.9 or matches(grid.column(1), "^(:|->)$").all():
        return "neighbors"
    if matches(grid.column(2), _NETWORKX_EDGE_DATA).all():
        return "edge"
    if grid.widths.max() <= 2 or (grid.widths == 2).mean() > 0.97:
        return _of_two_columns(grid)
    if (bare := without_numbers(grid.column(0), grid.tails(1))) and bare[1] == WEIGHTS:
        return "neighbors"
    _refuse_attributes(grid)
    return _of_many_columns(grid, is_walk)


def _of_two_columns(grid: Grid) -> Shape:
    ids, seconds = grid.column(0), grid.column(1)
    if are_edges(ids, seconds):
        return "edge"
    if matches(seconds, _PACKED_LIST).mean() > 0.2 or are_lists(ids, seconds):
        return "neighbors"
    # A column of parents names earlier rows.
    earlier = pc.index_in(seconds, ids).fill_null(len(ids)).to_numpy() < np.arange(len(ids))
    if counts_up(ids[:200]):
        # Degrees repeat. Values that do not are the nodes, after the numbers of their rows.
        other = len(ids) > 50 and len(seconds.unique()) > 0.9 * len(ids)
    else:
        other = len(ids) > 20 and (earlier.mean() > 0.95 or _are_depths(seconds.to_pylist()))
    other |= matches(seconds, r"\d{3},\d{3}").mean() > 0.2
    if (matches(seconds, NUMBER) | has_no_value(seconds)).mean() > 0.6 and not other:
        return "degree"
    raise InputError(
        f"{grid.name} has no header, and its second column holds neither degrees nor all of a "
        f"node's links: {quoted(grid.text(0))}. {_SAY_WHICH}"
    )


def _are_depths(values: list[str]) -> bool:
    levels = [value for value, _ in groupby(values)]
    return levels[0] == "0" and counts_up(levels)


def _refuse_attributes(grid: Grid) -> None:
    """Stop if cells that are plainly not ids come before the lists. A count may come first."""
    numeric_ids = matches(grid.column(0), NUMBER).mean()
    unlike = []
    for index in range(1, _LEADING_COLUMNS):
        cells = grid.select(grid.widths > index).column(index)
        if len(cells) < len(grid) / 2:
            break
        numeric = matches(cells, r"^-?\d+([.,]\d+)?,?$").mean()
        fractional = matches(cells, r"^-?\d+\.\d*[1-9]$").mean() > 0.3
        packed = matches(cells, r"^[\[{(]|,$|^\d+([ ;|,]\d+){2}|^\d+[ ;|]\d+$").mean() > 0.3
        counted = numeric > 0.9 and numeric_ids < 0.1 and index > 1
        if fractional or counted or (numeric < 0.1 and numeric_ids > 0.9 and not packed):
            unlike.append(index + 1)
    if unlike:
        raise InputError(
            f"{grid.name} has no header, and column {unlike[0]} does not hold ids: "
            f"{quoted(grid.text(0))}. {_advice(grid, unlike[-1] + 1)}"
        )


def _advice(grid: Grid, after: int) -> str:
    """The readings that the values allow, each with its option. Lists may begin at `after`."""
    ids, offers = grid.column(0), []
    is_table = (grid.widths == grid.usual_width).mean() > 0.97
    if is_table and are_edges(ids, grid.column(1)):
        offers.append("If each line is an edge, give --layout edges.")
    if after <= grid.widths.max() and (not is_table or are_lists(ids, grid.column(after - 1))):
        offers.append(
            f"If the neighbours begin in column {after}, give --neighbors-column {after}."
        )
    elif not offers:
        whole = [
            index + 1
            for index in range(1, min(grid.usual_width, _LEADING_COLUMNS))
            if matches(grid.column(index), r"^\d+$").mean() > 0.9
        ]
        offers += [f"If column {n} has the degrees, give --degree-column {n}." for n in whole[:3]]
    return " ".join([*offers, "Or name the columns, as in --columns id,degree,age."])


def _of_many_columns(grid: Grid, is_walk: bool) -> Shape:
    count = max(50, int(np.searchsorted(np.cumsum(grid.widths), _COMPARED_CELLS)))
    rows = [_items(grid.row(index)) for index in range(min(len(grid), count))]
    rows = [row for row in rows if len(row) > 1]
    lists = {row[0]: set(row[1:]) for row in rows}
    second = _Returns([(row[0], row[1]) for row in rows], lists)
    later = _Returns([(row[0], other) for row in rows for other in row[2:]], lists)
    if (grid.widths == grid.usual_width).mean() > 0.97:
        # Every node has as many neighbours as every other, or this is a table.
        if min(second.returned, later.returned) >= 2 and min(second.share, later.share) > 0.9:
            return "neighbors"
        raise InputError(
            f"{grid.name} has no header: {quoted(grid.text(0))}. {_advice(grid, 2)} If each line "
            "is a node and its neighbours, give --layout adjacency."
        )
    lengths = [(int(row[1]), len(row) - 2) for row in rows if re.fullmatch("[0-9]{1,9}", row[1])]
    numbers = [stated for stated, _ in lengths]
    if len(numbers) <= 0.9 * len(rows):
        return "neighbors"
    if sum(stated == found for stated, found in lengths) > 0.9 * len(rows):
        return "degree, neighbors"
    if second.returned and second.share >= 0.9 * later.share and second.rate >= 0.3 * later.rate:
        return "neighbors"
    numeric_ids = matches(grid.column(0), NUMBER).mean() > 0.5
    small = median(numbers) <= 20 and len(set(numbers)) < 0.8 * len(numbers)
    if numeric_ids and not small and (later.share < 0.9 or not later.returned):
        # Directed lists return few links from any column.
        return "neighbors"
    maybe_degrees = all(stated >= found for stated, found in lengths)
    if is_walk and not maybe_degrees and (small or not numeric_ids or later.returned > 20):
        return "count, neighbors"
    raise InputError(
        f"{grid.name} has no header, and its second column may be a count and not a neighbour: "
        f"{quoted(grid.text(0))}. {_SAY_WHICH}"
    )


def _items(cells: list[str]) -> list[str]:
    return [re.sub(r"\.0+$", "", item) for cell in cells if (item := cell.strip("[](){},'"))]


class _Returns:
    """How many of these links the node at the other end lists as well."""

    def __init__(self, links: list[tuple[str, str]], lists: dict[str, set[str]]) -> None:
        answers = returned_links(links, lists)
        self.returned = sum(answers)
        self.share = self.returned / max(len(answers), 1)
        """Of the links to nodes that have a list."""
        self.rate = self.returned / max(len(links), 1)
        """Of all the links."""
