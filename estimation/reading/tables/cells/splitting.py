"""Split delimited text into a grid, leaving out comments and blank lines."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.options import BLANKS, TextOptions
from estimation.reading.tables.cells.arrays import flags, matches
from estimation.reading.tables.cells.comments import find_comments
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.separators import find_separator, probe

_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_BLANK_CHARACTERS = " \t\n\v\f\u00a0\u2009\u200b\u202f\u3000"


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
    comment, remarks = find_comments(trimmed, filled, separator, options.odd_lines)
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
