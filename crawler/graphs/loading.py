"""Read a graph file, whatever its format."""

from pathlib import Path

from crawler.graphs.graph import Graph
from estimation.base.options import settle
from estimation.base.public import public
from estimation.reading.files.options import Column, FilePath
from estimation.reading.graphs.formats import read_graph
from estimation.reading.options import GraphOptions


@public(GraphOptions)
def load_graph(
    path: FilePath,
    *,
    largest_component: bool = False,
    directed: bool = False,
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

    Returns:
        The graph, with its ids sorted as text.

    Raises:
        InputError: The file is missing, damaged, past a limit or ambiguous.

    Example:
        >>> _ = Path("friends.csv").write_text("source,target\\nann,bob\\nbob,cy\\n")
        >>> faircrawl.load_graph("friends.csv")
        <Graph friends.csv: 3 nodes, 2 edges>
    """
    listing = read_graph(path, settle(GraphOptions, locals()))
    graph = Graph.from_edges(
        listing.ids,
        listing.sources,
        listing.targets,
        attributes=listing.attributes,
        name=Path(path).name,
        notes=listing.notes,
        directed=directed,
    )
    return graph.largest_component() if largest_component else graph
