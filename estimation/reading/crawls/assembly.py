"""Make a `Sample` of another program's crawl."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.model.columns import attribute_column
from estimation.model.links import TextLists
from estimation.model.manifest import Manifest, Source
from estimation.model.sample import SampleData
from estimation.model.settings import Settings
from estimation.reading.crawls.entries import (
    Entries,
    check_steady_degrees,
    settle_degrees,
    without_invalid,
)
from estimation.reading.crawls.recruitment import with_trees
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.attributes import read_attributes
from estimation.reading.tables.cells.arrays import first_rows, is_in, matches, to_mask
from estimation.reading.tables.cells.ids import look_alikes

_MAX_STEPS = 100_000_000
_MAX_WALKERS = 10_000
_REPEATS_MATTER = "The repeats are part of the correction, which without them does not hold."


def assemble(entries: Entries, options: CrawlOptions) -> SampleData:
    """The sample that the entries make, once they have been checked."""
    if not len(entries):
        raise InputError(f"{entries.name} has no rows of data.")
    everyone = settle_degrees(entries)
    entries = without_invalid(everyone, options)
    if "recruiter" in entries.details:
        entries = with_trees(entries, everyone)
    walks: tuple[IntArray, ...] = ()
    ordered, size = True, counted(len(entries), "node")
    if options.is_walk:
        entries = check_steady_degrees(entries)
        firsts, rows = np.unique(first_rows(entries.ids), return_inverse=True)
        walks, ordered = _walks(entries, rows)
        entries = _judge_repeats(entries, walks, ordered, options.method).take(firsts)
        size = f"{counted(sum(map(len, walks)), 'step')} through {counted(len(entries), 'node')}"
        size += f" by {counted(len(walks), 'walker')}" if ordered else ", in no known order"
    entries = _with_attributes(_judge_frontier(entries, walks), options)
    if (unanswered := entries.ok & ~(np.asarray(entries.degrees) > 0)).any():
        entries = entries.noting(
            f"The network size is blank, zero or no number in {entries.where(unanswered)}. "
            "Those respondents count in no estimate, but still link their recruits to the tree."
        )
    fetched = pa.array(np.arange(len(entries)), mask=~entries.ok)
    lists = None if entries.lists is None else entries.lists.take(fetched)
    name = PurePath(entries.name).name
    settings = Settings(method=options.method, budget=len(entries), walkers=max(len(walks), 1))
    source = Source(
        name=name, links="out" if options.directed or entries.directed else "undirected"
    )
    summary = f"Read {name} as {entries.form}. It has {size}."
    return SampleData(
        manifest=Manifest(settings=settings, source=source),
        nodes=_node_table(entries, fetched),
        walks=walks,
        ordered=ordered,
        neighbor_lists=None if lists is None else TextLists(entries.ids, [lists].copy),
        notes=(summary, *entries.notes, *look_alikes(entries.ids)),
        warnings=entries.warnings,
    )


def _with_attributes(entries: Entries, options: CrawlOptions) -> Entries:
    """The entries with the columns of `--attributes`, if that is given."""
    if options.attributes is None:
        return entries
    # --id-column names the crawl's own column, where that is a table.
    choice = None if entries.form.startswith("a table") else options.id_column
    more = read_attributes(options.attributes, entries.ids, choice, options.for_companion())
    entries = replace(entries, attributes=entries.attributes | more.columns).noting(*more.notes)
    note = f"The attributes have {counted(more.unmatched_ids, 'id')} that the crawl has not."
    return entries.noting(note) if more.unmatched_ids else entries


def _node_table(entries: Entries, fetched: pa.Array) -> pa.Table:
    """The sample's table of nodes. `fetched` numbers the rows, and is null for the failed ones."""
    count, degrees = len(entries), np.asarray(entries.degrees)
    known = entries.ok & (degrees > 0)
    columns = {
        "order": np.arange(count),
        "node": entries.ids,
        "status": entries.details.get("status", pa.repeat("ok", count)),
        "degree": pa.array(np.where(known, degrees, 0).astype(np.int64), mask=~known),
        "parent": entries.details.get("parent", pa.nulls(count, pa.string())),
        "depth": entries.details.get("depth", pa.nulls(count, pa.int64())),
        "phase": pa.repeat("sample", count),
        **{attribute_column(name): it.take(fetched) for name, it in entries.attributes.items()},
    }
    return pa.table(columns)


def _judge_frontier(entries: Entries, walks: tuple[IntArray, ...]) -> Entries:
    """Add a note or a warning if the lists may have been cut down to the sampled subgraph."""
    if entries.lists is not None and len(entries) > 3 and (np.asarray(entries.degrees) == 1).all():
        return entries.warning(
            "Every list has one neighbour, which no crawl can find. If that column holds the "
            "degrees, name it with --degree-column."
        )
    if entries.lists is None or not is_in(entries.lists.flatten(), entries.ids).all():
        return entries
    closed = "No list names a node outside the file"
    # By the time that a walk has been everywhere, it has been nearly everywhere twice.
    met_once = int((np.bincount(np.concatenate(walks)) == 1).sum()) if walks else 0
    if met_once > max(10, len(entries) / 20):
        return entries.warning(
            f"{closed}, though the walk was still finding new ones. The lists seem to hold only "
            "the links among the sampled nodes, and the correction needs all of each node's links."
        )
    return entries.noting(
        f"{closed}. That is right if the whole graph was fetched. If the lists hold only the links "
        "among the sampled nodes, the estimates describe that subgraph and not the graph."
    )


def _walks(entries: Entries, rows: IntArray) -> tuple[tuple[IntArray, ...], bool]:
    """Each walker's rows, and whether their order is that of the steps."""
    walkers = np.zeros(len(rows), np.int64) if entries.walkers is None else entries.walkers
    times = entries.ok.astype(np.int64)
    ordered = entries.counts is None
    if entries.counts is not None:
        if not 0 < entries.counts.sum() <= _MAX_STEPS:
            raise InputError(
                f"The counts in {entries.name} add up to {entries.counts.sum():,.0f} steps, "
                f"outside the limits of 1 to {_MAX_STEPS:,}. Name the right column with "
                "--count-column, or give --layout adjacency."
            )
        times = times * entries.counts.astype(np.int64)
    order = np.argsort(walkers, kind="stable")
    lengths = np.bincount(walkers, weights=times).astype(np.int64)
    if len(lengths) > min(_MAX_WALKERS, max(50, lengths.sum() / 2)):
        raise InputError(
            f"{entries.name} has {len(lengths):,} walkers for {lengths.sum():,} steps. Name the "
            "right column with --walker-column."
        )
    if not lengths.any():
        raise InputError(f"{entries.name} has no step at a node that was fetched.")
    steps = np.repeat(rows[order], times[order])
    walks = tuple(walk for walk in np.split(steps, np.cumsum(lengths)[:-1]) if len(walk))
    return walks, ordered and not _is_sorted(entries)


def _is_sorted(entries: Entries) -> bool:
    """Whether a trace was sorted by id or by degree, which loses the order of its steps."""
    if len(entries.ids.unique()) < 20:
        return False
    ids = entries.ids
    if matches(ids, r"^\d{1,18}$").all() and _is_monotone(ids.cast(pa.int64())):
        return True
    degrees = pa.array(np.asarray(entries.degrees))
    return _is_monotone(ids) or (len(degrees.unique()) > 3 and _is_monotone(degrees))


def _is_monotone(values: pa.Array) -> bool:
    before, after = values[:-1], values[1:]
    return any(to_mask(test(before, after)).all() for test in (pc.less_equal, pc.greater_equal))


def _judge_repeats(
    entries: Entries, walks: tuple[IntArray, ...], ordered: bool, method: str
) -> Entries:
    """Add a warning if the walks do not repeat nodes as their method would."""
    if all(len(np.unique(walk)) == len(walk) for walk in walks):
        return entries.warning(
            f"No walker ever comes back to a node, so the repeats seem to have been removed. "
            f"{_REPEATS_MATTER} Use the walk's full trace, or name a count with --count-column."
        )
    if not ordered:
        return entries
    stays = sum(int((walk[1:] == walk[:-1]).sum()) for walk in walks)
    steps, rejects = sum(map(len, walks)), method == "mhrw"
    varied = len(np.unique(np.asarray(entries.degrees))) > 1
    # Even with its rejections removed, a node is next to itself now and then by chance.
    if rejects and varied and steps >= 50 and stays < 0.005 * steps:
        return entries.warning(
            "An MHRW stays put at each rejection, and this trace hardly ever does. Either those "
            f"repeats were removed, or the steps of several walkers are mixed. {_REPEATS_MATTER} "
            "Use the full trace, and name its walkers with --walker-column."
        )
    if not rejects and steps >= 50 and stays > 0.3 * steps:
        return entries.warning(
            f"The walk stays put in {stays / steps:.0%} of its steps, as an MHRW does and "
            f"{method} does not, unless many nodes are hidden. Check --method."
        )
    return entries
