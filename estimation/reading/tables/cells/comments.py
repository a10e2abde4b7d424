"""Tell comments from rows whose first id begins with `#`, `%` or `//`, as hashtags and URLs do."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.reading.files.options import BLANKS
from estimation.reading.files.wording import numbered, quoted
from estimation.reading.tables.cells.arrays import flags, is_in, matches
from estimation.reading.tables.cells.grid import KEEP_THEM
from estimation.reading.tables.cells.numbers import NUMBER
from estimation.reading.tables.cells.separators import find_separator, probe

_MARKS = ("#", "%", "//")
_SPREADSHEET_ERROR = r"^#(N/A|[A-Z/0]+[!?])"
_SET_OFF = r"^(#+|%+|//+)(\s|$)|^[#%/=*-]+$|^#!|^%%"
"""As a comment begins, and hardly an id."""
_WHOLE = r"^-?\d+([.,]0+)?:?$"


def find_comments(
    lines: pa.Array, filled: BoolArray, separator: str | None, odd_lines: str | None
) -> tuple[BoolArray, tuple[str, ...]]:
    """Which lines are comments, and notes on those that could be either."""
    marked: BoolArray = np.logical_or.reduce([flags(pc.starts_with(lines, m)) for m in _MARKS])
    places = np.flatnonzero(marked)
    marked[places[matches(lines.take(places), _SPREADSHEET_ERROR)]] = False
    places, plain = places[marked[places]], np.flatnonzero(filled & ~marked)
    texts = lines.take(places)
    among = places > (plain[0] if len(plain) else len(lines))
    set_off = matches(texts, _SET_OFF)
    if not (among | ~set_off).any():
        return marked, ()
    rows = np.union1d(plain, places[~set_off]) if len(plain) < 2 else plain
    separator = separator or find_separator(probe(lines, rows))
    fits, certain, likely = _evidence(lines, places, rows, plain, separator, among, set_off)
    is_data = fits & (certain | (likely & (odd_lines != "skip")))
    doubtful = fits & ~is_data & (among | ~set_off)
    if odd_lines == "keep":
        is_data, doubtful = is_data | doubtful, doubtful & False
    marked[places[is_data]] = False
    guesses = {
        "Skipped {} as comments: {}. " + KEEP_THEM: doubtful,
        "Skipped {}, comments among the rows: {}.": among & ~is_data & ~doubtful,
        "Took {} for data: {}. If those are comments, give --odd-lines skip.": (
            is_data & ~certain & (odd_lines is None)
        ),
    }
    return marked, tuple(
        note.format(numbered(places[found] + 1), quoted(texts[int(found.argmax())]))
        for note, found in guesses.items()
        if found.any()
    )


def _evidence(
    lines: pa.Array,
    places: IntArray,
    rows: IntArray,
    plain: IntArray,
    separator: str,
    among: BoolArray,
    set_off: BoolArray,
) -> tuple[BoolArray, BoolArray, BoolArray]:
    """For each marked line: whether it has a row's shape, is surely one, and is likely one."""
    texts = lines.take(places)
    own, others = _cells(texts, separator), _cells(lines.take(plain), separator)
    widths, usual = (
        pc.list_value_length(c).to_numpy()
        for c in (own, _cells(lines.take(rows[-2000:]), separator))
    )
    is_ragged = len(np.unique(usual)) > 2
    fits = np.isin(widths, usual) | is_ragged
    firsts, lasts = pc.list_element(own, 0), own.values.take(own.offsets.to_numpy()[1:] - 1)
    seconds = own.values.take(own.offsets.to_numpy()[:-1] + (widths > 1))
    known = others.flatten()
    # A comment at the end of a row sets its mark apart too, so that one proves nothing.
    is_named = is_in(firsts, known) & ~(set_off & (separator == BLANKS))
    inner = pc.list_slice(own.filter(~set_off), 1).flatten()
    has_such_ids = matches(pa.concat_arrays([known, inner]), r"^[#%][^\s#%]|^//\w").any()
    heads = pc.list_element(others, 0)
    if len(plain) and matches(heads, _WHOLE).mean() > 0.5:
        return fits, is_named, np.zeros(len(places), np.bool_)
    hashtags = ~set_off & (has_such_ids or len(plain) < 2)
    hashtags &= ~matches(texts, r"^\S+( +\pL+){3}") | (separator != BLANKS) & (widths > 1)
    ends = others.values.take(others.offsets.to_numpy()[1:] - 1)
    counts = len(plain) > 0 and matches(ends, NUMBER).mean() > 0.5
    linked = (widths > 1) & (is_in(seconds, known) | (matches(lasts, NUMBER) & counts))
    # A row that was commented out begins with a node once its mark is gone.
    disabled = is_in(pc.utf8_ltrim(firsts, "#%/ "), known)
    if separator == BLANKS:
        is_title = ~among & matches(texts, r"^[#%/]+\pL+:?\s")
        likely = linked & ~disabled & ~is_title & (~set_off | among & ~matches(texts, "^#"))
    else:
        likely = np.where(
            among, ~set_off & (widths > 1) | linked & ~disabled, ~set_off & linked & ~disabled
        )
    return fits | hashtags, is_named | hashtags, likely


def _cells(lines: pa.Array, separator: str) -> pa.Array:
    if flags(pc.match_substring(lines, '"')).any():
        mark = r"\s" if separator == BLANKS else re.escape(separator)
        lines = pc.replace_substring_regex(lines, rf'"[^"]*{mark}[^"]*"', "_")
    if separator == BLANKS:
        return pc.utf8_split_whitespace(lines)
    cells = pc.split_pattern(lines, separator)
    return pa.ListArray.from_arrays(cells.offsets, pc.utf8_trim(cells.values, ' "'))
