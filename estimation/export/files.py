"""Write a sample in the format that a file's name asks for."""

import gzip
import os
import secrets
import shutil
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

import pyarrow as pa
import pyarrow.parquet as pq

from estimation.analysis.preparing import analyse
from estimation.base.errors import InputError
from estimation.base.output import check_destination, writing
from estimation.dump.whole import write_sample
from estimation.export import delimited, markup
from estimation.export.objects import Weights, subgraph_nodes, weight_columns, weighted_nodes
from estimation.export.subgraph import Subgraph, induced_subgraph
from estimation.model.sample import SampleData

_REPLACE = "Choose another name, or pass --force to replace it."
_MARKUP = {".graphml": markup.graphml, ".gexf": markup.gexf}
_EDGE_LISTS = (".txt", ".edges", ".edgelist")
_TABLES = (".csv", ".tsv", ".parquet")
_ROWS_PER_BATCH = 100_000


@dataclass(frozen=True)
class Destination:
    """A file to write, and what its name says of its format."""

    path: Path
    suffix: str
    compressed: bool
    edges_only: bool
    """Whether it holds edges alone, and so no weights."""

    @property
    def is_dump(self) -> bool:
        return not self.suffix

    @property
    def has_weights(self) -> bool:
        return not (self.edges_only or self.is_dump)

    @property
    def is_node_table(self) -> bool:
        return self.suffix in _TABLES and not self.edges_only


def plan_export(path: Path, *, edges: bool = False) -> Destination:
    """Check the file's name. With `edges`, a table holds the edges and not the nodes."""
    if not (path.suffix or edges):
        check_folder(path)
        return Destination(path, "", compressed=False, edges_only=False)
    check_destination(path)
    name = path.name.lower()
    suffix, compressed = Path(name.removesuffix(".gz")).suffix, name.endswith(".gz")
    if suffix not in (*_MARKUP, *_EDGE_LISTS, *_TABLES) or (compressed and suffix == ".parquet"):
        raise InputError(
            f"The name {path.name!r} does not say which format to write. End it in .graphml, .gexf "
            "or .txt for the subgraph, or in .csv, .tsv or .parquet for the node table. A name "
            "with no dot gives a folder with a whole dump."
        )
    return Destination(
        path, suffix, compressed, suffix in _EDGE_LISTS or (edges and suffix in _TABLES)
    )


def write_export(
    sample: SampleData,
    destination: Destination,
    weights: Weights | None = None,
    *,
    keep: Collection[str] | None = None,
    force: bool = False,
) -> list[str]:
    """Write the file, and return what it holds in words, then any notes for the user."""
    if destination.is_dump:
        return [write_folder(sample, destination.path)]
    if weights is None:
        weights = weight_columns(analyse([sample])) if destination.has_weights else {}
    with ExitStack() as stack:
        file = stack.enter_context(
            writing(destination.path, may_replace=lambda _: force, remedy=_REPLACE)
        )
        if destination.compressed:
            # With no name or time inside, equal content gives equal bytes.
            file = cast(BinaryIO, stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0)))
        if destination.is_node_table:
            return _write_nodes(weighted_nodes(sample, weights, keep), file, destination.suffix)
        edges = induced_subgraph(sample)
        ids = sample.nodes["node"].combine_chunks()
        kind = "directed edges" if edges.directed else "edges"
        if destination.edges_only:
            return [f"{len(edges):,} {kind}", *_write_edges(edges, ids, file, destination.suffix)]
        nodes = subgraph_nodes(sample, edges, weighted_nodes(sample, weights, keep))
        file.writelines(piece.encode() for piece in _MARKUP[destination.suffix](nodes, ids, edges))
        return [f"{len(nodes):,} nodes and {len(edges):,} {kind}"]


def _write_nodes(table: pa.Table, file: BinaryIO, suffix: str) -> list[str]:
    held = f"{len(table):,} nodes"
    if suffix == ".parquet":
        pq.write_table(table, file, compression="zstd")
        return [held]
    firsts = range(0, len(table), _ROWS_PER_BATCH)
    batches = (table.slice(first, _ROWS_PER_BATCH) for first in firsts)
    return [held, *delimited.write_table(batches, file, _delimiter(suffix))]


def _write_edges(edges: Subgraph, ids: pa.Array, file: BinaryIO, suffix: str) -> list[str]:
    if suffix in _EDGE_LISTS:
        spelled, notes = delimited.edge_list_ids(ids)
        delimited.write_edge_list(edges.batches(spelled), file)
        return notes
    if suffix != ".parquet":
        return delimited.write_table(edges.batches(ids), file, _delimiter(suffix))
    schema = pa.schema([("source", ids.type), ("target", ids.type)])
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in edges.batches(ids):
            writer.write_table(batch)
    return []


def _delimiter(suffix: str) -> str:
    return "," if suffix == ".csv" else "\t"


def check_folder(path: Path) -> None:
    """No `--force` here: a folder that is in the way may be a crawl of days."""
    if not os.path.isdir(path):
        check_destination(path)
    if os.path.lexists(path) and not (os.path.isdir(path) and not os.listdir(path)):
        kind = "a folder with files in it" if os.path.isdir(path) else "a file"
        raise InputError(f"{path} is {kind}. Name a new folder, or a file with its ending.")


def write_folder(sample: SampleData, path: Path) -> str:
    """Whole or not at all. Returns what it holds, in words."""
    if sample.warnings or not sample.ordered:
        why = sample.warnings[0] if sample.warnings else "The order of its steps is not known."
        raise InputError(
            f"A dump could not hold a warning about this crawl, so write a table. {why}"
        )
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".faircrawl-{secrets.token_hex(6)}.tmp")
    try:
        write_sample(sample, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return f"a dump of {len(sample):,} nodes"
