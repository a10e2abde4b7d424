"""A crawl as an edge list. Only the nodes whose lists were fetched have a known degree."""

import os

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.crawls.entries import Entries
from estimation.reading.files.document import open_document
from estimation.reading.files.options import FilePath, TextOptions
from estimation.reading.files.wording import listed, quoted
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import is_in, list_array, offsets_of, to_mask
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.headers import split_header
from estimation.reading.tables.cells.ids import undo_floats
from estimation.reading.tables.cells.splitting import split_lines, trim
from estimation.reading.tables.edges import Edges
from estimation.reading.tables.rows import read_rows, to_table
from estimation.reading.tables.table import Table

_NAME_FETCHED = "List the nodes that were fetched in a file, one a line, and give it as --fetched."


def read_edge_list(edges: Edges, options: CrawlOptions) -> Entries:
    if options.is_walk:
        return _read_walk(edges, options)
    # The sources, in the order in which each first comes.
    fetched = edges.sources[np.sort(np.unique(edges.sources, return_index=True)[1])]
    both_ends = not options.directed and not _any_returned(edges)
    warnings: tuple[str, ...] = ()
    if options.fetched is not None:
        if not _is_same_file(options.fetched, edges.name):
            fetched, notes = _read_fetched(options.fetched, edges, options.for_companion())
            edges = edges.noting(*notes)
        # Whichever way an edge is written, it counts for both ends once the fetched are known.
        both_ends |= not options.directed and len(np.setxor1d(fetched, edges.sources)) > 0
    elif both_ends:
        fetched, warnings = _fetched_if_written_once(edges, fetched, options.method)
    else:
        warnings = _check_frontier(edges, fetched)
    return _lists_of(fetched, edges, both_ends).warning(*warnings)


def _lists_of(fetched: IntArray, edges: Edges, both_ends: bool) -> Entries:
    """An entry for each fetched node, with the other ends of its edges as its list."""
    tails, heads, lines = edges.sources, edges.targets, edges.lines
    if both_ends:
        tails, heads, lines = np.append(tails, heads), np.append(heads, tails), np.tile(lines, 2)
        edges = edges.noting("Each edge was counted for both of its ends.")
    place = _ranks(fetched, edges)
    order = np.argsort(place[tails], kind="stable")
    offsets = offsets_of(np.bincount(place[tails], minlength=len(fetched))[: len(fetched)])
    form = (
        f"an edge list: the sample is the {counted(len(fetched), 'node')} whose lists were "
        f"fetched, and not the {len(edges.ids) - len(fetched):,} that are only named in them"
    )
    lists = list_array(offsets, edges.ids.take(heads[order[: offsets[-1]]]))
    lines = lines[order[np.minimum(offsets[:-1], len(order) - 1)]]
    return _entries(edges, form, fetched, lists, lines)


def _entries(edges: Edges, form: str, nodes: IntArray, lists: pa.Array, lines: IntArray) -> Entries:
    name, unit, ids = edges.name, edges.unit, edges.ids.take(nodes)
    return Entries(
        name=name, form=form, ids=ids, lists=lists, lines=lines, unit=unit, notes=edges.notes
    )


def _ranks(nodes: IntArray, edges: Edges) -> IntArray:
    """For each id, its place among `nodes`, or their number if it is none of them."""
    ranks = np.full(len(edges.ids), len(nodes))
    ranks[nodes] = np.arange(len(nodes))
    return ranks


def _run_starts(codes: IntArray) -> IntArray:
    return np.flatnonzero(np.diff(codes, prepend=-1))


def _any_returned(edges: Edges) -> bool:
    """Whether some edge is written in both directions, or could not be."""
    proper = edges.sources != edges.targets
    tails, heads = edges.sources[proper].astype(np.int64), edges.targets[proper].astype(np.int64)
    if len(np.unique(tails)) <= 1:
        return True
    return bool(np.isin(tails * len(edges.ids) + heads, heads * len(edges.ids) + tails).any())


def _found_by(edges: Edges) -> IntArray:
    """For each node, the first row that names it as a target, or the number of rows."""
    found = np.full(len(edges.ids), len(edges.targets))
    nodes, rows = np.unique(edges.targets, return_index=True)
    found[nodes] = rows
    return found


def _is_in_crawl_order(edges: Edges) -> bool:
    """Whether each list stands in one piece, and nearly all belong to a node found before."""
    starts = _run_starts(edges.sources)
    unfound = _found_by(edges)[edges.sources[starts]] > starts
    return len(starts) == len(np.unique(edges.sources)) and unfound.sum() <= 1 + len(starts) / 20


def _fetched_if_written_once(
    edges: Edges, sources: IntArray, method: str
) -> tuple[IntArray, tuple[str, ...]]:
    """The fetched nodes and a warning, where a fetched node with no new edge is never a source."""
    rank = _ranks(sources, edges)
    if not _is_in_crawl_order(edges) or (rank[edges.targets] < rank[edges.sources]).any():
        raise InputError(
            f"{edges.name} has no edge in both directions, so it does not show whose lists were "
            f"fetched, and the degrees of the other nodes are partial. {_NAME_FETCHED} If each "
            "source's rows are its outgoing links, give --directed."
        )
    found = _found_by(edges)
    found[found == len(edges.targets)] = -1
    finder = np.where(found < 0, -1, rank[edges.sources[found]])
    finder[sources[0]] = found[sources[0]] = -1
    passed: BoolArray = np.zeros(len(edges.ids), np.bool_)
    if method == "bfs" and (np.diff(finder[sources]) >= 0).all():
        # A queue has served every node that was found before the last one that it served.
        queue = found if (np.diff(found[sources]) >= 0).all() else finder
        passed = (queue < queue[sources[-1]]) & (rank == len(sources))
    fetched, added = np.append(sources, np.flatnonzero(passed)), ""
    if passed.any():
        fetched = fetched[np.argsort(finder[fetched], kind="stable")]
        added = f" {passed.sum():,} such nodes were recovered from the order."
    return fetched, (
        "The edge list has each edge once, so a fetched node with no new edge looks like one "
        f"that was never fetched, and small degrees may be missing.{added} {_NAME_FETCHED}",
    )


def _check_frontier(edges: Edges, sources: IntArray) -> tuple[str, ...]:
    """A warning if the frontier may be among the sources. Raises InputError if that is likely."""
    targets = np.unique(edges.targets)
    grouped_by_target = len(_run_starts(edges.targets)) < len(_run_starts(edges.sources))
    if grouped_by_target and len(targets) < len(sources):
        raise InputError(
            f"In {edges.name} the fetched nodes seem to be the targets. Name their column "
            f"with --source-column, and the other with --target-column. Or: {_NAME_FETCHED}"
        )
    if len(sources) < len(edges.ids):
        return ()
    warning = (
        f"Every node of {edges.name} is a source. Either the whole graph was fetched, or each "
        "edge was written both ways and the frontier's partial degrees would count. "
        f"{_NAME_FETCHED} If all were, give the edge list itself."
    )
    rank = np.argsort(sources)
    # A frontier has no edges within it, so it shows as a long tail of unlinked nodes.
    last_linked = np.minimum(rank[edges.sources], rank[edges.targets]).max()
    if not _is_in_crawl_order(edges) or last_linked < 0.7 * len(sources) - 2:
        raise InputError(warning)
    return (warning,)


def _is_same_file(path: FilePath, other: str) -> bool:
    paths = os.path.expanduser(path), os.path.expanduser(other)
    return all(map(os.path.exists, paths)) and os.path.samefile(*paths)


def _read_fetched(
    path: FilePath, edges: Edges, options: TextOptions
) -> tuple[IntArray, tuple[str, ...]]:
    """The places among `ids` of a file's nodes: its lines if they are nodes, or else a column."""
    document, ids = open_document(path, options), edges.ids
    wanted = trim(split_lines(document.data)) if document.kind == "text" else ids[:0]
    wanted = wanted.filter(pc.not_equal(wanted, ""))
    if not len(wanted) or not is_in(wanted[len(wanted) > 1 :], ids).all():
        rows = read_rows(document, options)
        columns = [wanted, _column_of_ids(rows)]
        if isinstance(rows, Grid) and len(rows) == 1:
            columns.append(rows.tails(0).flatten())
        wanted = max(columns[::-1], key=lambda texts: is_in(texts, ids).sum())
    wanted = undo_floats(wanted, document.name).unique()
    places = pc.index_in(wanted, ids)
    absent, notes = to_mask(places.is_null()), []
    if len(wanted) > 1 and absent[0] and not wanted[0].as_py().isdigit():
        absent[0] = False
        notes.append(f"Took {quoted(wanted[0])} in {document.name} for a header: it is no node.")
    if absent.any() or not len(wanted):
        raise InputError(
            f"{document.name} must list nodes that have an edge in {edges.name}. These have none: "
            f"{listed(wanted.filter(absent).to_pylist(), limit=5)}. Remove them from it."
        )
    return places.drop_null().to_numpy(), tuple(notes)


def _column_of_ids(rows: Grid | Table) -> pa.Array:
    if isinstance(rows, Grid):
        body = split_header(rows, None)
        if body.header is None:
            return undo_floats(body.column(0), rows.name)
        rows = to_table(body.header, body)
    ends = names.named_ends(rows.names)
    return rows.ids(ends[0] if ends else rows.find(None, "", (*names.ID, "source")) or 0)


def _read_walk(edges: Edges, options: CrawlOptions) -> Entries:
    """An entry for each visit of a walk, which wrote the node's whole list again."""
    if options.fetched is not None:
        raise InputError("--fetched is for traversals. A walk needs its repeats: leave it out.")
    starts = _run_starts(edges.sources)
    if len(starts) > 2 and (edges.targets[:-1] == edges.sources[1:]).mean() > 0.8:
        raise InputError(
            f"{edges.name} lists a walk's steps, without the other links of each node. The "
            "correction needs degrees: save one row a step, with the columns id and degree."
        )
    if not _any_returned(edges) and not options.directed:
        raise InputError(
            f"{edges.name} has no edge in both directions, so it holds neither whole lists nor "
            "the walk's repeats. Save one row a step, with the columns id and degree."
        )
    run = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(edges.sources)))
    # A walker that stays put writes its list twice in a row.
    visits = np.flatnonzero(edges.targets == edges.targets[starts][run])
    lists = list_array(np.append(visits, len(run)), edges.ids.take(edges.targets))
    form = "an edge list in which each visit wrote the node's links"
    return _entries(edges, form, edges.sources[visits], lists, edges.lines[visits])
