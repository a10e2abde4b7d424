"""Find out how another program laid its crawl out, and hand it to the reader of that layout."""

import re
from dataclasses import replace

import numpy as np

from estimation.base.errors import InputError
from estimation.reading.crawls.edge_lists import read_edge_list
from estimation.reading.crawls.entries import Entries
from estimation.reading.crawls.recruitment import rdsat_table
from estimation.reading.crawls.roles import NoLinksError
from estimation.reading.crawls.tables import read_table
from estimation.reading.crawls.unnamed import guess_columns
from estimation.reading.files.options import EdgeOptions
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.headers import Headed, split_header
from estimation.reading.tables.cells.ids import refuse_syntax
from estimation.reading.tables.edges import edges_in_grid, edges_in_table, holds_edges
from estimation.reading.tables.lists import lists_in_rows, without_prose
from estimation.reading.tables.rows import to_table
from estimation.reading.tables.table import Table, find_column

_NUMBERED_NEIGHBOR = re.compile(r"(neighbou?r|friend|nbr)(id|uid)?[01]")


def read_entries(rows: Grid | Table, options: CrawlOptions) -> Entries:
    ends = EdgeOptions(
        source=options.source_column,
        target=options.target_column,
        header=options.header,
        odd_lines=options.odd_lines or ("skip" if options.drop_invalid else None),
        odd_lines_remedy="drop such rows with --drop-invalid",
    )
    if isinstance(rows, Table):
        rows = _renamed(rows, options.columns)
        if _is_edge_list(rows.names, options):
            return read_edge_list(edges_in_table(rows, ends), rows.name, rows.unit, options)
        return _read_named(rows, options, ends)
    if (survey := rdsat_table(rows)) is not None:
        return read_table(survey, options)
    chosen = [options.id_column, ends.source, ends.target, *options.table_columns]
    headed = split_header(rows, options.header, [*chosen, *(options.columns or ())])
    header, body = options.columns or headed.names, headed.body
    if not len(body):
        raise InputError(f"{body.name} has a header and no rows.")
    if not _is_edge_list(header or [], options):
        if header is not None:
            return _read_named(_named_table(header, body, options), options, ends)
        if any(choice is not None for choice in options.table_columns):
            return _read_by_numbers(without_prose(body), options)
        if (entries := _read_unnamed(body, options)) is not None:
            return entries
    edges = edges_in_grid(Headed(header, body, headed.line), ends)
    return read_edge_list(edges, body.name, "line" if body.separator else "row", options)


def _read_named(table: Table, options: CrawlOptions, ends: EdgeOptions) -> Entries:
    """A table with no degrees and no lists may be edges under names of its own."""
    try:
        return read_table(table, options)
    except NoLinksError:
        if options.is_walk or options.layout is not None or not holds_edges(table):
            raise
    return read_edge_list(edges_in_table(table, ends), table.name, table.unit, options)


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
    elif any(
        c is not None for c in (options.source_column, options.target_column, options.fetched)
    ):
        found = True
    else:
        tabular = keys & {*names.DEGREE, *names.NEIGHBORS}
        named = any(choice is not None for choice in options.table_columns)
        found = names.named_ends(header) is not None and not tabular and not named
    if found and options.is_walk and (keys & set(names.WALKER) or options.walker_column):
        raise InputError(
            "An edge list with several walkers is not read. Save the walk with one row a step, "
            "and the columns walker, id and degree."
        )
    return found


def _named_table(header: list[str], body: Grid, options: CrawlOptions) -> Table:
    """The last column may be a list that runs to the end of each row."""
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
    runs_on = keys[-1] in names.LISTS and len(np.unique(body.widths)) > 2
    return to_table(header, body, open_ended=runs_on or keys[-1] in names.NEIGHBORS)


def _read_by_numbers(body: Grid, options: CrawlOptions) -> Entries:
    """A file without a header, whose columns the options give by number."""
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
        taken = {str(choice) for choice in options.table_columns}
        free = (number for number in range(1, width + 1) if str(number) not in taken)
        options = replace(options, id_column=next(free, 1))
    return read_table(to_table(header, body, open_ended=open_ended), options)


def _read_unnamed(body: Grid, options: CrawlOptions) -> Entries | None:
    """A file without a header or names. None if it is an edge list."""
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
        found = lists_in_rows(body, "--layout adjacency", as_written=options.layout is not None)
        if options.layout is None:
            for ids in (found.ids, found.lists.flatten()):
                refuse_syntax(ids, body.name, "--layout adjacency")
        return Entries(
            name=body.name,
            form="an adjacency list: on each line a node, then its neighbours",
            lines=found.rows.lines,
            ids=found.ids,
            lists=found.lists,
            notes=found.rows.notes,
        )
    header = ["id", *shape.replace("count", "times_sampled").split(", ")]
    table = to_table(header, without_prose(body), open_ended=header[-1] == "neighbors")
    entries = read_table(table, replace(options, id_column=1))
    return replace(
        entries, form=f"lines of `{' '.join(header).replace('neighbors', 'neighbours...')}`"
    )
