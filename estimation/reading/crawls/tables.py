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
from estimation.reading.crawls.roles import column_warnings, find_roles, reply_fields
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
    if _OUR_COLUMNS.issubset(table.names):
        table = _without_calibration(table)
    roles = find_roles(table, options)
    ids, found = table.ids(roles["id"]), None
    if "neighbors" in roles:
        is_chosen = options.id_column is not None
        found = node_lists(table, roles["id"], roles["neighbors"], is_chosen=is_chosen)
        table, ids, roles["id"] = table.noting(*found.notes), found.ids, found.id_column
    walkers = _walkers(table, roles["walker"]) if "walker" in roles else None
    details, used = _details(table)
    if not options.is_walk and (recruiters := find_recruiters(table, ids, options.method == "rds")):
        details["recruiter"], bookkeeping = recruiters
        used.update(bookkeeping)
    order, walkers, place = _order(table, walkers, options, set(roles.values()))
    attributes, column_notes = _attributes(table, roles, used | {place})
    entries = Entries(
        name=table.name,
        form=_describe(table, roles, list(attributes)),
        lines=table.lines,
        unit=table.unit,
        ids=ids,
        degrees=table.counts(roles["degree"]) if "degree" in roles else None,
        lists=found.lists if found else None,
        walkers=walkers,
        counts=table.counts(roles["times sampled"]) if "times sampled" in roles else None,
        details=details,
        attributes=attributes,
        directed="degree" in roles and table.keys[roles["degree"]] == "outdegree",
        notes=(*table.notes, *column_notes),
        warnings=column_warnings(table, roles, found, options),
    )
    if order is None or place is None:
        return entries
    return entries.take(order).noting(f"Sorted the rows by {quoted(table.names[place])}.")


def _attributes(
    table: Table, roles: dict[str, int], used: set[int | None]
) -> tuple[dict[str, pa.Array], list[str]]:
    """The columns that say something of the nodes and not of the crawl, and notes on them."""
    reply = reply_fields(table, roles["neighbors"]) if "neighbors" in roles else []
    used = used.union(roles.values(), reply)
    if not _OUR_COLUMNS.issubset(table.names):
        return table.attributes(used)
    added = (table.names.index(name) for name in _ADDED_BY_EXPORT if name in table.names)
    columns, notes = table.attributes(used.union(added))
    return {name.removeprefix("attr_"): column for name, column in columns.items()}, notes


def _describe(table: Table, roles: dict[str, int], attributes: list[str]) -> str:
    parts = [
        f"{role} from {quoted(table.names[index]) if table.names[index] else 'the index'}"
        for role, index in roles.items()
    ]
    rest = f", and the attributes {listed(attributes)}" if attributes else ""
    return f"a table, with {', '.join(parts)}{rest}"


def _without_calibration(table: Table) -> Table:
    """The table without a calibration's nodes, which are of no use without its steps."""
    later = equals(table.texts(table.names.index("phase")), "calibration")
    if not later.any():
        return table
    note = f"Left out {later.sum():,} calibration nodes: only the whole dump has that walk's steps."
    return table.select(~later).noting(note)


def _walkers(table: Table, index: int) -> IntArray:
    labels = table.ids(index)
    if (blank := has_no_value(labels)).any():
        raise table.error(blank, "the walker is blank. Fill it in.")
    return np.asarray(labels.dictionary_encode().indices)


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
