"""A graph as its file lists it, before loops and repeats are dropped, and the ways to build one."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.files.limits import check_shape
from estimation.reading.files.wording import listed, quoted
from estimation.reading.options import GraphOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import lengths_of
from estimation.reading.tables.edges import Edges, edges_in_table
from estimation.reading.tables.list_columns import find_lists, find_unnamed_lists, node_lists
from estimation.reading.tables.node_link import LinkTable
from estimation.reading.tables.table import Table

DIRECTED_NOTE = "The graph is directed; every link was made undirected."


@dataclass(frozen=True, eq=False, kw_only=True)
class Listing:
    form: str
    """Such as `an edge list`."""
    ids: pa.Array
    sources: IntArray
    targets: IntArray
    directed: bool | None = None
    """None where the file does not say."""
    mutual: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    """In a directed graph, the places of the edges that the file gives no direction."""
    attributes: dict[str, pa.Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Collector:
    """Gathers a graph from a format that declares its nodes one by one."""

    def __init__(self, name: str, directed: bool | None = False) -> None:
        self.name, self.directed = name, directed
        self.graphs = 0
        """How many the file holds, if its reader counts them."""
        self._places: dict[str, int] = {}
        self._declared: dict[int, int] = {}
        self._ends: list[int] = []
        self._ways: list[bool | None] = []
        self._values: dict[str, dict[int, str]] = {}

    def node(self, node: str | None, line: int, values: dict[str, str]) -> None:
        place = self._place(node, line, "a node has no id")
        self._declared[place] = line
        for name, value in values.items():
            self._values.setdefault(name, {})[place] = value.strip()

    def edge(
        self, source: str | None, target: str | None, line: int, directed: bool | None = None
    ) -> None:
        """Add an edge. `directed` is given where it does not go by the graph's own."""
        self._ways.append(directed)
        problem = "an edge lacks its source or its target"
        self._ends += (self._place(source, line, problem), self._place(target, line, problem))

    def number_nodes(self, count: int) -> None:
        """Declare this many nodes by their numbers, from 0 if an edge has that."""
        first = int("0" not in self._places)
        for number in range(first, first + count):
            self.node(str(number), 0, {})

    def _place(self, node: str | None, line: int, problem: str) -> int:
        if node is None or not node.strip():
            raise InputError(f"{self.name}, line {line}: {problem}. Correct the file.")
        return self._places.setdefault(node.strip(), len(self._places))

    def listing(
        self, form: str, *, labels_are_ids: bool = False, declares_nodes: bool = True
    ) -> Listing:
        """The graph. With `labels_are_ids`, distinct labels replace ids that only number nodes."""
        if self.graphs > 1:
            raise InputError(
                f"{self.name} holds {self.graphs} graphs. Save the one you want by itself."
            )
        ids, notes = list(self._places), []
        undeclared = [node for place, node in enumerate(ids) if place not in self._declared]
        if undeclared and declares_nodes:
            notes.append(
                f"Added {counted(len(undeclared), 'node')} that only edges name, such as "
                f"{quoted(undeclared[0])}."
            )
        labels = self._values.get("label", {})
        if labels_are_ids and len(set(labels.values()) - {""}) == len(ids) > 0:
            named = [labels[place] for place in range(len(ids))]
            if named != ids:
                notes.append(f"Took the labels as ids, such as {quoted(named[0])}.")
            ids = named
        if [labels.get(place) for place in range(len(ids))] == ids:
            self._values.pop("label", None)
        attributes, column_notes = self._attributes()
        ends = np.array(self._ends, np.int64)
        ways = (self.directed if way is None else way for way in self._ways)
        return Listing(
            form=form,
            ids=pa.array(ids, pa.string()),
            sources=ends[0::2],
            targets=ends[1::2],
            directed=any(self._ways) or self.directed,
            mutual=np.flatnonzero([way is False for way in ways]),
            attributes=attributes,
            notes=(*notes, *column_notes),
        )

    def _attributes(self) -> tuple[dict[str, pa.Array], list[str]]:
        places, names = range(len(self._places)), list(self._values)
        check_shape(self.name, len(places), len(names))
        columns = [
            pa.array([self._values[n].get(p, "") for p in places], pa.string()) for n in names
        ]
        lines = np.array([self._declared.get(place, 0) for place in places])
        table = Table(name=self.name, names=names, columns=columns, lines=lines, decimal=".")
        return table.attributes(())


def numbered_ids(first: int, count: int) -> pa.Array:
    return pa.array(np.arange(first, first + count)).cast(pa.string())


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
    columns, column_notes = replace(table.nodes, decimal=".").attributes({table.id_column})
    rows = pc.index_in(ids, table.node_ids)
    return replace(
        listing,
        form="nodes and links",
        ids=ids,
        attributes={name: column.take(rows) for name, column in columns.items()},
        notes=(*listing.notes, *column_notes),
    )


def from_list_columns(table: Table, form: str | None, options: GraphOptions) -> Listing | None:
    """The graph in a table's lists, or None if it has none. Followers link the other way."""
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
    heads = pa.concat_arrays([each.ids for each in found])
    listing = from_lists(heads, pa.concat_arrays([each.lists for each in found]), notes)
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
