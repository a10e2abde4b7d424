"""GraphML and GEXF.

networkx is not used here: it expands entities, and refuses a file whose namespace or version is
not one that it knows.
"""

from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import MAX_NESTING, too_deep
from estimation.reading.files.wording import quoted
from estimation.reading.graphs.listing import Collector, Listing

_FORMS = {"graphml": "GraphML", "gexf": "GEXF"}
_WAYS = {"true": True, "directed": True, "false": False, "undirected": False, "mutual": False}
_CHUNK = 1 << 20


class _Element(NamedTuple):
    """Tags come without a namespace, since writers disagree on those."""

    tag: str
    attributes: dict[str, str]
    parent: "_Element | None"
    line: int
    pieces: list[str]

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()


def read_xml_graph(document: Document) -> Listing:
    """The graph in either format. They differ only in how they declare attributes and direction."""
    graph, form = Collector(document.name), ""
    titles: dict[str, str] = {}
    defaults: dict[str, str] = {}
    # Children end before their node does, and nodes may nest.
    waiting: dict[int, dict[str, str]] = {}
    for element in _elements(document):
        form = form or _form(element, document.name)
        given, parent = element.attributes, element.parent
        match element.tag:
            case "node":
                label = {"label": given["label"]} if "label" in given else {}
                values = defaults | label | waiting.pop(id(element), {})
                graph.node(given.get("id"), element.line, values)
            case "edge":
                way = _WAYS.get(given.get("directed", given.get("type", "")))
                graph.edge(given.get("source"), given.get("target"), element.line, way)
            case "data" | "attvalue" if found := _node_value(element):
                node, key, value = found
                waiting.setdefault(id(node), {})[titles.get(key, key)] = value
            case "key" | "attribute" if title := _node_attribute(element):
                titles[given.get("id", "")] = title
            case "default" if parent and (title := _node_attribute(parent)):
                defaults[title] = element.text
            case "graph":
                graph.graphs += parent is not None and parent.parent is None
                usual = given.get("edgedefault"), given.get("defaultedgetype")
                graph.directed = graph.directed or "directed" in usual
            case "hyperedge":
                raise InputError(
                    f"{document.name}, line {element.line}: a hyperedge joins more than two nodes. "
                    "Replace it with edges."
                )
    return graph.listing(form)


def _form(element: _Element, name: str) -> str:
    while element.parent is not None:
        element = element.parent
    if element.tag not in _FORMS:
        hint = " It is a web page: the download may have failed." * (element.tag.lower() == "html")
        raise InputError(
            f"{name} is neither GraphML nor GEXF: its root is {quoted(element.tag)}.{hint}"
        )
    return _FORMS[element.tag]


def _node_value(element: _Element) -> tuple[_Element, str, str] | None:
    """The node, the key and the value of a GraphML `data` or a GEXF `attvalue`, if a node's."""
    given, parent = element.attributes, element.parent
    if element.tag == "data" and parent and parent.tag == "node" and element.text:
        return parent, given.get("key", ""), element.text
    if element.tag == "attvalue" and parent and parent.parent and parent.parent.tag == "node":
        return parent.parent, given.get("for", given.get("id", "")), given.get("value", "")
    return None


def _node_attribute(element: _Element) -> str | None:
    """The name that a GraphML `key` or a GEXF `attribute` declares, if it is for nodes."""
    given = element.attributes
    if element.tag == "key" and given.get("for", "all") in ("node", "all"):
        return given.get("attr.name", given.get("id"))
    if element.tag == "attribute" and element.parent:
        for_nodes = element.parent.attributes.get("class", "node") == "node"
        return given.get("title", given.get("id")) if for_nodes else None
    return None


def _elements(document: Document) -> Iterator[_Element]:
    """Every element as it ends, children first. No entity is expanded, and nothing is fetched."""
    opened: list[_Element] = []
    ended: list[_Element] = []
    data = document.data.lstrip()
    lines_before = document.data.count(b"\n", 0, len(document.data) - len(data))
    # The text is UTF-8 by now, whatever its declaration says.
    parser = expat.ParserCreate("utf-8")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) >= MAX_NESTING:
            raise too_deep(document.name)
        parent, line = opened[-1] if opened else None, parser.CurrentLineNumber + lines_before
        opened.append(_Element(tag.rpartition(":")[2], attributes, parent, line, []))

    def keep(text: str) -> None:
        if opened[-1].pieces or not text.isspace():
            opened[-1].pieces.append(text)

    def refuse_entity(*_: object) -> None:
        raise InputError(
            f"{document.name} declares XML entities, which are never expanded. "
            "Remove its DOCTYPE, and write their text in place."
        )

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: ended.append(opened.pop())
    parser.CharacterDataHandler = keep
    parser.EntityDeclHandler = refuse_entity
    for offset in range(0, len(data), _CHUNK):
        try:
            parser.Parse(data[offset : offset + _CHUNK], offset + _CHUNK >= len(data))
        except expat.ExpatError as error:
            raise InputError(
                f"{document.name}, line {error.lineno + lines_before}: not well-formed XML "
                f"({expat.ErrorString(error.code)}). It may be damaged or cut short."
            ) from None
        yield from ended
        ended.clear()
