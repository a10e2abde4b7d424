"""The Graph Modelling Language.

networkx is not used here: it refuses a repeated edge or label, and both are common.
"""

import re
from collections.abc import Iterator
from html import unescape

from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import MAX_NESTING, too_deep
from estimation.reading.files.wording import quoted
from estimation.reading.graphs.listing import Collector, Listing

_PAIR = re.compile(
    r"(?:\s++|#.*+)*+(?:(?P<key>[^\W\d][\w.-]*+)(?:\s++|#.*+)*+"
    r'(?:(?P<opens>\[)|"(?P<text>(?:[^"\\]++|\\"(?![ \t]*+[\n\]])|\\)*+)"|(?P<bare>[^\s\[\]"]++))'
    r"|(?P<closes>\])|(?P<end>\Z)|(?P<other>.))"
)
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{2,10});")


def read_gml(document: Document) -> Listing:
    graph = Collector(document.name)
    for depth, key, line, values in _blocks(document):
        if (depth, key) == (1, "node"):
            graph.node(values.pop("id", None), line, values)
        elif (depth, key) == (1, "edge"):
            graph.edge(values.get("source"), values.get("target"), line)
        elif (depth, key) == (0, "graph"):
            graph.directed = values.get("directed") == "1"
            graph.graphs += 1
    return graph.listing("GML", labels_are_ids=True)


def _blocks(document: Document) -> Iterator[tuple[int, str, int, dict[str, str]]]:
    """Each `key [...]` as it closes: its depth, its key, its first line and its plain values."""
    text = document.data.decode()
    opened: list[tuple[str, int, dict[str, str]]] = []
    # What comes before the graph only says who made the file.
    start = re.search(r"(?m)^[ \t]*+graph\s*+\[", text)
    line, counted_to, has_graph = 1, 0, False
    for found in _PAIR.finditer(text, start.start() if start else 0):
        kind = found.lastgroup or ""
        if kind in ("text", "bare"):
            if opened:
                opened[-1][2][found["key"]] = _ENTITY.sub(lambda e: unescape(e[0]), found[kind])
            continue
        line, counted_to = line + text.count("\n", counted_to, found.end()), found.end()
        if kind == "opens":
            opened.append((found["key"].lower(), line, {}))
            if len(opened) > MAX_NESTING:
                raise too_deep(document.name)
        elif kind == "closes" and opened:
            key, began, values = opened.pop()
            has_graph |= key == "graph" and not opened
            yield len(opened), key, began, values
        elif opened or not has_graph:
            rest = text[found.end() - 1 : found.end() + 60].partition("\n")[0]
            problem = "it ends inside a bracket" if kind == "end" else f"{quoted(rest)} is not GML"
            raise InputError(f"{document.name}, line {line}: {problem}. It may be cut short.")
