"""The options of `load_graph` and `read_sample`. Most are only needed when an error names them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from estimation.base.options import Option
from estimation.designs import DESIGNS, WALKS
from estimation.reading.files.options import Column, FilePath, TableOptions, column_option


def _names(columns: str | Sequence[str]) -> list[str] | None:
    names = columns.split(",") if isinstance(columns, str) else columns
    return [name.strip() for name in names] or None


@dataclass(kw_only=True)
class GraphOptions(TableOptions):
    HEADING = "Reading a graph file"

    usual_member: str = "edge"
    largest_component: Annotated[bool, Option("", "Keep only the largest connected part.")] = False
    graph_format: Annotated[
        str | None,
        Option(
            "FORMAT",
            "edges, adjacency, mtx, pajek, gml, graphml or gexf.",
            choices=("edges", "adjacency", "mtx", "pajek", "gml", "graphml", "gexf"),
        ),
    ] = None
    directed: Annotated[
        bool,
        Option(
            "", "Keep each link's direction, so that a simulated or served API shows two lists."
        ),
    ] = False

    @property
    def table_format(self) -> str | None:
        """The format that the user asked for, by name or by choosing the ends of the edges."""
        return self.graph_format or ("edges" if self.names_an_end else None)


@dataclass(kw_only=True)
class CrawlOptions(TableOptions):
    HEADING = "Reading another program's crawl"
    ODD_EDGES_REMEDY = "drop such rows with --drop-invalid"

    method: Annotated[
        str,
        Option(
            "M",
            f"How it was crawled: {', '.join(DESIGNS)}. It is never guessed.",
            choices=tuple(DESIGNS),
        ),
    ] = ""
    layout: Annotated[
        str | None,
        Option(
            "LAYOUT",
            "table, adjacency, edges, or counts for `id times_sampled friends...`.",
            choices=("table", "adjacency", "edges", "counts"),
        ),
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "A,B,...",
            "Names for a file without a header. A last name `neighbors` takes the rest of a row.",
            parse=_names,
        ),
    ] = None
    degree_column: Annotated[Column | None, column_option("The column of degrees.")] = None
    neighbors_column: Annotated[
        Column | None, column_option("The column of neighbour lists, or where they begin.")
    ] = None
    walker_column: Annotated[Column | None, column_option("Which walker took a step.")] = None
    count_column: Annotated[Column | None, column_option("How often a walk sampled a node.")] = None
    fetched: Annotated[
        FilePath | None, Option("FILE", "For an edge list: the ids whose lists were fetched.")
    ] = None
    directed: Annotated[bool, Option("", "The lists hold outgoing links only.")] = False
    drop_invalid: Annotated[
        bool, Option("", "Drop rows with a bad degree or a repeated node, instead of stopping.")
    ] = False

    @property
    def is_walk(self) -> bool:
        return self.method in WALKS

    @property
    def odd_edges(self) -> str | None:
        return self.odd_lines or ("skip" if self.drop_invalid else None)

    @property
    def names_a_role(self) -> bool:
        return any(choice is not None for choice in self.role_columns)

    @property
    def role_columns(self) -> list[Column | None]:
        return [self.degree_column, self.neighbors_column, self.walker_column, self.count_column]
