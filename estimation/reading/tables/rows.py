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
            return blocks or _read_text(document, options)
        case "workbook":
            return split_workbook(document, options)
        case "json":
            return read_json(document, options)
        case "parquet" | "arrow":
            return read_parts([document], document.name)
        case "xml":
            raise InputError(f"{document.name} is XML or HTML, not a table. Save it as CSV.")


def _read_text(document: Document, options: TextOptions) -> Grid | Table:
    """A grid, or a table if each row has three cells and the second counts the third's items."""
    grid = split_text(document, options)
    top = grid.select(slice(_PROBED_ROWS))
    _refuse_multiline(top)
    if top.usual_width != 3 or grid.widths.max() > 3:
        return grid
    counts = pc.count_substring_regex(top.column(2), r"[^\s,;|\[\]]+").to_numpy()
    if counts.max() < 2 or (counts != to_floats(top.column(1), ".")).any():
        return grid
    return to_table(["id", "degree", "neighbors"], grid)


def _refuse_multiline(top: Grid) -> None:
    """Stop at lines of `node count`, each followed by that many lines of `neighbour {data}`."""
    is_link = matches(top.column(1), r"^\{")
    heads = np.flatnonzero(~is_link)
    if len(heads) and heads[0] == 0 and is_link.any():
        counts = [str(count) for count in np.diff(heads) - 1] or top.row(0)[1:]
        stated = top.select(heads[: len(counts)]).column(1).to_pylist()
        if stated == counts and all(count.isdigit() for count in counts):
            raise InputError(
                f"{top.name} is a multiline adjacency list of networkx, which is not read. "
                "Save it with write_edgelist."
            )


def to_table(names: list[str], body: Grid, *, open_ended: bool = False) -> Table:
    """The rows under these names. If `open_ended`, the last column takes the rest of each row."""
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
    numeric, spaced = matches(firsts, r"^\d+([.,]0+)?$"), matches(firsts, " ")
    unlike = (~numeric & (numeric.mean() > 0.5)) | (spaced & (spaced.mean() < 0.2))
    misfit = body.widths < min(width, 3) if open_ended else body.widths != width
    remark = _find_prose(body, unlike, misfit)
    for row in range(max(1, len(body) - _FOOTER_ROWS), len(body)):
        first = next(cell for cell in body.row(row) if cell)
        if not is_label(first) or not (unlike[row] or first.lower().startswith("total")):
            continue
        if unlike[row] or misfit[row] or first.endswith(":") or _sums_up(body, row):
            remark[row] = True
        else:
            body = body.noting(
                f"Took line {body.lines[row]}, {quoted(body.text(row))}, for data, since it is "
                "not the sum of the others. If it is a total, remove it."
            )
    return body.without_remarks(remark)


def _find_prose(body: Grid, unlike: BoolArray, misfit: BoolArray) -> BoolArray:
    """Which rows are prose, of those with an `unlike` first cell or a `misfit` width."""
    by_blanks, is_single = body.separator == BLANKS, body.widths == 1
    prose = np.zeros(len(body), np.bool_)
    suspect = misfit | unlike if by_blanks else misfit & (unlike | is_single)
    for row in np.flatnonzero(suspect).tolist():
        text = body.text(row)
        is_phrase = (by_blanks or is_single[row]) and unlike[row] and misfit[row] and " " in text
        prose[row] = is_prose(text) or is_phrase
    return prose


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
