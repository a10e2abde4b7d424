"""Find what parts the cells of a text file."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.reading.files.options import BLANKS

_PROBED_LINES = 300
_PROBED_CHARACTERS = 4000
_CANDIDATES = "\t;,|"
"""In order of preference: a comma is also a decimal mark, and a bar also parts a list."""
_ENCLOSED = re.compile(r'"[^"]*"|\[[^\[\]]*\]|\{[^{}]*\}')
_PADDING = re.compile(r"(?<=[,;|])[ \t]+(?=[^ \t])")
# `1 2 0,5` has a weight with a decimal comma, and `1: 2,3` is a node and its list.
_BLANKS_COME_FIRST = re.compile(r"\d+ +\d+(?: +-?[\d.]+)*,|[^\s,]+(?::| ->) ")


def find_separator(text: pa.Array, rows: IntArray) -> str:
    """The mark that most of these rows of the text have, and have equally often."""
    # The first lines, and others from all over the file.
    spread = np.linspace(0, len(rows) - 1, _PROBED_LINES).astype(np.int64)
    chosen = text.take(np.union1d(rows[:20], rows[spread]))
    lines = pc.utf8_slice_codeunits(chosen, 0, _PROBED_CHARACTERS).to_pylist()
    if mark := _after_the_node(lines):
        return mark
    bare = [_ENCLOSED.sub("_", line) for line in lines]
    if sum("\t" in line and bool(re.search(r"[^,;|]\t", line)) for line in bare) < len(bare) / 2:
        bare = [_PADDING.sub("", line) for line in bare]
    present = [mark for mark in _CANDIDATES if _parts_lines(mark, bare)]
    if not present:
        return BLANKS
    best = _outermost(present, bare)
    leading = sum(bool(_BLANKS_COME_FIRST.match(line)) for line in bare)
    spaceless = any("," in line and " " not in line for line in bare)
    return BLANKS if best == "," and leading > len(bare) / 2 and not spaceless else best


def _after_the_node(lines: list[str]) -> str | None:
    """A mark that comes once on each line, between a node and a list that names other nodes."""
    for mark in (":", "->", BLANKS):
        rows = [line.split(mark) for line in lines]
        if any(len(row) > 2 or re.search(r"[\s,;|]", row[0]) for row in rows):
            continue
        rests = [row[1] for row in rows if row[1:] and row[1]]
        # With a space after it, the mark is a cell's last character. One space needs a list.
        if mark == BLANKS:
            plain = len({rest.count(",") for rest in rests}) < 2 or "\t" in "".join(rests)
        else:
            plain = all(rest[0].isspace() for rest in rests)
        heads = {row[0] for row in rows}
        named = heads.intersection(re.findall(r"[^\s,;|\[\]'\"]+", " ".join(rests)))
        names_nodes = len(named) > max(1, min(len(heads) / 3, 10))
        if names_nodes and not plain and len(rests) > len(rows) / 2:
            return mark
    return None


def _parts_lines(mark: str, lines: list[str]) -> bool:
    # A line of one word, such as a node without neighbours, is no evidence either way.
    telling = [line for line in lines if re.search(r"[\s;,|]", line.strip())]
    return 2 * sum(mark in line for line in telling) >= max(len(telling), 1)


def _outermost(marks: list[str], lines: list[str]) -> str:
    """Of several marks, the one between the columns; the others are inside cells."""
    # Only a header, or a row with a list of one, has one of the marks and none of the others.
    alone = Counter(
        found[0]
        for index, line in enumerate(lines)
        if len(found := [mark for mark in marks if mark in line]) == 1
        and not re.search(r"\w \w.*, |, .*\w \w", line)
        and any(line.count(found[0]) == other.count(found[0]) for other in lines[index + 1 :][:5])
    )
    if len(alone) == 1:
        return next(iter(alone))
    steadiness = {mark: _steadiness(mark, lines) for mark in marks}
    return next(mark for mark in marks if steadiness[mark] >= max(steadiness.values()) - 0.1)


def _steadiness(mark: str, lines: list[str]) -> float:
    counts = Counter(line.count(mark) for line in lines if mark in line)
    return max(counts.values()) / len(lines)
