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
from estimation.reading.tables.cells.arrays import flags, is_in, matches
from estimation.reading.tables.cells.grid import KEEP_THEM, Grid
from estimation.reading.tables.cells.numbers import NUMBER
from estimation.reading.tables.cells.separators import find_separator, probe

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
    """Usually the rows are all the lines below the comments, and need no copy."""
    if kept[-1] - kept[0] == len(kept) - 1:
        return lines.slice(kept[0], len(kept))
    return lines.take(kept)


def split_text(document: Document, options: TextOptions) -> Grid:
    whole = split_lines(document.data)
    trimmed = trim(whole)
    filled = flags(pc.not_equal(trimmed, ""))
    first, separator = int(filled.argmax()), options.separator
    if hint := _EXCEL_HINT.fullmatch(whole[first].as_py().rstrip("\n")):
        separator, filled[first] = separator or hint[1], False
    comment, remarks = _find_comments(trimmed, filled, separator, options.odd_lines)
    kept = np.flatnonzero(filled & ~comment)
    if not len(kept):
        raise InputError(f"{document.name} holds no data, only comments or blank rows.")
    separator = separator or find_separator(probe(trimmed, kept))
    below = document.data[line_start(document.data, int(kept[0])) :]
    padded = separator == "\t" and (b" " in below or b"\t\t" in below)
    mark = BLANKS if padded and _tabs_are_padding(_take(whole, kept)) else separator
    rows = _split_plain(_take(trimmed if mark == BLANKS else whole, kept), mark, b"#" in below)
    if b'"' in document.data:
        rows = _without_plain_quotes(rows)
        if rows is None:
            rows, kept = _split_quoted(document, filled & ~comment, mark)
    above = trimmed.slice(0, kept[0]).filter(comment[: kept[0]])
    return Grid.from_rows(
        rows,
        kept + 1,
        name=document.name,
        separator=separator,
        comments=tuple(above[:1000].to_pylist()),
        odd_lines=options.odd_lines,
        notes=document.notes + remarks,
    )


def _tabs_are_padding(lines: pa.Array) -> bool:
    """Whether tabs only line cells up, so that a space parts them just as well."""
    tabbed = flags(pc.match_substring(lines, "\t"))
    if tabbed.all() and not flags(pc.match_substring(lines, "\t\t")).all():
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
    opens = flags(pc.starts_with(cells, '"'))
    if not matches(cells.filter(opens), r'^"[^"]*"$').all():
        return None
    bare = pc.if_else(opens, trim(pc.utf8_trim(cells, '"')), cells)
    return pa.ListArray.from_arrays(rows.offsets, bare)


def _split_quoted(
    document: Document, wanted: BoolArray, separator: str
) -> tuple[pa.Array, IntArray]:
    """The rows and their first lines. The csv module refuses a space after a closing quote."""
    mark = r" \t" if separator == BLANKS else re.escape(separator)
    pad = "[ \u00a0]*+" if separator == "\t" else "[ \t\u00a0]*+"
    end = r"[ \t]*+(\n)|[ \t]++" if separator == BLANKS else rf"{pad}(?:(\n)|{mark})"
    # In a tab-separated file a lone quote is text, and must not swallow the lines below it.
    inner = r'[^"\t]++' if separator == "\t" else r'[^"\n]++' if separator == BLANKS else r'[^"]++'
    if separator == "\t":
        inner += r'|\t(?=[^"\n]*+")'
    cell = re.compile(rf'{pad}(?:"((?:{inner}|"")*+)"|([^{mark}\n]*+))(?:{end})')
    text = document.data.decode() + "\n"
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
