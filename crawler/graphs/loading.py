"""Read a graph file."""

import gzip
import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from crawler.graphs.graph import Graph
from estimation.errors import InputError


def load_graph(
    path: str | os.PathLike[str],
    *,
    largest_component: bool = False,
    attributes: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Graph:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode("utf-8-sig")
    lines = [line for line in text.splitlines() if line[:1] not in "#% "]
    separator = next((mark for mark in "\t," if mark in lines[-1]), None)
    if lines[0].lower().startswith(("id_1", "source", "from")):
        del lines[0]
    ends = pa.array([end for line in lines for end in line.split(separator)[:2]])
    coded = ends.dictionary_encode()
    codes, columns = coded.indices.to_numpy(), {}
    if attributes is not None:
        options = pyarrow.csv.ConvertOptions(column_types={"id": pa.string()})
        table = pyarrow.csv.read_csv(attributes, convert_options=options)
        table = table.take(pc.index_in(coded.dictionary, table[0].combine_chunks()))
        columns = {name: table[name].combine_chunks() for name in table.column_names[1:]}
    graph = Graph.from_edges(
        coded.dictionary, codes[0::2], codes[1::2], attributes=columns, name=Path(path).name
    )
    return graph.largest_component() if largest_component else graph
