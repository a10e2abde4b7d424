"""Find out how another program laid its crawl out, and hand it to the reader of that layout."""

import re
from dataclasses import replace

from estimation.base.errors import InputError
from estimation.reading.crawls.edge_lists import read_edge_list
from estimation.reading.crawls.entries import Entries
from estimation.reading.crawls.recruitment import rdsat_table
from estimation.reading.crawls.roles import NoLinksError
from estimation.reading.crawls.tables import read_table
from estimation.reading.crawls.unnamed import guess_columns
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.headers import split_header
from estimation.reading.tables.cells.ids import refuse_syntax
from estimation.reading.tables.edges import edges_in_grid, edges_in_table, holds_edges
from estimation.reading.tables.lists import lists_in_rows, without_prose
from estimation.reading.tables.rows import to_table
from estimation.reading.tables.table import Table, find_column

_NUMBERED_NEIGHBOR = re.compile(r"(neighbou?r|friend|nbr)(id|uid)?[01]")


def read_entries(rows: Grid | Table, options: CrawlOptions) -> Entries:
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
    """A table with no degrees and no lists may be edges under names of its own."""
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
    runs_on = keys[-1] in names.LISTS and body.is_ragged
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
        taken = {str(choice) for choice in options.role_columns}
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
