"""Read a graph file, whatever its format."""

import os
from dataclasses import replace
from pathlib import Path

from crawler.graphs.formats import gml, matrix_market, pajek
from crawler.graphs.formats.delimited import read_delimited
from crawler.graphs.formats.listing import DIRECTED_NOTE, Listing
from crawler.graphs.formats.xml_graphs import read_xml_graph
from crawler.graphs.graph import Graph
from estimation.errors import InputError
from estimation.readers.attributes import read_attributes
from estimation.text.document import Document, FilePath, open_document
from estimation.text.edges import EdgeOptions
from estimation.text.options import Column, TextOptions, check_choice

_FORMATS = ("edges", "adjacency", "mtx", "pajek", "gml", "graphml", "gexf")


def load_graph(
    path: FilePath,
    *,
    largest_component: bool = False,
    attributes: FilePath | None = None,
    graph_format: str | None = None,
    id_column: Column | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    odd_lines: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Graph:
    """Read a graph as undirected, without self-loops or repeated edges.

    The format, compression, encoding and separator are found from the content, and `graph.notes`
    says what was found and what was dropped. Most options are only needed when an error names them.

    Args:
        path: An edge list (SNAP, KONECT, CSV, Parquet, xlsx), an adjacency list, or a Matrix
            Market, Pajek, GML, GraphML or GEXF file; plain, compressed or in an archive.
        largest_component: Keep only the largest connected part.
        attributes: A table with a header, a column of ids and a column for each attribute.
        graph_format: `edges`, `adjacency`, `mtx`, `pajek`, `gml`, `graphml` or `gexf`.
        id_column: The column of ids in `attributes`. Columns go by name, or by number from 1.
        source_column: The column where an edge begins.
        target_column: The column where it ends.
        odd_lines: `skip` the lines that are unlike the other edges, or `keep` them as edges.
        header: Whether the first row names the columns.
        skip_lines: Lines to ignore at the top.
        separator: One character, `tab` or `space`.
        decimal: The decimal mark in `attributes`.
        encoding: The code page of a file that is not Unicode.
        member: The file to read from an archive, or the sheet of a workbook.

    Raises:
        InputError: The file is missing, damaged, past a limit or ambiguous.
    """
    check_choice("--graph-format", graph_format, _FORMATS)
    check_choice("--odd-lines", odd_lines, ("skip", "keep"))
    text = TextOptions(
        encoding=encoding,
        member=member,
        separator=separator,
        decimal=decimal,
        header=header,
        skip_lines=skip_lines,
        usual_member="edge",
    )
    edges = EdgeOptions(
        source=source_column,
        target=target_column,
        header=header,
        odd_lines=odd_lines,
        odd_lines_remedy="give --odd-lines skip (or keep, to take the first two cells as they are)",
    )
    listing = _read_listing(open_document(path, text), graph_format, text, edges)
    if not len(listing.sources):
        raise InputError(f"{os.fspath(path)} was read as {listing.form}, and has no edges.")
    assumed = ", with every link undirected" if listing.directed is None else ""
    columns, notes = listing.attributes, (f"Read as {listing.form}{assumed}.", *listing.notes)
    if listing.directed:
        notes += (DIRECTED_NOTE,)
    if attributes is not None:
        table = read_attributes(attributes, listing.ids, id_column, text.for_companion())
        columns, notes = columns | table.columns, notes + table.notes
    graph = Graph.from_edges(
        listing.ids,
        listing.sources,
        listing.targets,
        attributes=columns,
        name=Path(path).name,
        notes=notes,
    )
    return graph.largest_component() if largest_component else graph


def _read_listing(
    document: Document, form: str | None, text: TextOptions, edges: EdgeOptions
) -> Listing:
    if form not in (None, "edges", "adjacency") and document.kind not in ("text", "xml"):
        raise InputError(f"{document.name} is not {form}. Leave out --graph-format.")
    if form is None and document.kind == "text":
        form = _marked_format(document)
    if form == "mtx":
        return matrix_market.read_matrix_market(document)
    if form in ("graphml", "gexf") or (form is None and document.kind == "xml"):
        listing = read_xml_graph(document)
    elif form == "pajek":
        listing = pajek.read_pajek(document)
    elif form == "gml":
        listing = gml.read_gml(document)
    else:
        return read_delimited(document, form, text, edges)
    return replace(listing, notes=document.notes + listing.notes)


def _marked_format(document: Document) -> str | None:
    if matrix_market.is_matrix_market(document):
        return "mtx"
    if pajek.is_pajek(document):
        return "pajek"
    return "gml" if gml.is_gml(document) else None
