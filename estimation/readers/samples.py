"""Find out what kind of sample a source holds, and read it."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimation.dump.layout import MANIFEST, NODES, STEPS
from estimation.dump.reader import is_dump, read_dump
from estimation.errors import InputError
from estimation.manifest import BASELINES, TRAVERSALS, WALKS
from estimation.readers.assembly import assemble
from estimation.readers.entries import LAYOUTS, CrawlOptions
from estimation.readers.layouts import read_entries
from estimation.sample import Sample
from estimation.text.document import FilePath, open_document
from estimation.text.frames import is_frame, read_frame, read_parts
from estimation.text.grid import Grid
from estimation.text.options import Column, TextOptions, check_choice
from estimation.text.rows import read_rows
from estimation.text.table import Table

_GRAPH_FILE = re.compile(rb"(?im)<(graphml|gexf)\b|^graph\s*\[|^\*vertices\s+\d")
_MAKE_A_TABLE = "Make a table with a row for each fetched node or step, and columns id and degree."


def read_sample(
    source: Sample | FilePath | Any,
    *,
    method: str | None = None,
    layout: str | None = None,
    columns: str | Sequence[str] | None = None,
    id_column: Column | None = None,
    degree_column: Column | None = None,
    neighbors_column: Column | None = None,
    walker_column: Column | None = None,
    count_column: Column | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    fetched: FilePath | None = None,
    attributes: FilePath | None = None,
    directed: bool = False,
    drop_invalid: bool = False,
    header: bool | None = None,
    skip_lines: int = 0,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Sample:
    """Read a dump of faircrawl's, or the crawl of another program.

    `sample.notes` says how it was read, and `sample.warnings` what is in doubt. The options are
    for other programs' crawls, and apart from `method` are rarely needed until an error names one.

    Args:
        source: A dump's folder or `s3://` URL; a text, JSON Lines, Parquet or xlsx file; or a
            pandas, Polars or Arrow table.
        method: How the crawl was drawn, such as `bfs` or `mhrw`. It is never guessed.
        layout: `table`, `adjacency`, `edges`, or `counts` for `id times_sampled friends...`.
        columns: Names for a file without a header. A last name `neighbors` takes the rest of a row.
        id_column: The column of ids. Columns go by name, or by number from 1.
        degree_column: The column of degrees.
        neighbors_column: The column of neighbour lists, or the one where they begin.
        walker_column: The column that says which walker took a step.
        count_column: The column that says how often a walk sampled a node.
        source_column: In an edge list, the column of the nodes that were fetched.
        target_column: In an edge list, the column of their neighbours.
        fetched: For an edge list, a file of the ids whose lists were fetched.
        attributes: A second table, with a header, a column of ids and a column for each attribute.
        directed: The lists hold outgoing links only.
        drop_invalid: Drop rows with a bad degree or a repeated node, instead of raising.
        header: Whether the first row names the columns.
        skip_lines: Lines to ignore at the top.
        separator: One character, `tab` or `space`.
        decimal: The decimal mark.
        encoding: The code page of a file that is not Unicode.
        member: The file to read from an archive, or the sheet of a workbook.

    Raises:
        InputError: The source is missing, damaged, past a limit or ambiguous, or has invalid rows.
    """
    method = method.lower() if isinstance(method, str) else method
    check_choice("--method", method, TRAVERSALS + WALKS + BASELINES)
    check_choice("--layout", layout, LAYOUTS)
    names = columns.split(",") if isinstance(columns, str) else columns
    options = CrawlOptions(
        method=method or "",
        text=TextOptions(
            encoding=encoding,
            member=member,
            separator=separator,
            decimal=decimal,
            header=header,
            skip_lines=skip_lines,
        ),
        layout=layout,
        columns=[name.strip() for name in names] if names else None,
        id_column=id_column,
        degree_column=degree_column,
        neighbors_column=neighbors_column,
        walker_column=walker_column,
        count_column=count_column,
        source_column=source_column,
        target_column=target_column,
        fetched=fetched,
        attributes=attributes,
        directed=directed,
        drop_invalid=drop_invalid,
    )
    if (own := _own_sample(source)) is not None:
        return _checked(own, options)
    rows = _open(source, options.text)
    if method is None:
        raise InputError(
            f"{rows.name} does not say how it was crawled, and the correction depends on that. "
            f"Give --method: one of {', '.join(TRAVERSALS + WALKS)}."
        )
    for_walks = count_column is not None or walker_column is not None or layout == "counts"
    if for_walks and not options.is_walk:
        raise InputError(
            f"Only a walk has counts or walkers, and {method} is none. Check --method."
        )
    return assemble(read_entries(rows, options), options)


def _own_sample(source: object) -> Sample | None:
    if isinstance(source, Sample):
        return source
    if not isinstance(source, str | os.PathLike):
        return None
    if is_dump(source):
        return read_dump(source)
    # A part alone is no sample: it lacks the start of the crawl, or its steps.
    path = Path(os.path.abspath(os.path.expanduser(source)))
    folder = path.parent if path.suffix == ".parquet" else path
    if folder.name in (NODES, STEPS) and path.exists() and (folder.parent / MANIFEST).is_file():
        sample = read_dump(folder.parent)
        note = f"{path.name} is part of the dump {folder.parent.name}, which was read whole."
        return replace(sample, notes=(*sample.notes, note))
    return None


def _checked(sample: Sample, options: CrawlOptions) -> Sample:
    if options.method not in ("", sample.method):
        raise InputError(
            f"This sample records that it was drawn by {sample.method}, not {options.method}. "
            "Leave out --method."
        )
    defaults = vars(TextOptions())
    for name, value in (vars(options) | vars(options.text)).items():
        if name not in ("method", "text") and value not in (defaults.get(name), False):
            raise InputError(
                f"--{name.replace('_', '-')} is for another program's crawl, and this sample is "
                "faircrawl's own. Leave it out."
            )
    return sample


def _open(source: Any, options: TextOptions) -> Grid | Table:
    if is_frame(source):
        return read_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected a Sample, a path, or a pandas, Polars or Arrow table, not a "
            f"{type(source).__name__}. {_MAKE_A_TABLE}"
        )
    if not os.path.isdir(folder := os.path.expanduser(source)):
        document = open_document(source, options)
        if _GRAPH_FILE.search(document.data[:2000]) and document.kind in ("text", "xml"):
            raise InputError(
                f"{document.name} is a graph file, which does not say whose lists were fetched. "
                f"{_MAKE_A_TABLE} To sample a whole graph, use `faircrawl crawl`."
            )
        return read_rows(document, options)
    if parts := sorted(Path(folder).glob("[!._]*.parquet")):
        return read_parts([open_document(part, options) for part in parts], os.fspath(source))
    raise InputError(
        f"{os.fspath(source)} has no {MANIFEST} and no Parquet files. Give the folder that "
        "`faircrawl crawl --out` wrote, or one file of another program's crawl."
    )
