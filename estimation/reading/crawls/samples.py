"""Find out what kind of sample a source holds and how it is laid out, and call its reader."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimation.base.errors import InputError
from estimation.base.options import declared, flag_of, settle
from estimation.designs import DESIGNS, TRAVERSALS, WALKS
from estimation.dump.layout import MANIFEST, NODES, STEPS
from estimation.dump.reader import is_dump, read_dump
from estimation.model.sample import SampleData
from estimation.reading.crawls.assembly import assemble
from estimation.reading.crawls.edge_lists import read_edge_list
from estimation.reading.crawls.entries import Entries
from estimation.reading.crawls.recruitment import rdsat_table
from estimation.reading.crawls.roles import NoLinksError
from estimation.reading.crawls.tables import read_table
from estimation.reading.crawls.unnamed import guess_columns
from estimation.reading.files.document import open_document
from estimation.reading.files.options import TextOptions
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.headers import split_header
from estimation.reading.tables.cells.ids import refuse_syntax
from estimation.reading.tables.edges import edges_in_grid, edges_in_table, holds_edges
from estimation.reading.tables.folders import is_folder, read_folder
from estimation.reading.tables.frames import is_frame, read_frame
from estimation.reading.tables.lists import lists_in_rows, without_prose
from estimation.reading.tables.rows import read_rows, to_table
from estimation.reading.tables.table import Table, find_column

_GRAPH_FILE = re.compile(rb"(?im)<(graphml|gexf)\b|^graph\s*\[|^\*vertices\s+\d|\Anodedef>")
_MAKE_A_TABLE = "Make a table with a row for each fetched node or step, and columns id and degree."
_NUMBERED_NEIGHBOR = re.compile(r"(neighbou?r|friend|nbr)(id|uid)?[01]")


def read_crawl(source: Any, **given: Any) -> SampleData:
    if isinstance(method := given.get("method"), str):
        given["method"] = method = method.lower()
    options = settle(CrawlOptions, given)
    if (own := _own_sample(source)) is not None:
        return _checked(own, options)
    rows = _open(source, options)
    if method is None:
        raise InputError(
            f"{rows.name} does not say how it was crawled, and the correction depends on that. "
            f"Give --method: one of {', '.join(TRAVERSALS + WALKS)}."
        )
    if DESIGNS[method].ticket == "call":
        raise InputError(
            f"{rows.name} is no dump, and only a dump holds the pages that a skim walk read. "
            "Give the folder that `faircrawl crawl --out` wrote."
        )
    for_walks = options.count_column or options.walker_column or options.layout == "counts"
    if for_walks and not options.is_walk:
        raise InputError(
            f"Only a walk has counts or walkers, and {method} is none. Check --method."
        )
    return assemble(_read_entries(rows, options), options)


def _own_sample(source: object) -> SampleData | None:
    if isinstance(source, SampleData):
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


def _checked(sample: SampleData, options: CrawlOptions) -> SampleData:
    if options.method not in ("", sample.method):
        raise InputError(
            f"This sample records that it was drawn by {sample.method}, not {options.method}. "
            "Leave out --method."
        )
    for name, option in declared(CrawlOptions).items():
        if name != "method" and getattr(options, name) not in (option.default, False):
            raise InputError(
                f"{flag_of(name)} is for another program's crawl, and this sample is "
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
    if is_folder(source):
        return read_folder(source, options)
    document = open_document(source, options)
    if _GRAPH_FILE.search(document.data[:2000]) and document.kind in ("text", "xml"):
        raise InputError(
            f"{document.name} is a graph file, which does not say whose lists were fetched. "
            f"{_MAKE_A_TABLE} To sample a whole graph, use `faircrawl crawl`."
        )
    return read_rows(document, options)


def _read_entries(rows: Grid | Table, options: CrawlOptions) -> Entries:
    if isinstance(rows, Table):
        rows = _renamed(rows, options.columns)
        if _is_edge_list(rows.names, options):
            return read_edge_list(edges_in_table(rows, options), options)
        return _read_named(rows, options)
    if (survey := rdsat_table(rows)) is not None:
        return read_table(survey, options)
    chosen = [options.id_column, options.source_column, options.target_column]
    chosen += [*options.role_columns, *(options.columns or ())]
    body = split_header(rows, options.header, chosen)
    body = replace(body, header=options.columns or body.header)
    if not len(body):
        raise InputError(f"{body.name} has a header and no rows.")
    if not _is_edge_list(body.header or [], options):
        if body.header is not None:
            return _read_named(_named_table(body.header, body, options), options)
        if options.names_a_role:
            return _read_by_numbers(without_prose(body), options)
        if (entries := _read_unnamed(body, options)) is not None:
            return entries
    return read_edge_list(edges_in_grid(body, options), options)


def _read_named(table: Table, options: CrawlOptions) -> Entries:
    """The entries of a table. One with no degrees and no lists may be edges under other names."""
    try:
        return read_table(table, options)
    except NoLinksError:
        if options.is_walk or options.layout is not None or not holds_edges(table):
            raise
    return read_edge_list(edges_in_table(table, options), options)


def _renamed(table: Table, columns: list[str] | None) -> Table:
    if columns is not None and len(columns) != len(table.names):
        raise InputError(
            f"--columns names {len(columns)} columns, and {table.name} has {len(table.names)}."
        )
    return table if columns is None else replace(table, names=columns)


def _is_edge_list(header: list[str], options: CrawlOptions) -> bool:
    keys = set(map(names.name_key, header))
    if options.layout is not None:
        found = options.layout == "edges"
    elif options.names_an_end or options.fetched is not None:
        found = True
    else:
        tabular = keys & {*names.DEGREE, *names.NEIGHBORS}
        found = names.named_ends(header) is not None and not tabular and not options.names_a_role
    if found and options.is_walk and (keys & set(names.WALKER) or options.walker_column):
        raise InputError(
            "An edge list with several walkers is not read. Save the walk with one row a step, "
            "and the columns walker, id and degree."
        )
    return found


def _named_table(header: list[str], body: Grid, options: CrawlOptions) -> Table:
    """The rows as a table, whose last column may be a list that runs to the end of each row."""
    keys = [names.name_key(name) for name in header]
    first = next((i for i, key in enumerate(keys) if _NUMBERED_NEIGHBOR.fullmatch(key)), None)
    if options.neighbors_column is not None:
        padded = header + [""] * (int(body.widths.max()) - len(header))
        chosen = find_column(padded, options.neighbors_column, "--neighbors-column", body.name)
        if chosen >= len(header) or chosen == first:
            header = [*header, *[""] * (chosen - len(header)), "neighbors"][: chosen + 1]
        return to_table(header, body, open_ended=chosen == len(header) - 1)
    if first is not None:
        return to_table([*header[:first], "neighbors"], body, open_ended=True)
    if not set(keys) & set(names.NEIGHBORS) and options.layout in ("adjacency", "counts"):
        # Names from --columns stop where the list begins; a header's last name is the list's.
        before = header if options.columns else header[:-1]
        return to_table([*before, "neighbors"], body, open_ended=True)
    if options.columns and keys[-1] not in names.NEIGHBORS and body.usual_width > len(header):
        raise InputError(
            f"{body.name} has more cells in a row than --columns names. Name them all; or, if the "
            "rest are neighbours, end the names with 'neighbors'."
        )
    runs_on = keys[-1] in names.LISTS and body.is_ragged
    return to_table(header, body, open_ended=runs_on or keys[-1] in names.NEIGHBORS)


def _read_by_numbers(body: Grid, options: CrawlOptions) -> Entries:
    """The entries of a file without a header, whose columns the options give by number."""
    width, open_ended = body.usual_width, False
    if options.neighbors_column is not None:
        blanks = [""] * int(body.widths.max())
        first = find_column(blanks, options.neighbors_column, "--neighbors-column", body.name)
        open_ended = not matches(body.column(first), r"\S[ ,;|]+\S").any()
        width = first + 1 if open_ended else max(width, first + 1)
    elif options.degree_column is None:
        # Only a walker or a count is named, so what follows those and the id is the list.
        named = [options.id_column, options.walker_column, options.count_column]
        width, open_ended = 2 + sum(choice is not None for choice in named[1:]), True
        options = replace(options, neighbors_column=width)
        if body.widths.max() <= width:
            raise InputError(f"Name the degrees in {body.name} too, with --degree-column.")
    header = [f"column {number}" for number in range(1, width + 1)]
    if options.id_column is None:
        taken = {str(choice) for choice in options.role_columns}
        free = (number for number in range(1, width + 1) if str(number) not in taken)
        options = replace(options, id_column=next(free, 1))
    return read_table(to_table(header, body, open_ended=open_ended), options)


def _read_unnamed(body: Grid, options: CrawlOptions) -> Entries | None:
    """The entries of a file without a header or names. None if it is an edge list."""
    if options.layout == "table" and body.usual_width != 2:
        raise InputError(
            f"{body.name} has no header. Name its columns, as in --columns id,degree,age."
        )
    if options.id_column not in (None, 1, "1") and options.attributes is None:
        raise InputError(
            f"{body.name} has no header that names {options.id_column!r}. Name its columns, as in "
            "--columns degree,id; or give --id-column and --degree-column as numbers."
        )
    forced = {"table": "degree", "adjacency": "neighbors", "counts": "count, neighbors"}
    shape = forced[options.layout] if options.layout else guess_columns(body, options.is_walk)
    if shape == "edge":
        return None
    if shape == "neighbors":
        ids, lists, rows = lists_in_rows(
            body, "--layout adjacency", as_written=bool(options.layout)
        )
        if options.layout is None:
            for nodes in (ids, lists.flatten()):
                refuse_syntax(nodes, body.name, "--layout adjacency")
        form = "an adjacency list: on each line a node, then its neighbours"
        return Entries(
            name=rows.name, form=form, lines=rows.lines, ids=ids, lists=lists, notes=rows.notes
        )
    header = ["id", *shape.replace("count", "times_sampled").split(", ")]
    table = to_table(header, without_prose(body), open_ended=header[-1] == "neighbors")
    entries = read_table(table, replace(options, id_column=1))
    return replace(
        entries, form=f"lines of `{' '.join(header).replace('neighbors', 'neighbours...')}`"
    )
