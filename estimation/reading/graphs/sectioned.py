"""Small formats whose nodes and edges stand in sections of one text: DIMACS, DL, GDF and TGF."""

import csv
import re
from collections.abc import Callable, Iterator

from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import check_declared_nodes
from estimation.reading.files.wording import quoted
from estimation.reading.graphs.listing import Collector, Listing

_PROBE = 1 << 16
_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_PROBLEM = re.compile(r"p\s+(?!w?cnf)[a-z]+\s+(\d{1,12})\s+(\d{1,12})\s*", re.ASCII)
_TGF_DIVIDE = re.compile(rb"\n#[ \t]*\n")
_DL_DATA = re.compile(r"(?im)\bdata\s*:")


def read_sectioned(document: Document) -> Listing | None:
    """The graph, or None if the file is in none of these formats."""
    for beginning, read in _READERS.items():
        if re.match(beginning, document.data[:_PROBE]):
            return read(document)
    return _read_tgf(document)


def _lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    numbered = enumerate(map(str.strip, text.split("\n")), first)
    return ((number, line) for number, line in numbered if line.strip(","))


def _words(line: str) -> list[str]:
    return [inside or bare for inside, bare in _WORD.findall(line)]


def _read_dimacs(document: Document) -> Listing:
    """The graph in DIMACS, or in the lines `v` and `e` of gSpan, which has no counts."""
    graph, stated, edges, graphs = Collector(document.name), None, 0, 0
    for number, line in _lines(document.data.decode()):
        tag, *cells = line.split()
        if problem := _PROBLEM.fullmatch(line):
            size, stated = int(problem[1]), int(problem[2])
            check_declared_nodes(document.name, size, len(document.data))
        elif tag in ("a", "e") or tag.isdigit():
            ends = [*([tag] if tag.isdigit() else []), *cells, None, None]
            graph.edge(ends[0], ends[1], number, tag == "a")
            edges += 1
        elif tag == "v" and cells and stated is None:
            graph.node(cells[0], number, {})
        elif tag == "t" and (graphs := graphs + ("-1" not in cells)) > 1:
            raise InputError(f"{document.name} holds several graphs. Save one by itself.")
        elif tag not in ("c", "n", "t", "v") and tag[0] not in "c#%":
            raise InputError(f"{document.name}, line {number}: {quoted(line)} is not DIMACS.")
    if stated is not None:
        if edges not in (stated, 2 * stated, stated / 2):
            raise InputError(
                f"{document.name} states {stated:,} edges and has {edges:,}. It may be cut short: "
                "copy it again, or correct the line that begins with p."
            )
        graph.number_nodes(size)
    return graph.listing("DIMACS")


def _read_dl(document: Document) -> Listing:
    text = document.data.decode()
    start = _DL_DATA.search(text)
    top = text[: start.start()] if start else ""
    form = re.search(r"(?i)format\s*=?\s*(edgelist|nodelist|el|nl)1?\b", top)
    if start is None or form is None:
        raise InputError(
            f"{document.name} is in UCINET's DL language, of which edgelist1 and nodelist1 are "
            "read. Export it in one of those."
        )
    graph, is_embedded = Collector(document.name, directed=None), "embedded" in top.lower()
    listed = re.search(r"(?is)labels\s*:(.*)", top)
    labels = _words(listed[1]) if listed and not is_embedded else []
    for place, label in enumerate(labels, 1):
        graph.node(str(place), 0, {"label": label})
    for number, line in _lines(text[start.end() :], top.count("\n") + 1):
        if line != "!":
            node, *others = _words(line) or [""]
            for other in others if form[1][0] in "nN" else (others or [""])[:1]:
                graph.edge(node, other, number)
            if not labels:
                graph.node(node, number, {})
    return graph.listing("UCINET's DL", labels_are_ids=True, declares_nodes=bool(labels))


def _read_gdf(document: Document) -> Listing:
    graph, section, header = Collector(document.name, directed=None), "", []
    for number, line in _lines(document.data.decode()):
        if line.lower().startswith(("nodedef>", "edgedef>")):
            section = line[:4].lower()
            header = [[*name.split(), ""][0] for name in line[8:].split(",")]
            continue
        quote = "'" if re.search(r"(^|,)\s*'", line) else '"'
        try:
            cells = next(csv.reader([line], quotechar=quote, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{document.name}, line {number}: {error}.") from None
        values = dict(zip(header[1:], cells[1:], strict=False))
        if section == "node":
            graph.node(cells[0], number, values)
        else:
            way = {"true": True, "false": False}.get(values.get("directed", "").lower())
            graph.edge(cells[0], [*cells, ""][1], number, way)
    return graph.listing("GDF")


def _read_tgf(document: Document) -> Listing | None:
    """The graph, if there are nodes, a line with `#` alone, then edges between those nodes."""
    # Every edge list passes here, and one byte is found far faster than a pattern.
    if b"#" not in document.data or re.match(rb"\s*#", document.data):
        return None
    if (divide := _TGF_DIVIDE.search(document.data)) is None:
        return None
    above, below = document.data[: divide.start()].decode(), document.data[divide.end() :].decode()
    nodes = [(number, [*line.split(maxsplit=1), ""]) for number, line in _lines(above)]
    edges = [(number, line.split()[:2]) for number, line in _lines(below, above.count("\n") + 3)]
    ids = {cells[0] for _, cells in nodes}
    are_declared = all(len(ends) == 2 and ids.issuperset(ends) for _, ends in edges)
    if len(ids) < len(nodes) or not are_declared:
        return None
    graph = Collector(document.name, directed=None)
    for number, (node, label, *_) in nodes:
        graph.node(node, number, {"label": label})
    for number, (source, target) in edges:
        graph.edge(source, target, number)
    return graph.listing("TGF") if edges else None


_READERS: dict[bytes, Callable[[Document], Listing]] = {
    rb"(?:\s++|[c#%].*+)*+p\s+(?!w?cnf)[a-z]+[ \t]+\d+[ \t]+\d+\s*\n": _read_dimacs,
    rb"\s*t [# \d]+\nv \d": _read_dimacs,
    rb"(?i)\s*dl\b[\s,]*(n[rcm]?\s*=?\s*\d|format\b)": _read_dl,
    rb"(?i)\s*nodedef>": _read_gdf,
}
