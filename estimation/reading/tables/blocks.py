"""Lists in text that is no table: in brackets after their node, or on the lines below it."""

import re

import numpy as np
import pyarrow as pa

from estimation.reading.files.document import Document
from estimation.reading.tables.table import Table

_WEIGHT = r"(?:[ \t]+-?[\d.]+(?:e[-+]?\d+)?)?"
_LAYOUTS = {
    "LGL": (re.compile(r"# (\S+)\s*"), re.compile(rf"([^#\s]\S*){_WEIGHT}\s*")),
    "YAML": (re.compile(r"([^\s#-].*):(?: \[\])?\s*"), re.compile(r"\s*- ([^:]+|\S+?)\s*")),
    "indented lists": (re.compile(r"([^\s,;]+?):?\s*"), re.compile(r"[ \t]+([^\s,;]+)\s*")),
}
_BRACKETED = re.compile(
    r"""\s*+["']?([^\s,:="'\[{]++)["']? *+(?:[:=\t]|->)? *+"""
    r"""(\[[^\[\]]*+\]|\{[^{}:]*+\}|\{"[^\[\n]*+\[.*\}),?[ \t]*+(?:\n\s*+|\Z)"""
)
_PROBE = 4096


def read_blocks(document: Document) -> Table | None:
    """The ids and their lists, or None if the text is in none of these layouts."""
    top = list(filter(str.strip, document.data[:_PROBE].decode(errors="ignore").split("\n")))
    for form, (head, item) in _LAYOUTS.items():
        fits = len(top) > 2 and bool(head.fullmatch(top[0]))
        fits = fits and all(head.fullmatch(line) or item.fullmatch(line) for line in top[:-1])
        if fits and (table := _read_layout(document, form, head, item)) is not None:
            return table
    return _read_bracketed(document) if re.search(r"[\[{]", top[0] if top else "") else None


def _read_bracketed(document: Document) -> Table | None:
    """The lists of lines such as `1 : [2, 3]` or `1={2, 3}`. One may run over several lines."""
    text, place, line = document.data.decode(), 0, 1
    ids, lists, lines = [], [], []
    while found := _BRACKETED.match(text, place):
        ids.append(found[1])
        lists.append(found[2])
        lines.append(line)
        place, line = found.end(), line + found[0].count("\n")
    return None if place < len(text) else _table(document, ids, pa.array(lists), lines)


def _read_layout(
    document: Document, form: str, head: re.Pattern[str], item: re.Pattern[str]
) -> Table | None:
    ids, lines = [], []
    lists: list[list[str]] = []
    for number, line in enumerate(document.data.decode().split("\n"), 1):
        if found := head.fullmatch(line):
            ids.append(found[1].strip("'\""))
            lines.append(number)
            lists.append([])
        elif found := item.fullmatch(line):
            lists[-1].append(found[1].strip("'\""))
        elif line.strip():
            return None
    # An edge list under comments repeats its sources, and the comments name no nodes.
    named = {other for others in lists for other in others}
    repeats = any(len(set(others)) < len(others) for others in lists)
    are_named = 2 * len(named.intersection(ids)) >= len(set(ids))
    if len(ids) < 2 or not are_named or (form == "LGL" and repeats):
        return None
    table = _table(document, ids, pa.array(lists, pa.list_(pa.string())), lines)
    return table.noting(f"Read as {form}: a node, then a line for each neighbour.")


def _table(document: Document, ids: list[str], lists: pa.Array, lines: list[int]) -> Table:
    names, columns = ["id", "neighbors"], [pa.array(ids), lists]
    table = Table(name=document.name, names=names, columns=columns, lines=np.array(lines))
    return table.noting(*document.notes)
