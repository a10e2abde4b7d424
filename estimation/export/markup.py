"""GraphML and GEXF, written as a stream.

networkx can write both, but only from a graph in memory, and it lets characters through that no
XML parser accepts.
"""

import re
from collections.abc import Iterator
from itertools import count
from typing import Any

import pyarrow as pa

from estimation.export.subgraph import Subgraph
from estimation.export.values import plain_values

_ROWS_PER_BATCH = 20_000
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ILLEGAL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|\\(?=u(?:00..|fff.))")
"""What XML 1.0 forbids, and a backslash that would be mistaken for the escape of such a thing."""
_ENTITIES = {ord(char): f"&#{ord(char)};" for char in "\t\n\r"} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
)


def graphml(nodes: pa.Table, ids: pa.Array, edges: Subgraph) -> Iterator[str]:
    """The document in pieces. `ids` has every row of the sample, `nodes` those to write."""
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, name, kind in _fields(nodes):
        yield f'<key id="{key}" for="node" attr.name="{name}" attr.type="{kind}"/>\n'
    yield f'<graph edgedefault="{_direction(edges)}">\n'
    for node, values in _rows(nodes):
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values)
        yield f'<node id="{node}">{data}</node>\n'
    for pairs in _pairs(ids, edges):
        yield "".join(f'<edge source="{source}" target="{target}"/>\n' for source, target in pairs)
    yield "</graph>\n</graphml>\n"


def gexf(nodes: pa.Table, ids: pa.Array, edges: Subgraph) -> Iterator[str]:
    """As `graphml`. Version 1.2 is the one that both Gephi and networkx read by default."""
    yield _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f'<graph mode="static" defaultedgetype="{_direction(edges)}">\n'
    yield '<attributes class="node">\n'
    for key, name, kind in _fields(nodes):
        yield f'<attribute id="{key}" title="{name}" type="{kind}"/>\n'
    yield "</attributes>\n<nodes>\n"
    for node, values in _rows(nodes):
        data = "".join(f'<attvalue for="{key}" value="{value}"/>' for key, value in values)
        yield f'<node id="{node}" label="{node}"><attvalues>{data}</attvalues></node>\n'
    yield "</nodes>\n<edges>\n"
    numbers = count()
    for pairs in _pairs(ids, edges):
        yield "".join(
            f'<edge id="{next(numbers)}" source="{source}" target="{target}"/>\n'
            for source, target in pairs
        )
    yield "</edges>\n</graph>\n</gexf>\n"


def _escape(value: Any) -> str:
    if not isinstance(value, str):
        return repr(value).lower()
    return _ILLEGAL.sub(lambda found: f"\\u{ord(found[0]):04x}", value).translate(_ENTITIES)


def _direction(edges: Subgraph) -> str:
    return "directed" if edges.directed else "undirected"


def _fields(nodes: pa.Table) -> Iterator[tuple[str, str, str]]:
    for number, field in enumerate(plain_values(nodes.drop_columns("node").slice(0, 0)).schema):
        kind = {"bool": "boolean", "double": "double", "string": "string"}.get(str(field.type))
        yield f"d{number}", _escape(field.name), kind or "long"


def _rows(nodes: pa.Table) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    keys = [key for key, _, _ in _fields(nodes)]
    for first in range(0, len(nodes), _ROWS_PER_BATCH):
        batch = plain_values(nodes.slice(first, _ROWS_PER_BATCH))
        columns = [column.to_pylist() for column in batch.drop_columns("node").columns]
        for node, *values in zip(batch["node"].to_pylist(), *columns, strict=True):
            pairs = zip(keys, values, strict=True)
            yield _escape(node), [(key, _escape(each)) for key, each in pairs if each is not None]


def _pairs(ids: pa.Array, edges: Subgraph) -> Iterator[Iterator[tuple[str, str]]]:
    escaped = pa.array(map(_escape, ids.to_pylist()), pa.string())
    for batch in edges.batches(escaped):
        yield zip(batch["source"].to_pylist(), batch["target"].to_pylist(), strict=True)
