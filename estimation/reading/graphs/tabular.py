"""A graph from a table with named columns: of edges, or of nodes with their lists."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.wording import listed
from estimation.reading.graphs.listing import Listing
from estimation.reading.options import GraphOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import lengths_of
from estimation.reading.tables.edges import Edges, edges_in_table
from estimation.reading.tables.list_columns import find_lists, find_unnamed_lists, node_lists
from estimation.reading.tables.node_link import LinkTable
from estimation.reading.tables.table import Table


def from_table(table: Table, options: GraphOptions) -> Listing:
    if isinstance(table, LinkTable):
        return _with_nodes(from_edges(edges_in_table(table, options), table.directed), table)
    form = options.table_format
    listing = None if form == "edges" else from_list_columns(table, form, options)
    return listing or from_edges(edges_in_table(table, options), None)


def from_edges(edges: Edges, directed: bool | None) -> Listing:
    return Listing(
        form="an edge list",
        ids=edges.ids,
        sources=edges.sources,
        targets=edges.targets,
        directed=directed,
        notes=edges.notes,
    )


def _with_nodes(listing: Listing, table: LinkTable) -> Listing:
    """Add the nodes that have no link, and the attributes of all."""
    declared = table.node_ids.filter(pc.not_equal(table.node_ids, ""))
    ids = pa.concat_arrays([listing.ids, declared]).unique()
    columns, remarks = replace(table.nodes, decimal=".").attributes({table.id_column})
    rows = pc.index_in(ids, table.node_ids)
    return replace(
        listing,
        form="nodes and links",
        ids=ids,
        attributes={name: column.take(rows) for name, column in columns.items()},
        notes=(*listing.notes, *remarks),
    )


def from_list_columns(table: Table, form: str | None, options: GraphOptions) -> Listing | None:
    """None if the table has no lists. Followers are links too, which lead the other way."""
    if names.named_ends(table.names) and form is None:
        return None
    outgoing, incoming = table.find(None, "", names.NEIGHBORS), find_lists(table, names.FOLLOWERS)
    if outgoing is None:
        outgoing = find_lists(table, (*names.NEIGHBORS, *names.FOLLOWING))
    if outgoing is None and incoming is None:
        outgoing = find_unnamed_lists(table)
    columns = [index for index in (outgoing, incoming) if index is not None]
    if not columns:
        if form is None:
            return None
        raise InputError(
            f"{table.name} needs the columns 'id' and 'neighbors' to be adjacency lists."
        )
    # With --attributes, --id-column is about that table.
    choice = options.id_column if options.attributes is None else None
    node = table.find(choice, "--id-column", names.ID)
    found = [node_lists(table, node, index, is_chosen=choice is not None) for index in columns]
    notes = (*table.notes, *found[0].notes)
    if len(table.names) > 2:
        notes += (f"Took the links from {listed(table.names[index] for index in columns)}.",)
    listing = from_lists(
        pa.concat_arrays([each.ids for each in found]),
        pa.concat_arrays([each.lists for each in found]),
        notes,
    )
    if incoming is None:
        return listing
    named = found[-1].lists.filter(pc.not_equal(found[-1].ids, ""))
    back = np.arange(len(listing.sources)) >= len(listing.sources) - lengths_of(named).sum()
    return replace(
        listing,
        sources=np.where(back, listing.targets, listing.sources),
        targets=np.where(back, listing.sources, listing.targets),
        directed=True,
    )


def from_lists(heads: pa.Array, lists: pa.Array, notes: tuple[str, ...]) -> Listing:
    named = pc.not_equal(heads, "")
    heads, lists = heads.filter(named), lists.filter(named)
    if blank := len(named) - len(heads):
        notes += (f"Skipped {blank:,} lists that have no id.",)
    coded = pa.concat_arrays([heads, lists.flatten()]).dictionary_encode()
    codes = coded.indices.to_numpy()
    return Listing(
        form="an adjacency list",
        ids=coded.dictionary,
        sources=np.repeat(codes[: len(heads)], lengths_of(lists)),
        targets=codes[len(heads) :],
        notes=notes,
    )
