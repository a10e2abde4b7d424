"""What every layout of another program's crawl is read into, and the checks on its rows."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, FloatArray, IntArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.files.wording import listed, numbered, quoted
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells.arrays import (
    equals,
    first_rows,
    keep_items,
    lengths_of,
    to_mask,
)
from estimation.reading.tables.cells.grid import FileRows, Selection

_LARGEST_DEGREE = 10**12
_MOST_DROPPED = 0.05
_MOST_CHANGED = 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Entries(FileRows):
    """One entry per fetch or step that the file records, in order, and not yet checked."""

    form: str
    """How the file was read, in words."""
    ids: pa.Array
    degrees: FloatArray | None = None
    """As stated, NaN where blank or not a number. None if only the lists tell."""
    lists: pa.Array | None = None
    walkers: IntArray | None = None
    counts: FloatArray | None = None
    """How often a walk sampled each node, where the order of its steps is lost."""
    details: dict[str, pa.Array] = field(default_factory=dict)
    """Those of the columns `status`, `parent`, `depth` and `recruiter` that the file has."""
    attributes: dict[str, pa.Array] = field(default_factory=dict)
    directed: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def ok(self) -> BoolArray:
        """For each entry, whether its list was fetched."""
        status = self.details.get("status")
        return np.ones(len(self), np.bool_) if status is None else equals(status, "ok")

    def where(self, rows: Selection) -> str:
        if self.unit == "file":
            return f"the file of {listed(np.array(self.ids.to_pylist())[rows], limit=8)}"
        return numbered(np.sort(self.lines[rows]), self.unit)

    def take(self, rows: IntArray) -> Self:
        return replace(
            self,
            lines=self.lines[rows],
            ids=self.ids.take(rows),
            degrees=None if self.degrees is None else self.degrees[rows],
            lists=None if self.lists is None else self.lists.take(rows),
            walkers=None if self.walkers is None else self.walkers[rows],
            counts=None if self.counts is None else self.counts[rows],
            details={name: column.take(rows) for name, column in self.details.items()},
            attributes={name: column.take(rows) for name, column in self.attributes.items()},
        )

    def warning(self, *warnings: str) -> Self:
        return replace(self, warnings=self.warnings + warnings)


def settle_degrees(entries: Entries) -> Entries:
    """Give every entry a degree: the stated one, or its distinct neighbours other than itself."""
    if entries.lists is None:
        return entries
    lists = _distinct_neighbors(entries.ids, entries.lists)
    # The length of a list that is not known is NaN.
    written, found = (np.asarray(pc.list_value_length(it), float) for it in (entries.lists, lists))
    if extra := int(np.nansum(written - found)):
        entries = entries.noting(f"Dropped {extra:,} self-loops and repeats from the lists.")
    if entries.degrees is None:
        return replace(entries, lists=lists, degrees=found)
    stated = np.where(entries.degrees == written, found, entries.degrees)
    entries = replace(entries, lists=lists, degrees=stated)
    if not np.nansum(found):
        return replace(entries, lists=None)
    differs = (stated != found) & (stated > 0) & (stated == np.floor(stated))
    if not differs.any():
        return entries
    # Lists that are not whole would mislead every estimator that looks at them.
    return replace(entries, lists=None).warning(
        f"The degree is not the length of the list in {counted(int(differs.sum()), 'row')} "
        f"({entries.where(differs)}). The degrees were used, and the lists were not. If the crawl "
        "followed lists that were cut off, the correction does not hold."
    )


def _distinct_neighbors(ids: pa.Array, lists: pa.Array) -> pa.Array:
    coded = pa.concat_arrays([ids, lists.flatten()]).dictionary_encode()
    own, items = np.split(coded.indices.to_numpy(), [len(ids)])
    rows = np.repeat(np.arange(len(ids)), lengths_of(lists))
    kept = np.zeros(len(items), np.bool_)
    kept[np.unique(rows * len(coded.dictionary) + items, return_index=True)[1]] = True
    return keep_items(lists, kept & (items != own[rows]))


def without_invalid(entries: Entries, options: CrawlOptions) -> Entries:
    """Name every kind of bad row at once, and stop unless the user said to drop them."""
    faults = _faults(entries, options)
    if not faults:
        return entries
    _refuse_edges(entries, options)
    bad = np.logical_or.reduce(list(faults.values()))
    found = [f"{fault}: {entries.where(rows)}" for fault, rows in faults.items()]
    if bad.all() or not options.drop_invalid:
        remedy = "Correct them, or drop them with --drop-invalid."
        if bad.all():
            column = "id" if faults.get("a blank id", ~bad).all() else "degree"
            remedy = f"No row is left. Name the right column with --{column}-column."
        elif any(fault.startswith("a repeated") and r.mean() > 0.15 for fault, r in faults.items()):
            remedy += " If this is the trace of a walk, give that as --method."
        raise InputError(
            f"{entries.name}, read as {entries.form}, has {counted(int(bad.sum()), 'row')} that "
            "cannot be used.\n" + "".join(f"  {line}\n" for line in found) + remedy
        )
    kept = entries.take(np.flatnonzero(~bad))
    kept = kept.noting(f"Dropped {counted(int(bad.sum()), 'row')}: {'; '.join(found)}.")
    lost = len(entries.ids.unique()) - len(kept.ids.unique())
    # Rows that only come after the last good one are the frontier, which was never sampled.
    has_frontier = not options.is_walk and "recruiter" not in entries.details
    is_frontier = has_frontier and bad[int(bad.argmax()) :].all()
    if not is_frontier and lost > max(3, _MOST_DROPPED * len(kept.ids.unique())):
        return kept.warning(
            f"{lost:,} of {len(entries.ids.unique()):,} nodes were dropped as invalid. The "
            "estimates describe the others, which may not be typical."
        )
    return kept


def _refuse_edges(entries: Entries, options: CrawlOptions) -> None:
    """Stop if the repeated nodes are a row for each link. Dropping those would leave nonsense."""
    degrees, firsts = np.asarray(entries.degrees), first_rows(entries.ids)
    again = (firsts != np.arange(len(entries))) & to_mask(pc.not_equal(entries.ids, ""))
    if entries.lists is None:
        single = again & (np.abs(degrees - degrees[firsts]) > 0)
    else:
        single = again & (degrees == 1)
    if not options.is_walk and again.mean() > 0.4 and single.sum() > 0.9 * again.sum():
        raise InputError(
            f"{entries.name}, read as {entries.form}, has a row for each link, it seems: nodes "
            f"come again with other values ({entries.where(single)}). Give --layout edges."
        )


def _faults(entries: Entries, options: CrawlOptions) -> dict[str, BoolArray]:
    degrees, ok = np.asarray(entries.degrees), entries.ok
    faults = {
        "a blank id": equals(entries.ids, ""),
        "a degree that is blank or not a number": ok & np.isnan(degrees),
        "a degree of zero": ok & (degrees == 0),
        "a negative degree": ok & (degrees < 0),
        "a fractional degree": ok & (degrees > 0) & (degrees != np.floor(degrees)),
        "a degree too large to be one": ok & (degrees > _LARGEST_DEGREE),
    }
    if options.method == "rds":
        # A respondent who gave no size is still a link in a tree.
        del faults["a degree that is blank or not a number"], faults["a degree of zero"]
    if entries.counts is not None:
        whole = (entries.counts >= 0) & (entries.counts == np.floor(entries.counts))
        faults["a count that is blank, negative or fractional"] = ~whole
    if not options.is_walk:
        # Where the first row of a node is bad, a later one takes its place.
        good = np.flatnonzero(~np.logical_or.reduce(list(faults.values())))
        firsts = good[first_rows(entries.ids.take(good))]
        if len(again := np.flatnonzero(firsts != good)):
            node, line = entries.ids[good[again[0]]].as_py(), entries.lines[firsts[again[0]]]
            fault = f"a repeated node ({quoted(node)} is first in {entries.unit} {line})"
            faults[fault] = np.isin(np.arange(len(entries)), good[again])
    return {fault: rows for fault, rows in faults.items() if rows.any()}


def check_steady_degrees(entries: Entries) -> Entries:
    """Add a note if a walk came back to a node with another degree. Stop if it often did."""
    degrees, firsts = np.asarray(entries.degrees), first_rows(entries.ids)
    changed = entries.ok & (degrees != degrees[firsts])
    if not changed.any():
        return entries
    returns = int((firsts != np.arange(len(entries))).sum())
    far = changed & (np.abs(degrees - degrees[firsts]) > 0.2 * degrees[firsts])
    if far.sum() > max(3, _MOST_CHANGED * returns):
        raise InputError(
            f"{entries.name}, read as {entries.form}: nodes come back with quite other degrees "
            f"({entries.where(far)}), so a column is misread. Name the right ones with "
            "--id-column and --degree-column, or with --columns."
        )
    return entries.noting(
        f"A node came back with another degree in {entries.where(changed)}. Its first was used."
    )
