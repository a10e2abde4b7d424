"""Who recruited whom in a respondent-driven sample, as R's RDS package and RDSAT record it."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.crawls.entries import Entries
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import equals, matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.ids import undo_floats
from estimation.reading.tables.cells.numbers import has_no_value
from estimation.reading.tables.rows import to_table
from estimation.reading.tables.table import Table

_SEED_MARK = r"(?i)^(seed.*|s|0+|-\d+)$"
_OWN_COUPON = ("owncoupon", "couponin", "couponreceived", "couponused", "couponid", "coupon")
_GIVEN_COUPON = re.compile(r"coupon(out|given|issued)?\d+")
_BOOKKEEPING = ("wave", "depth", "seed", "seedid", "isseed", "weights", *_OWN_COUPON)


def rdsat_table(grid: Grid) -> Table | None:
    """The table, if the file is RDSAT's: `RDS`, then rows, coupons, a mark for no value, names."""
    if len(grid) < 3 or grid.text(0).upper() != "RDS" or grid.widths[1] < 3:
        return None
    _, coupons, absent, *traits = grid.row(1)
    if not re.fullmatch("[0-9]{1,2}", coupons):
        return None
    given = [f"coupon.{number + 1}" for number in range(int(coupons))]
    header = ["id", "network.size", "own.coupon", *given, *filter(None, traits)]
    table = to_table(header, grid.select(slice(2, None)))
    ids, *others = table.columns
    others = [pc.if_else(pc.equal(column, absent), "", column) for column in others]
    note = f"Read as a file of RDSAT, in which {quoted(absent)} is no value."
    return replace(table, columns=[ids, *others]).noting(note)


def find_recruiters(table: Table, ids: pa.Array, is_rds: bool) -> tuple[pa.Array, list[int]] | None:
    """Each row's recruiter as written, and the columns that only keep the survey's books."""
    keys = table.keys
    given = [index for index, key in enumerate(keys) if _GIVEN_COUPON.fullmatch(key)]
    named = table.find(None, "", names.RECRUITER + ("parent", "parentid") * is_rds)
    bookkeeping = [
        index
        for index, key in enumerate(keys)
        if key in _BOOKKEEPING
        or index in (named, *given)
        # read.csv gives this name to the row names of write.csv.
        or (key == "x" and table.is_counter(index))
    ]
    if named is not None:
        return table.ids(named), bookkeeping
    if not is_rds:
        return None
    return (_by_coupons(table, ids, given) if given else pa.repeat("", len(ids))), bookkeeping


def _by_coupons(table: Table, ids: pa.Array, given: list[int]) -> pa.Array:
    """Whoever handed out each row's coupon. A coupon that nobody did stands for a stranger."""
    column = table.find(None, "", _OWN_COUPON)
    own = ids if column is None else table.ids(column)
    handed = undo_floats(pa.concat_arrays([table.texts(index) for index in given]), table.name)
    # Row by row, so that a coupon that was noted twice belongs to the earlier respondent.
    handed = handed.take(np.arange(len(handed)).reshape(len(given), -1).T.ravel())
    givers = ids.take(pc.divide(pc.index_in(own, handed), len(given)))
    strangers = "" if column is None else pc.binary_join_element_wise("coupon", own, " ")
    no_coupon = has_no_value(own) | matches(own, "^(0+|-1)$")
    return pc.if_else(no_coupon, "", pc.coalesce(givers, strangers))


def with_trees(kept: Entries, everyone: Entries) -> Entries:
    """Set `parent` and `depth`. The recruits of a dropped row pass to the nearest one above it."""
    parents, notes = _parents(everyone)
    # Any other row of a repeated respondent stands for the first.
    rows = pc.index_in(kept.ids, everyone.ids).to_numpy()
    place = np.full(len(everyone), -1)
    place[rows] = np.arange(len(kept))
    above, depths = np.full(len(everyone), -1), np.zeros(len(everyone), np.int64)
    for row in _from_the_seeds(parents, everyone):
        if (parent := parents[row]) >= 0:
            is_kept = place[parent] >= 0
            above[row] = place[parent] if is_kept else above[parent]
            depths[row] = depths[parent] + is_kept
    above, depths = above[rows], depths[rows]
    if skipped := int(((parents[rows] >= 0) & (place[parents[rows]] < 0)).sum()):
        notes.append(f"{counted(skipped, 'recruit')} of dropped rows moved up in their trees.")
    seeds = counted(int((above < 0).sum()), "seed")
    notes.append(
        f"The recruitment trees have {seeds} and {counted(int(depths.max()), 'wave')} below them."
        if depths.any()
        else "No recruitment is recorded. For the trees, add a column named recruiter.id."
    )
    trees = {"parent": kept.ids.take(pa.array(above, mask=above < 0)), "depth": pa.array(depths)}
    kept = replace(kept, details=kept.details | trees).noting(*notes)
    in_order = (above < np.arange(len(kept))).all()
    return kept if in_order else kept.take(np.argsort(depths, kind="stable"))


def _parents(entries: Entries) -> tuple[IntArray, list[str]]:
    """The row of each row's recruiter, or -1 for a seed."""
    written = entries.details["recruiter"]
    parents = pc.index_in(written, entries.ids).fill_null(-1).to_numpy().copy()
    parents[equals(written, "")] = -1
    notes = []
    if (parents >= 0).all() and (selves := equals(written, entries.ids)).any():
        parents[selves] = -1
        return parents, [f"Took those who recruited themselves for seeds: {entries.where(selves)}."]
    unknown = (parents < 0) & ~has_no_value(written) & ~matches(written, _SEED_MARK)
    if unknown.any():
        strangers = written.filter(unknown).unique().to_pylist()
        found = f"{listed(strangers, limit=3)} ({entries.where(unknown)})"
        if len(strangers) > 1 and unknown.sum() > (parents >= 0).sum():
            raise InputError(
                f"In {entries.name}, most recruiters are no respondents: {found}. Name the column "
                "whose ids they use with --id-column."
            )
        notes.append(
            f"Took {counted(int(unknown.sum()), 'respondent')} for seeds, since their recruiters "
            f"have no row: {found}. If that is a slip, correct the file."
        )
    return parents, notes


def _from_the_seeds(parents: IntArray, entries: Entries) -> IntArray:
    """The rows, each after its recruiter."""
    above, depths = parents.copy(), (parents >= 0).astype(np.int64)
    # Each round doubles the waves that a row has looked up through.
    for _ in range(len(parents).bit_length()):
        rising = np.flatnonzero(above >= 0)
        depths[rising] += depths[above[rising]]
        above[rising] = above[above[rising]]
    if (above >= 0).any():
        circle = np.unique(above[above >= 0])
        raise InputError(
            f"{entries.name}, {entries.where(circle)}: recruitment runs in a cycle, so "
            f"{quoted(entries.ids[int(circle[0])].as_py())} descends from no seed. Correct one "
            "recruiter, or write 'seed' for the one who came first."
        )
    return np.argsort(depths, kind="stable")
