"""Tell a graph file's format, and read it with its table of attributes."""

import os
import re
from dataclasses import replace

import numpy as np

from estimation.base.errors import InputError
from estimation.reading.files.document import open_document
from estimation.reading.files.options import FilePath
from estimation.reading.graphs.delimited import read_delimited
from estimation.reading.graphs.gml import read_gml
from estimation.reading.graphs.listing import DIRECTED_NOTE, Listing, from_table
from estimation.reading.graphs.matrix_market import BANNER, BANNER_BYTES, read_matrix_market
from estimation.reading.graphs.pajek import read_pajek
from estimation.reading.graphs.sectioned import read_sectioned
from estimation.reading.graphs.xml_graphs import read_xml_graph
from estimation.reading.options import GraphOptions
from estimation.reading.tables.attributes import read_attributes
from estimation.reading.tables.cells.ids import look_alikes
from estimation.reading.tables.folders import is_folder, read_folder

_MARKS = {
    "mtx": (BANNER, BANNER_BYTES),
    "pajek": (re.compile(rb"(?im)^[ \t]*+\*vertices\b"), 65536),
    "gml": (re.compile(rb"(?m)^[ \t]*+graph\s*+\["), 65536),
}
"""What gives a format away, and within how many bytes from the top."""


def read_graph(path: FilePath, options: GraphOptions) -> Listing:
    listing = _read_listing(path, options)
    if not len(listing.sources):
        raise InputError(f"{os.fspath(path)} was read as {listing.form}, and has no edges.")
    if options.directed:
        listing = _with_directions(listing, os.fspath(path))
    assumed = ", with every link undirected" if listing.directed is None else ""
    columns, notes = listing.attributes, (f"Read as {listing.form}{assumed}.", *listing.notes)
    if listing.directed:
        notes += ("Kept the direction of each link." if options.directed else DIRECTED_NOTE,)
    if options.attributes is not None:
        table = read_attributes(
            options.attributes, listing.ids, options.id_column, options.for_companion()
        )
        columns, notes = columns | table.columns, notes + table.notes
    return replace(listing, attributes=columns, notes=notes + look_alikes(listing.ids))


def _with_directions(listing: Listing, name: str) -> Listing:
    if listing.directed is False:
        raise InputError(f"{name} says that its links are undirected. Leave out --directed.")
    return replace(
        listing,
        directed=True,
        sources=np.append(listing.sources, listing.targets[listing.mutual]),
        targets=np.append(listing.targets, listing.sources[listing.mutual]),
    )


def _read_listing(path: FilePath, options: GraphOptions) -> Listing:
    if is_folder(path):
        return from_table(read_folder(path, options), options)
    document, form = open_document(path, options), options.graph_format
    if form not in (None, "edges", "adjacency") and document.kind not in ("text", "xml"):
        raise InputError(f"{document.name} is not {form}. Leave out --graph-format.")
    is_text = document.kind == "text"
    if form is None and is_text:
        marked = (
            name for name, (mark, top) in _MARKS.items() if mark.search(document.data, 0, top)
        )
        form = next(marked, None)
    if form == "mtx":
        return read_matrix_market(document)
    if form in ("graphml", "gexf") or (form is None and document.kind == "xml"):
        listing = read_xml_graph(document)
    elif form == "pajek":
        listing = read_pajek(document, options.member)
    elif form == "gml":
        listing = read_gml(document)
    elif options.table_format is None and is_text and (found := read_sectioned(document)):
        listing = found
    else:
        return read_delimited(document, options)
    return replace(listing, notes=document.notes + listing.notes)
