"""The Graph Modelling Language.

networkx is not used here: it refuses a repeated edge or label, and both are common.
"""

import html
import re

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
    text, graph = document.data.decode(), Collector(document.name)
    opened: list[tuple[str, int, dict[str, str]]] = []
    # What comes before the graph only says who made the file.
    start = re.search(r"(?m)^[ \t]*+graph\s*+\[", text)
    line, counted_to, graphs = 1, 0, 0
    for found in _PAIR.finditer(text, start.start() if start else 0):
        kind = found.lastgroup or ""
        if kind in ("text", "bare"):
            if opened:
                opened[-1][2][found["key"]] = _ENTITY.sub(_character, found[kind])
            continue
        line, counted_to = line + text.count("\n", counted_to, found.end()), found.end()
        if kind == "opens":
            opened.append((found["key"].lower(), line, {}))
            if len(opened) > MAX_NESTING:
                raise too_deep(document.name)
        elif kind == "closes" and opened:
            key, began, values = opened.pop()
            if key == "node" and len(opened) == 1:
                graph.node(values.pop("id", None), began, values)
            elif key == "edge" and len(opened) == 1:
                graph.edge(values.get("source"), values.get("target"), began)
            elif key == "graph" and not opened:
                graph.directed, graphs = values.get("directed") == "1", graphs + 1
        elif opened or not graphs:
            rest = text[found.end() - 1 : found.end() + 60].partition("\n")[0]
            problem = "it ends inside a bracket" if kind == "end" else f"{quoted(rest)} is not GML"
            raise InputError(f"{document.name}, line {line}: {problem}. It may be cut short.")
    if graphs > 1:
        raise InputError(f"{document.name} holds {graphs} graphs. Save the one you want by itself.")
    return graph.listing("GML", labels_are_ids=True)


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])
