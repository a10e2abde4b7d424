"""A graph in JSON as its nodes and its links, as networkx, d3, Cytoscape and others write it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import equals, is_in, matches
from estimation.reading.tables.cells.ids import undo_floats
from estimation.reading.tables.table import Table

_NODES = ("nodes", "vertices")
_LINKS = ("edges", "links", "relationships", "arcs", "ties", "connections")
_LABELS = (*names.ID, "key", "v", "label", "title")


class Parts(NamedTuple):
    nodes: list[Any]
    links: list[Any]
    directed: bool | None


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkTable(Table):
    """Links whose ends are ids, with the nodes that the file declares."""

    nodes: Table
    id_column: int | None
    """Among the columns of `nodes`. None if they are known only by their places."""
    node_ids: pa.Array
    directed: bool | None


def graph_parts(value: Any) -> Parts | None:
    if isinstance(value, list):
        # Cytoscape's elements may stand in one list.
        if not all(isinstance(v, dict) and isinstance(v.get("data"), dict) for v in value):
            return None
        links = [item for item in value if "source" in item["data"] and "target" in item["data"]]
        nodes = [item for item in value if "source" not in item["data"]]
        value = {"nodes": nodes, "edges": links}
    if not isinstance(value, dict):
        return None
    nodes, links = (next((value[k] for k in keys if value.get(k)), []) for keys in (_NODES, _LINKS))
    if isinstance(nodes, dict):
        nodes = [{**(v if isinstance(v, dict) else {}), "id": key} for key, v in nodes.items()]
    if not isinstance(nodes, list) or not nodes:
        return None
    nodes = [_bare(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    lists = value.get("adjacency")
    if not links and isinstance(lists, list) and len(lists) == len(nodes):
        links = [
            {"source": node.get("id"), "target": end.get("id") if isinstance(end, dict) else end}
            for node, ends in zip(nodes, lists, strict=True)
            for end in (ends if isinstance(ends, list) else ())
        ]
    if not isinstance(links, list) or not links or not isinstance(links[0], dict | list):
        return None
    directed = value.get("directed")
    return Parts(nodes, list(map(_bare, links)), directed if isinstance(directed, bool) else None)


def _bare(element: Any) -> Any:
    """A node or link as a plain object. Cytoscape keeps all that matters under `data`."""
    if isinstance(element, list):
        return dict(zip(("source", "target"), element, strict=False))
    is_wrapped = isinstance(element, dict) and not element.keys() & {"id", "source", "key", "name"}
    return element["data"] if is_wrapped and isinstance(element.get("data"), dict) else element


def link_table(nodes: Table, links: Table, directed: bool | None) -> Table:
    """The links with ids as their ends, which the file gives as a field or as nodes' places."""
    ends = names.named_ends(links.names) or ((0, 1) if len(links.names) == 2 else None)
    if ends is None or not all(map(links.is_plain, ends)):
        return links.noting("Read the edges alone, without the nodes.")
    written = undo_floats(pa.concat_arrays([links.texts(end) for end in ends]), links.name)
    column, ids, places = _match_nodes(written, nodes)
    if places is not None:
        written = ids.take(places)
        note = "The ends of the links are no ids, so they were read as places in the nodes."
        links = links.noting(note)
    if column is not None:
        links = links.noting(f"Took the ids from the nodes' {quoted(nodes.names[column])}.")
    columns = list(links.columns)
    columns[ends[0]], columns[ends[1]] = written[: len(links)], written[len(links) :]
    return LinkTable(
        name=links.name,
        names=links.names,
        columns=columns,
        lines=links.lines,
        unit="link",
        notes=links.notes,
        nodes=nodes,
        id_column=column,
        node_ids=ids,
        directed=directed,
    )


def _match_nodes(ends: pa.Array, nodes: Table) -> tuple[int | None, pa.Array, pa.Array | None]:
    """The nodes' column of ids, those ids, and the ends as places if they are no ids."""
    named = (nodes.keys.index(key) for key in _LABELS if key in nodes.keys)
    labels = {index: nodes.ids(index) for index in named if nodes.is_plain(index)}
    shares = {index: is_in(ends, ids).mean() for index, ids in labels.items()}
    if 1 not in shares.values() and (places := _places(ends, nodes)) is not None:
        for column, ids in labels.items():
            if len(ids.unique()) == len(ids) and not equals(ids, "").any():
                return column, ids, places
        return None, pa.array(map(str, range(len(nodes)))), places
    if not any(shares.values()):
        raise InputError(
            f"The links of {nodes.name} name {listed(ends[:3].to_pylist())}, which are neither "
            "ids of its nodes nor places among them. To read the links alone, give --member with "
            "their key, such as --member links."
        )
    column = max(shares, key=shares.__getitem__)
    return column, labels[column], None


def _places(ends: pa.Array, nodes: Table) -> pa.Array | None:
    if not matches(ends, r"^\d{1,9}$").all():
        return None
    index = nodes.find(None, "", ["index"])
    if index is not None and not (stated := pc.index_in(ends, nodes.texts(index))).null_count:
        return stated
    places = ends.cast(pa.int64())
    low, high = pc.min_max(places).as_py().values()
    if high < len(nodes):
        return places
    # R counts from 1, which shows only if the last node has a link.
    return pc.subtract(places, 1) if low > 0 and high == len(nodes) else None
