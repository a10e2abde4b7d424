"""The rows of any tabular file, and the step from a grid with a header to a table."""

import numpy as np
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import check_shape
from estimation.reading.files.options import BLANKS, TextOptions
from estimation.reading.files.wording import quoted
from estimation.reading.tables.blocks import read_blocks
from estimation.reading.tables.cells.arrays import matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.numbers import to_floats
from estimation.reading.tables.cells.prose import is_label, is_prose
from estimation.reading.tables.cells.splitting import split_text
from estimation.reading.tables.frames import read_parts
from estimation.reading.tables.records import read_json
from estimation.reading.tables.table import Table
from estimation.reading.tables.workbook import split_workbook

_PROBED_ROWS = 5000
_FOOTER_ROWS = 5


def read_rows(document: Document, options: TextOptions) -> Grid | Table:
    """A table where the format names the columns, and a grid where a header must be found."""
    match document.kind:
        case "text":
            blocks = None if options.separator else read_blocks(document)
            return blocks or _if_counted(_unless_multiline(split_text(document, options)))
        case "workbook":
            return split_workbook(document, options)
        case "json":
            return read_json(document, options)
        case "parquet" | "arrow":
            return read_parts([document], document.name)
        case "xml":
            raise InputError(f"{document.name} is XML or HTML, not a table. Save it as CSV.")


def _if_counted(grid: Grid) -> Grid | Table:
    """Three cells need no header if the second counts the items of the third."""
    top = grid.select(slice(_PROBED_ROWS))
    if top.usual_width != 3 or grid.widths.max() > 3:
        return grid
    counts = pc.count_substring_regex(top.column(2), r"[^\s,;|\[\]]+").to_numpy()
    if counts.max() < 2 or (counts != to_floats(top.column(1), ".")).any():
        return grid
    return to_table(["id", "degree", "neighbors"], grid)


def _unless_multiline(grid: Grid) -> Grid:
    """Refuse lines of `node count`, each followed by that many lines of `neighbour {data}`."""
    top = grid.select(slice(_PROBED_ROWS))
    is_link = matches(top.column(1), r"^\{")
    heads = np.flatnonzero(~is_link)
    if len(heads) and heads[0] == 0 and is_link.any():
        counts = [str(count) for count in np.diff(heads) - 1] or top.row(0)[1:]
        stated = top.select(heads[: len(counts)]).column(1).to_pylist()
        if stated == counts and all(count.isdigit() for count in counts):
            raise InputError(
                f"{grid.name} is a multiline adjacency list of networkx, which is not read. "
                "Save it with write_edgelist."
            )
    return grid


def to_table(names: list[str], body: Grid, *, open_ended: bool = False) -> Table:
    """With `open_ended`, the last column is a list that takes the rest of each row."""
    check_shape(body.name, len(body), len(names))
    body = _without_remarks(body, len(names), open_ended)
    columns = [body.column(index) for index in range(len(names))]
    if open_ended and len(body) and body.widths.max() > len(names):
        columns[-1] = body.tails(len(names) - 1)
    elif not open_ended:
        _check_widths(body, len(names))
    return Table(
        name=body.name,
        names=names,
        columns=columns,
        lines=body.lines,
        unit="line" if body.separator else "row",
        separator=body.separator,
        notes=body.notes,
    )


def _without_remarks(body: Grid, width: int, open_ended: bool) -> Grid:
    """Drop lines of prose among the rows, and a row of totals below them."""
    if not len(body):
        return body
    firsts = body.column(0)
    numeric = matches(firsts, r"^\d+([.,]0+)?$")
    unlike: BoolArray = ~numeric if numeric.mean() > 0.5 else np.zeros(len(body), np.bool_)
    spaced = matches(firsts, " ")
    unlike |= spaced & (spaced.mean() < 0.2)
    misfit = body.widths < min(width, 3) if open_ended else body.widths != width
    remark = np.zeros(len(body), np.bool_)
    suspect = (
        misfit | unlike if body.separator == BLANKS else misfit & (unlike | (body.widths == 1))
    )
    for row in np.flatnonzero(suspect).tolist():
        text = body.text(row)
        if body.separator == BLANKS or body.widths[row] == 1:
            remark[row] = is_prose(text) or (unlike[row] and " " in text and misfit[row])
        else:
            remark[row] = unlike[row] and is_prose(text)
    for row in range(max(1, len(body) - _FOOTER_ROWS), len(body)):
        first = next(cell for cell in body.row(row) if cell)
        if is_label(first) and not unlike[row] and first.lower().startswith("total"):
            if not (misfit[row] or first.endswith(":") or _sums_up(body, row)):
                body = body.noting(
                    f"Took line {body.lines[row]}, {quoted(body.text(row))}, for data, since it is "
                    "not the sum of the others. If it is a total, remove it."
                )
                continue
            remark[row] = True
        remark[row] |= is_label(first) and unlike[row]
    return body.without_remarks(remark)


def _sums_up(body: Grid, row: int) -> bool:
    """Whether a row holds the sum of a column above it, or their number."""
    columns = (to_floats(body.column(i), ".") for i in range(1, min(body.widths[row], 20)))
    return any(np.isclose(c[row], [np.nansum(c[:row]), row], rtol=1e-6).any() for c in columns)


def _check_widths(body: Grid, width: int) -> None:
    if not body.separator:
        return
    wrong = body.widths > width
    if body.separator == BLANKS:
        wrong |= body.widths < width
    elif wrong.any():
        # Past an empty cell stands a note in the margin, not a value that slipped.
        wrong &= ~matches(body.column(width), "^$")
    if wrong.any():
        raise body.bad_rows(
            wrong,
            f"has {counted(int(body.widths[wrong][0]), 'cell')} where {width} columns are named, "
            "so its values may be in the wrong ones. Quote cells that hold the separator, write NA "
            "for an empty one, and name every column.",
        )
