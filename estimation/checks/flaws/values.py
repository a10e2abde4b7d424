"""Attributes that the API began to give differently: all alike, absent, or on another scale."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from estimation.base.arrays import BoolArray, IntArray
from estimation.checks.flaws.evidence import NO_PARENT, Evidence, Flaw
from estimation.checks.flaws.stretches import find_stretches
from estimation.model.call_log import NONE, CallLog

_FIRST_VALUES = 50
"""They set the usual range of a number."""
_NEAR_AN_EDGE = 12
_FEWEST_ENTRANCES = 5
"""A community has values of its own too, but a crawl enters it from one or two nodes."""


def find_changed_values(evidence: Evidence) -> Iterator[Flaw]:
    """Only in a crawl of an API: another program's file may be sorted by any column."""
    sample, manifest = evidence.sample, evidence.sample.manifest
    is_live = manifest.started_at is not None and manifest.source.definition.get("kind") != "graph"
    if not (is_live and sample.attribute_names):
        return
    rows = np.flatnonzero(sample.ok)
    if sample.call_log is None:
        parents = evidence.parents[rows]
        parents = np.where(parents == NO_PARENT, NO_PARENT, np.searchsorted(rows, parents))
    else:
        rows = _one_of_each_list(sample.call_log, rows)
        parents = np.full(len(rows), NO_PARENT)
    edges = _honest_edges(evidence, rows)
    for name in sample.attribute_names:
        if name in sample.added_attributes:
            continue
        for change, flagged in _signals(sample.nodes[name].combine_chunks().take(rows)):
            stretches = [
                one
                for one in find_stretches(flagged, parents, pure=True)
                if np.abs(edges - [[one.start], [one.stop]]).min(axis=1).max() > _NEAR_AN_EDGE
                and (sample.call_log or _entrances(one, flagged, parents) >= _FEWEST_ENTRANCES)
            ]
            if stretches:
                share = sum(rows[it[-1]] - rows[it[0]] + 1 for it in stretches) / len(sample)
                figures = {
                    "attribute": name,
                    "change": change,
                    "first": rows[stretches[0].start],
                    "last": rows[stretches[-1].stop - 1],
                    "share": share,
                }
                yield Flaw("attribute-changed", figures, share, (f"attributes.{name}",))
                break


def _one_of_each_list(log: CallLog, rows: IntArray) -> IntArray:
    """The nodes on one node's pages come together and are alike, so one stands for them."""
    named, calls = log.entries_of(np.flatnonzero(log.owners != NONE))
    owners = log.owners[log.owners != NONE][calls]
    nodes, firsts = np.unique(named, return_index=True)
    # A drawn node stands for itself.
    listers, is_listed = -1 - rows, np.isin(rows, nodes)
    listers[is_listed] = owners[firsts[np.searchsorted(nodes, rows[is_listed])]]
    return rows[np.sort(np.unique(listers, return_index=True)[1])]


def _signals(column: pa.Array) -> Iterator[tuple[str, BoolArray]]:
    if pa.types.is_nested(column.type):
        return
    yield "absent", np.asarray(column.is_null())
    codes = np.asarray(column.dictionary_encode().indices.fill_null(-1))
    yield "constant", (codes == np.roll(codes, 1)) & (codes >= 0)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = column.to_numpy(zero_copy_only=False).astype(np.float64)
        if len(first := values[~np.isnan(values)][:_FIRST_VALUES]):
            yield "rescaled", (values < first.min()) | (values > first.max())


def _honest_edges(evidence: Evidence, rows: IntArray) -> IntArray:
    """Where all branches may change at once, as the two sides of a bipartite graph do in BFS."""
    sample = evidence.sample
    traversed = int(np.searchsorted(rows, sample.traversed))
    steps = np.diff(np.asarray(sample.nodes["depth"].fill_null(0))[rows[:traversed]])
    levels = np.flatnonzero(steps * (steps >= 0).all()) + 1
    return np.array([0, *levels, traversed, len(rows)], np.int64)


def _entrances(stretch: range, flagged: BoolArray, parents: IntArray) -> int:
    """How many earlier nodes with usual values led into the stretch."""
    found = np.unique(parents[stretch.start : stretch.stop])
    return int((~flagged[found[(found != NO_PARENT) & (found < stretch.start)]]).sum())
