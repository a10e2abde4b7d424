"""Split delimited text into a grid, leaving out comments and blank lines."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.options import BLANKS, TextOptions
from estimation.reading.files.wording import numbered, quoted
from estimation.reading.tables.cells.arrays import is_in, lengths_of, matches, to_mask
from estimation.reading.tables.cells.grid import KEEP_THEM, Grid
from estimation.reading.tables.cells.numbers import NUMBER
from estimation.reading.tables.cells.separators import find_separator

_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_BLANK_CHARACTERS = " \t\n\v\f\u00a0\u2009\u200b\u202f\u3000"
_MARKS = ("#", "%", "//")
_SPREADSHEET_ERROR = r"^#(N/A|[A-Z/0]+[!?])"
_SET_OFF = r"^(#+|%+|//+)(\s|$)|^[#%/=*-]+$|^#!|^%%"
"""As a comment begins, and hardly an id."""
_WHOLE = r"^-?\d+([.,]0+)?:?$"


def split_lines(data: bytes) -> pa.Array:
    """The lines of UTF-8 text, each with its line end, without copying the text."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    offsets = np.concatenate([[0], ends, [len(data)]]).astype(np.int32)
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def line_start(data: bytes, index: int) -> int:
    """Where the line of this index, from 0, begins."""
    place = 0
    for _ in range(index):
        place = data.index(b"\n", place) + 1
    return place


def trim(texts: pa.Array) -> pa.Array:
    text = texts.buffers()[2]
    if text is None or np.frombuffer(text, np.uint8).max(initial=0) < 128:
        return pc.ascii_trim_whitespace(texts)
    return pc.utf8_trim(texts, _BLANK_CHARACTERS)


def _take(lines: pa.Array, kept: IntArray) -> pa.Array:
    """These lines, without a copy if they stand in one piece, as they usually do."""
    if kept[-1] - kept[0] == len(kept) - 1:
        return lines.slice(kept[0], len(kept))
    return lines.take(kept)


def split_text(document: Document, options: TextOptions) -> Grid:
    whole = split_lines(document.data)
    trimmed = trim(whole)
    filled = to_mask(pc.not_equal(trimmed, ""))
    first, separator = int(filled.argmax()), options.separator
    if hint := _EXCEL_HINT.fullmatch(whole[first].as_py().rstrip("\n")):
        separator, filled[first] = separator or hint[1], False
    comment, comment_notes = _find_comments(trimmed, filled, separator, options.odd_lines)
    kept = np.flatnonzero(filled & ~comment)
    if not len(kept):
        raise InputError(f"{document.name} holds no data, only comments or blank rows.")
    separator = separator or find_separator(trimmed, kept)
    below = document.data[line_start(document.data, int(kept[0])) :]
    padded = separator == "\t" and (b" " in below or b"\t\t" in below)
    mark = BLANKS if padded and _tabs_are_padding(_take(whole, kept)) else separator
    rows = _split_plain(_take(trimmed if mark == BLANKS else whole, kept), mark, b"#" in below)
    if b'"' in document.data and (rows := _without_plain_quotes(rows)) is None:
        rows, kept = _split_quoted(document, filled & ~comment, mark)
    above = trimmed.slice(0, kept[0]).filter(comment[: kept[0]])
    return Grid.from_rows(
        rows,
        kept + 1,
        name=document.name,
        separator=separator,
        comments=tuple(above[:1000].to_pylist()),
        odd_lines=options.odd_lines,
        notes=document.notes + comment_notes,
    )


def _tabs_are_padding(lines: pa.Array) -> bool:
    """Whether tabs only line cells up, so that a space parts them just as well."""
    tabbed = to_mask(pc.match_substring(lines, "\t"))
    if tabbed.all() and not to_mask(pc.match_substring(lines, "\t\t")).all():
        return False
    if matches(lines.filter(tabbed), r"[^\s] +[^\s]|^ *\t").any():
        return False
    # With a gap in some rows only, a run of tabs holds an empty cell.
    gaps = matches(lines.filter(tabbed), r"\t *\t *\S")
    return bool(gaps.all() or not gaps.any())


def _split_plain(lines: pa.Array, separator: str, has_hashes: bool) -> pa.Array:
    if separator == BLANKS:
        if has_hashes:
            lines = pc.replace_substring_regex(lines, r'^([^"]*?)\s+#+(\s.*)?$', r"\1")
            lines = pc.replace_substring_regex(lines, r"^(\d+\s+\d[\d\s.]*?)\s*#.*", r"\1")
        return pc.utf8_split_whitespace(lines)
    rows = pc.split_pattern(lines, separator)
    return pa.ListArray.from_arrays(rows.offsets, trim(rows.values))


def _without_plain_quotes(rows: pa.Array) -> pa.Array | None:
    """Unquote whole cells; None if some quotes hold a separator, a quote or a line end."""
    cells = rows.values
    opens = to_mask(pc.starts_with(cells, '"'))
    if not matches(cells.filter(opens), r'^"[^"]*"$').all():
        return None
    bare = pc.if_else(opens, trim(pc.utf8_trim(cells, '"')), cells)
    return pa.ListArray.from_arrays(rows.offsets, bare)


def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Matches one cell. Its groups are a quoted text, or a bare one, and any line end after it."""
    mark = r" \t" if separator == BLANKS else re.escape(separator)
    pad = "[ \u00a0]*+" if separator == "\t" else "[ \t\u00a0]*+"
    end = r"[ \t]*+(\n)|[ \t]++" if separator == BLANKS else rf"{pad}(?:(\n)|{mark})"
    # In a tab-separated file a lone quote is text, and must not swallow the lines below it.
    inner = r'[^"\t]++' if separator == "\t" else r'[^"\n]++' if separator == BLANKS else r'[^"]++'
    if separator == "\t":
        inner += r'|\t(?=[^"\n]*+")'
    return re.compile(rf'{pad}(?:"((?:{inner}|"")*+)"|([^{mark}\n]*+))(?:{end})')


def _split_quoted(
    document: Document, wanted: BoolArray, separator: str
) -> tuple[pa.Array, IntArray]:
    """The rows and their first lines. The csv module would refuse a space after a closing quote."""
    cell, text = _cell_pattern(separator), document.data.decode() + "\n"
    rows: list[list[str]] = []
    firsts: list[int] = []
    place = line = 0
    while line < len(wanted):
        begin = place
        if wanted[line]:
            row: list[str] = []
            for found in cell.finditer(text, place):
                content, bare, last = found.groups()
                if bare and bare[0] == '"' and bare.count('"') == 1 and separator in ",;":
                    raise InputError(
                        f"{document.name}, line {line + 1}: a quote opens and never closes. "
                        "Close it, or check whether the file is cut short."
                    )
                row.append(content.replace('""', '"') if bare is None else bare)
                if last:
                    place = found.end()
                    break
            rows.append(row)
            firsts.append(line)
        else:
            place = text.index("\n", place) + 1
        line += text.count("\n", begin, place)
    lists = pa.array(rows, pa.list_(pa.string()))
    return pa.ListArray.from_arrays(lists.offsets, trim(lists.values)), np.array(firsts)


def _find_comments(
    lines: pa.Array, filled: BoolArray, separator: str | None, odd_lines: str | None
) -> tuple[BoolArray, tuple[str, ...]]:
    """Which lines are comments, and notes on those that could be either."""
    # A row's first id may begin with a comment's mark too, as hashtags and URLs do.
    marked: BoolArray = np.logical_or.reduce([to_mask(pc.starts_with(lines, m)) for m in _MARKS])
    places = np.flatnonzero(marked)
    marked[places[matches(lines.take(places), _SPREADSHEET_ERROR)]] = False
    places, plain = places[marked[places]], np.flatnonzero(filled & ~marked)
    texts = lines.take(places)
    among = places > (plain[0] if len(plain) else len(lines))
    set_off = matches(texts, _SET_OFF)
    if not (among | ~set_off).any():
        return marked, ()
    rows = np.union1d(plain, places[~set_off]) if len(plain) < 2 else plain
    separator = separator or find_separator(lines, rows)
    widths = lengths_of(_cells(lines.take(rows[-2000:]), separator))
    fits, certain, likely = _evidence(texts, lines.take(plain), widths, separator, among)
    is_data = fits & (certain | (likely & (odd_lines != "skip")))
    unclear = fits & ~is_data & (among | ~set_off)
    if odd_lines == "keep":
        is_data, unclear = is_data | unclear, np.zeros_like(unclear)
    marked[places[is_data]] = False
    guesses = {
        "Skipped {} as comments: {}. " + KEEP_THEM: unclear,
        "Skipped {}, comments among the rows: {}.": among & ~is_data & ~unclear,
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
    marked: pa.Array, plain: pa.Array, usual_widths: IntArray, separator: str, among: BoolArray
) -> tuple[BoolArray, BoolArray, BoolArray]:
    """For each marked line: whether it has a row's shape, is surely one, and is likely one."""
    own, others = _cells(marked, separator), _cells(plain, separator)
    widths, set_off = lengths_of(own), matches(marked, _SET_OFF)
    fits = np.isin(widths, usual_widths) | (len(np.unique(usual_widths)) > 2)
    # A comment at the end of a row sets its mark apart too, so that one proves nothing.
    is_named = is_in(pc.list_element(own, 0), others.flatten()) & ~(set_off & (separator == BLANKS))
    if len(plain) and matches(pc.list_element(others, 0), _WHOLE).mean() > 0.5:
        return fits, is_named, np.zeros(len(marked), np.bool_)
    ids = pa.concat_arrays([others.flatten(), pc.list_slice(own.filter(~set_off), 1).flatten()])
    hashtags = ~set_off & (matches(ids, r"^[#%][^\s#%]|^//\w").any() or len(plain) < 2)
    hashtags &= ~matches(marked, r"^\S+( +\pL+){3}") | (separator != BLANKS) & (widths > 1)
    linked = _goes_on_like_a_row(own, others)
    if separator == BLANKS:
        is_title = ~among & matches(marked, r"^[#%/]+\pL+:?\s")
        likely = linked & ~is_title & (~set_off | among & ~matches(marked, "^#"))
    else:
        likely = np.where(among, ~set_off & (widths > 1) | linked, ~set_off & linked)
    return fits | hashtags, is_named | hashtags, likely


def _goes_on_like_a_row(marked: pa.Array, plain: pa.Array) -> BoolArray:
    """For each marked row: whether a node comes second, or it ends in a number as others do."""
    known, is_wide = plain.flatten(), lengths_of(marked) > 1
    seconds = marked.values.take(marked.offsets.to_numpy()[:-1] + is_wide)
    lasts, usual = (rows.values.take(rows.offsets.to_numpy()[1:] - 1) for rows in (marked, plain))
    end_in_numbers = len(plain) > 0 and matches(usual, NUMBER).mean() > 0.5
    # A row that was commented out begins with a node once its mark is gone.
    disabled = is_in(pc.utf8_ltrim(pc.list_element(marked, 0), "#%/ "), known)
    return is_wide & ~disabled & (is_in(seconds, known) | (matches(lasts, NUMBER) & end_in_numbers))


def _cells(lines: pa.Array, separator: str) -> pa.Array:
    if to_mask(pc.match_substring(lines, '"')).any():
        mark = r"\s" if separator == BLANKS else re.escape(separator)
        lines = pc.replace_substring_regex(lines, rf'"[^"]*{mark}[^"]*"', "_")
    if separator == BLANKS:
        return pc.utf8_split_whitespace(lines)
    cells = pc.split_pattern(lines, separator)
    return pa.ListArray.from_arrays(cells.offsets, pc.utf8_trim(cells.values, ' "'))
