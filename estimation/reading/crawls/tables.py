"""A crawl as a table: an id, and a degree or a list of neighbours, for each fetch or step."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import FloatArray, IntArray
from estimation.base.errors import InputError
from estimation.model.columns import STATUSES
from estimation.reading.crawls.entries import Entries
from estimation.reading.crawls.recruitment import find_recruiters
from estimation.reading.crawls.roles import doubts, find_roles, reply_fields
from estimation.reading.files.wording import listed, quoted
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import equals
from estimation.reading.tables.cells.numbers import has_no_value
from estimation.reading.tables.list_columns import node_lists
from estimation.reading.tables.table import Table

_OUR_COLUMNS = {"order", "node", "degree", "phase"}
_ADDED_BY_EXPORT = ("phase", "weight", "visits", "subgraph_degree")


def read_table(table: Table, options: CrawlOptions) -> Entries:
    table = replace(table, decimal=options.decimal)
    if not len(table):
        raise InputError(f"{table.name} has a header and no rows.")
    ours = _OUR_COLUMNS.issubset(table.names)
    if ours:
        table = _without_calibration(table)
    roles = find_roles(table, options)
    ids, lists, notes = table.ids(roles["id"]), None, table.notes
    listed_by = None
    if "neighbors" in roles:
        is_chosen = options.id_column is not None
        listed_by = node_lists(table, roles["id"], roles["neighbors"], is_chosen=is_chosen)
        ids, lists, roles["id"] = listed_by.ids, listed_by.lists, listed_by.id_column
        notes += listed_by.notes
    walkers = _walkers(table, roles["walker"]) if "walker" in roles else None
    details, used = _details(table)
    if not options.is_walk and (found := find_recruiters(table, ids, options.method == "rds")):
        details["recruiter"], books = found
        used |= set(books)
    order, walkers, place = _order(table, walkers, options, set(roles.values()))
    used |= {*roles.values(), place}
    if "neighbors" in roles:
        used.update(reply_fields(table, roles["neighbors"]))
    if ours:
        used |= {table.names.index(name) for name in _ADDED_BY_EXPORT if name in table.names}
    attributes, remarks = table.attributes(used)
    if ours:
        attributes = {name.removeprefix("attr_"): column for name, column in attributes.items()}
    described = ", ".join(
        f"{role} from {quoted(table.names[i]) if table.names[i] else 'the index'}"
        for role, i in roles.items()
    )
    entries = Entries(
        name=table.name,
        form=f"a table, with {described}"
        + f", and the attributes {listed(attributes)}" * bool(attributes),
        lines=table.lines,
        unit=table.unit,
        ids=ids,
        degrees=table.counts(roles["degree"]) if "degree" in roles else None,
        lists=lists,
        walkers=walkers,
        counts=table.counts(roles["times sampled"]) if "times sampled" in roles else None,
        details=details,
        attributes=attributes,
        directed="degree" in roles and table.keys[roles["degree"]] == "outdegree",
        notes=(*notes, *remarks),
        warnings=doubts(table, roles, listed_by, options),
    )
    if order is None or place is None:
        return entries
    return entries.take(order).noting(f"Sorted the rows by {quoted(table.names[place])}.")


def _without_calibration(table: Table) -> Table:
    """A calibration's nodes are no part of the traversal, and are of no use without its steps."""
    later = equals(table.texts(table.names.index("phase")), "calibration")
    if not later.any():
        return table
    note = f"Left out {later.sum():,} calibration nodes: only the whole dump has that walk's steps."
    return table.select(~later).noting(note)


def _walkers(table: Table, index: int) -> IntArray:
    labels = table.ids(index)
    if (blank := has_no_value(labels)).any():
        raise table.error(blank, "the walker is blank. Fill it in.")
    codes: IntArray = labels.dictionary_encode().indices.to_numpy()
    return codes


def _details(table: Table) -> tuple[dict[str, pa.Array], set[int | None]]:
    """The columns that describe the crawl, and so are no attributes of the nodes."""
    details, keys = {}, table.keys
    if "status" in keys and table.columns[keys.index("status")].type == pa.string():
        statuses = pc.utf8_lower(table.columns[keys.index("status")])
        if "ok" in (seen := set(statuses.unique().to_pylist())) and seen <= set(STATUSES):
            details["status"] = statuses
    if "depth" in keys:
        depths = table.counts(keys.index("depth"))
        if (whole := (depths == np.floor(depths)) & (np.abs(depths) < 2**53)).mean() > 0.5:
            details["depth"] = pa.array(np.where(whole, depths, 0).astype(np.int64), mask=~whole)
    if "parent" in keys and table.columns[keys.index("parent")].type != pa.bool_():
        parents = table.ids(keys.index("parent"))
        if pc.count_distinct(parents).as_py() > 3 or _OUR_COLUMNS.issubset(table.names):
            details["parent"] = pc.if_else(pc.equal(parents, ""), None, parents)
    return details, {keys.index(name) for name in details}


def _order(
    table: Table, walkers: IntArray | None, options: CrawlOptions, taken: set[int]
) -> tuple[IntArray | None, IntArray | None, int | None]:
    """How to sort the rows if they are out of order, the walkers, and the column that tells."""
    place = table.find(None, "", names.STEP + names.ORDER)
    if place is None or place in taken or np.isnan(steps := table.counts(place)).any():
        return None, walkers, None
    is_step = table.keys[place] in names.STEP
    repeats = _occurrences(steps)
    if repeats.any() and not is_step:
        return None, walkers, None
    if walkers is None and options.is_walk and repeats.any():
        # Each walker counts its own steps: they took turns, or came one after the other.
        restarts = np.diff(steps, prepend=steps[0]) < 0
        if (steps[restarts] != steps.min()).any():
            raise InputError(
                f"In {table.name}, the numbers in {quoted(table.names[place])} repeat, so there "
                "were several walkers. Name their column with --walker-column."
            )
        walkers = np.cumsum(restarts) if restarts.any() else repeats
    if walkers is None:
        order = np.argsort(steps, kind="stable")
        return (order if (np.diff(order) < 0).any() else None), None, place
    order = np.lexsort((steps, walkers))
    in_order = np.array_equal(order, np.argsort(walkers, kind="stable"))
    return (None if in_order else order), walkers, place


def _occurrences(values: FloatArray) -> IntArray:
    """For each value, how many equal ones come before it."""
    order = np.argsort(values, kind="stable")
    found = np.empty(len(values), np.int64)
    found[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return found
