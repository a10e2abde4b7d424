"""Find a grid's header, if it has one, below any title."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from string import digits

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.reading.files.options import BLANKS, Column
from estimation.reading.files.wording import quoted
from estimation.reading.tables.cells.arrays import counts_up, equals, is_in, matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.names import EDGE_ENDS, KNOWN_NAMES, name_key, named_ends
from estimation.reading.tables.cells.numbers import NO_VALUE, NUMBER, has_no_value
from estimation.reading.tables.cells.prose import is_prose

_TOP_ROWS = 50
_MOST_DETAILS = 12
"""Rows such as `Seed,42` that may stand above a header."""
_PROBED_ROWS = 2000
_PROBED_COLUMNS = 12


def split_header(grid: Grid, header: bool | None, chosen: Iterable[Column | None] = ()) -> Grid:
    """The rows below the header, with its names. All the rows if there is none.

    `chosen` are the columns that the user named, which mark the header like the usual names.
    """
    if header is False:
        return grid
    known = KNOWN_NAMES | {name_key(name) for name in chosen if isinstance(name, str)}
    known = frozenset(name for name in known if name and not name.isdigit())
    probe = grid.select(slice(_PROBED_ROWS))
    index = _find_header(probe, known, is_demanded=bool(header))
    if index is None:
        return replace(grid, header=_commented_names(grid, known)).noting(*_first_row_notes(probe))
    names, body = grid.row(index), grid.select(slice(index + 1, None))
    if index:
        body = body.noting(
            f"Skipped {grid.where(slice(index))} above the header: {quoted(grid.text(0))}. "
            "If those are data, give --no-header."
        )
    body = _without_repeats(body, names)
    if len(body) and _has_row_names(body, len(names)):
        names = ["", *names]
    return replace(body, header=names, header_line=int(grid.lines[index]))


def _find_header(grid: Grid, known: frozenset[str], *, is_demanded: bool) -> int | None:
    """The row of the header, by the first sign that shows it."""
    if (index := _by_names(grid, known)) is not None or (index := _by_types(grid)) is not None:
        return index
    is_underlined = len(grid) > 2 and len(grid.row(1)) > 1 and _is_rule(grid.text(1))
    if is_underlined and grid.widths[0] == grid.widths[1] == grid.usual_width:
        return 0
    if is_demanded:
        return int(np.argmax(grid.widths >= min(2, grid.usual_width)))
    if _may_be_numbered_header(grid) and len(grid) > _TOP_ROWS:
        return None if any(_recurs(grid, 0, cell) for cell in "01") else 0
    return None


def _first_row_notes(grid: Grid) -> Iterator[str]:
    """Notes on a first row that was taken for data, though it looks like a header."""
    taken = f"Took {grid.where([0])}, {quoted(grid.text(0))}, for data"
    if _may_be_numbered_header(grid):
        yield (
            f"{taken}. If it is the header that pandas gives to columns without names, give "
            "--header."
        )
    if named_ends(grid.row(0, 2)) and _is_like_the_ids(grid, 0):
        yield f"{taken}, since the ids below are like it. If it is the header, give --header."


def _is_rule(text: str) -> bool:
    return re.fullmatch(r"[-=+|:,;\s]+", text) is not None


def _is_like_the_ids(grid: Grid, index: int) -> bool:
    """Whether a row such as `user1 user2` is of a kind with the ids in the other rows."""
    row = grid.row(index, 200)
    stem = row[0].rstrip(digits)
    is_pair = len(row) > 1 and stem and stem not in row[:2] and row[1].rstrip(digits) == stem
    if not is_pair or any(name_key(c) in KNOWN_NAMES and not c[-1].isdigit() for c in row[2:]):
        return False
    copies = equals(grid.column(0), row[0]) & equals(grid.column(1), row[1])
    others = grid.select(~copies)
    stems = pc.utf8_rtrim(others.ends(), digits)
    alike = equals(stems, stem).sum() > len(stems) / 5
    return bool(alike) or any(are_ends(others, [cell]) for cell in row[:2])


def _may_be_numbered_header(grid: Grid) -> bool:
    numbers = [str(place) for place in range(max(grid.usual_width, 2))]
    return len(grid) > 1 and grid.separator in (",", ";", "") and grid.row(0) == numbers


def _by_names(grid: Grid, known: frozenset[str]) -> int | None:
    """Of the rows above the data, the one that most looks like the usual names."""
    scores: dict[int, float] = {}
    full_rows = 0
    for index in range(min(len(grid), _TOP_ROWS)):
        row = grid.row(index, 200)
        if _is_like_the_ids(grid, index):
            break
        if not index and len(row[0]) > 2 and tuple(map(name_key, row[:2])) in EDGE_ENDS:
            return 0
        hits = [place for place, cell in enumerate(row) if name_key(cell) in known]
        caption = _is_caption(grid, index)
        full = len(row) >= min(grid.usual_width, 2) and not caption
        fits = len(row) == grid.usual_width
        numbers = [bool(re.match(NUMBER, cell)) for cell in row[:2]]
        # In a graph of words, `user` and `target` are nodes like any other.
        is_linked = (fits or len(row) > 1) and all(c and _recurs(grid, index, c) for c in row[:2])
        if full_rows > _MOST_DETAILS or (fits and all(numbers)) or is_linked:
            break
        plausible = len(hits) >= 2 or (len(hits) == 1 and full and not full_rows)
        full_rows += full
        if not plausible or any(numbers) or (caption and len(hits) < len(row) / 2):
            continue
        # One usual name is enough only if it is no node. In a pair, the other must be none either.
        telling = row if len(row) == 2 else [row[hits[0]]]
        if len(hits) > 1 or not any(_recurs(grid, index, cell) for cell in telling):
            scores[index] = fits + len(hits) / len(row)
    return max(scores, key=scores.__getitem__, default=None)


def _is_caption(grid: Grid, index: int) -> bool:
    """Whether a row is a sentence that the separator happened to cut."""
    return grid.widths[index] != grid.usual_width and is_prose(grid.text(index))


def _recurs(grid: Grid, index: int, value: str) -> bool:
    """Whether a value stands in a later row that is not a copy of this one."""
    later = grid.select(slice(index + 1, None))
    found = np.zeros(len(later), np.bool_)
    for column in range(min(int(grid.widths.max()), _PROBED_COLUMNS)):
        found |= equals(later.column(column), value)
    row = grid.row(index)
    others = (later.row(int(place)) for place in np.flatnonzero(found)[:_TOP_ROWS])
    return any(other != row and not set(map(name_key, other)) <= KNOWN_NAMES for other in others)


def _by_types(grid: Grid) -> int | None:
    """The last row at the top that has words where the rows below have numbers."""
    if len(grid) < 2:
        return None
    if _heads_an_index(grid):
        return 0
    width = min(grid.usual_width, _PROBED_COLUMNS)
    columns = [grid.column(index) for index in range(width)]
    number = np.array([matches(column, NUMBER) for column in columns])
    word = ~number & ~np.array([has_no_value(column) for column in columns])
    lower = slice(min(len(grid) // 2, _TOP_ROWS), None)
    numeric = number[:, lower].sum(axis=1) > 4 * word[:, lower].sum(axis=1)
    if not numeric.any():
        return None
    wordy = word[numeric].any(axis=0)
    is_data = ~wordy & number[numeric].any(axis=0) & (grid.widths >= min(width, 2))
    index = int(is_data.argmax()) - 1
    while index > 0 and _is_rule(grid.text(index)):
        index -= 1
    if not 0 <= index < _TOP_ROWS or not word[numeric, index].all():
        return None
    row = grid.row(index)
    if not grid.usual_width - 1 <= len(row) <= grid.widths[index + 1 :].max() or len(row) < 2:
        return None
    if len(row) != grid.usual_width and not _has_row_names(grid.select(lower), len(row)):
        return None
    named = (cell for cell in row[:2] if cell.lower() not in NO_VALUE)
    return None if any(_recurs(grid, index, cell) for cell in named) else index


def _heads_an_index(grid: Grid) -> bool:
    """Whether the first row is a header of R or pandas, which leave the row numbers unnamed."""
    # pandas numbers the other columns if they have no names.
    is_numbered = grid.row(0) == ["", *map(str, range(grid.usual_width - 1))]
    return is_numbered or (
        len(grid) > 3 and not grid.row(0)[0] and counts_up(grid.column(0)[1:200])
    )


def _commented_names(grid: Grid, known: frozenset[str]) -> list[str] | None:
    """The names of a header that is written as a comment, as in `# FromNodeId ToNodeId`."""
    for comment in reversed(grid.comments[-3:]):
        text = comment.lstrip("#%/ \t")
        for mark in (grid.separator if grid.separator != BLANKS else None, None):
            names = [name.strip(' "') for name in text.split(mark)]
            hits = sum(name_key(name) in known for name in names)
            if hits >= max(2, len(names) / 2) and len(names) <= grid.widths.max():
                return None if is_prose(text) and hits < len(names) - 1 else names
    return None


def _without_repeats(body: Grid, names: list[str]) -> Grid:
    """Drop the header where it comes again, as in files that were joined, and rules under it."""
    last = len(names) - 1
    again = (body.widths == len(names)) & equals(body.column(last), names[last])
    if again.any():
        again &= equals(body.column(0), names[0])
    if again.any() and body.odd_lines != "skip" and are_ends(body.select(~again), names[:2]):
        kept = f"Took {body.where(again)} for data, since other rows have those nodes."
        return body.noting(f"{kept} If it is the header again, give --odd-lines skip.")
    if len(body) and re.fullmatch(r"[-=+|:,;\s]{3,}", body.text(0)):
        again[0] = True
    if not again.any():
        return body
    return body.select(~again).noting(f"Skipped more headers: {body.where(again)}.")


def are_ends(body: Grid, cells: list[str]) -> bool:
    """Whether all these values stand in the first two columns."""
    return bool(is_in(pa.array(cells), body.ends()).all())


def _has_row_names(body: Grid, named: int) -> bool:
    """Whether each row begins with its number and the header has no cell for that, as in R."""
    return bool((body.widths == named + 1).all()) and counts_up(body.column(0)[:200])
