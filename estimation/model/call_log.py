"""What a crawl by calls records besides its nodes and its path. It holds rows, and no ids."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray
from estimation.model.links import Links
from estimation.model.offers import Offers

CallKind = Literal["profiles", "page", "draw", "node"]
"""`node` asks for a profile with its whole list, where a source declares no counts."""
CALL_KINDS: tuple[CallKind, ...] = get_args(CallKind)

MOVED, STAYED, AT_HUB = range(3)
"""How a step ended. At a hub the walker stays too, but the hub counts."""
STEP_COLUMNS = {
    "sources": "call",
    "places": "place",
    "slots": "slots",
    "strides": "stride",
    "positions": "position",
    "outcomes": "outcome",
    "spare_percents": "spare_percent",
    "spare_froms": "spare_from",
}
"""The arrays that have an element for each step, with their columns in a dump."""
STEP_ARRAYS = tuple(STEP_COLUMNS)
NONE = -1
"""In place of a call, a row or an entry."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CallLog:
    offers: Offers
    jump_weight: float
    """Each node has this many slots for jumps, besides one for each link."""

    calls: pa.Table
    """One row per call: its `kind` and `status`; for a page also the `row` of its node, its `list`,
    and whether it is the `whole` list."""
    entries: Links
    """For each call, the nodes in its reply, with NONE for an entry that names no node."""

    # Each has an element for every step of all walks, one walk after another.
    sources: IntArray
    """The call whose reply held the drawn slot. NONE if it took no request to know."""
    places: IntArray
    """The drawn slot among that reply's entries. It is empty if it lies past them."""
    slots: IntArray
    """The slots that the reply stands for."""
    strides: IntArray
    """The step saw the profile of each slot that is a multiple of this away from the drawn one."""
    positions: IntArray
    """How far down its list the drawn slot lies, in thousandths. NONE if the step saw it all."""
    outcomes: IntArray
    spare_percents: IntArray
    spare_froms: IntArray
    """The margin at that step. Nodes of that degree or more had so many percent more slots than
    they declare, and one more in each list. With 0 percent, no node had any."""

    @cached_property
    def margin(self) -> tuple[int, int]:
        """The last margin's percent and least degree. A margin only ever grows."""
        percent = int(self.spare_percents.max(initial=0))
        return percent, int(
            self.spare_froms[self.spare_percents == percent].min()
        ) if percent else 0

    def slots_of(self, degrees: IntArray) -> IntArray:
        """The slots for links that nodes of these declared degrees had in the end."""
        percent, least = self.margin
        spare = len(self.offers.lists) + degrees * percent // 100
        return degrees + spare * (degrees >= least) if percent else degrees

    @cached_property
    def owners(self) -> IntArray:
        """For each call, the row whose list it read, or NONE."""
        return np.asarray(self.calls["row"])

    @cached_property
    def is_draw(self) -> BoolArray:
        return np.asarray(pc.equal(self.calls["kind"], "draw"), np.bool_)

    @cached_property
    def jumps(self) -> BoolArray:
        """For each step, whether it drew a random node rather than a link."""
        return np.asarray(np.append(self.is_draw, False)[self.sources])

    @cached_property
    def drawn_entries(self) -> IntArray:
        """For each step, its place in `entries.targets`, or NONE."""
        lengths = np.append(self.entries.lengths, 0)[self.sources]
        return np.where(
            self.places < lengths, self.entries.offsets[self.sources] + self.places, NONE
        )

    @cached_property
    def hubs_met(self) -> int:
        """The distinct hubs before which a step stayed."""
        return len(np.unique(self.drawn_rows[self.outcomes == AT_HUB]))

    @cached_property
    def drawn_rows(self) -> IntArray:
        return np.asarray(np.append(self.entries.targets, NONE)[self.drawn_entries])

    @cached_property
    def opened(self) -> IntArray:
        """The rows of which a page showed an entry."""
        return np.unique(self.owners[(self.owners != NONE) & (self.entries.lengths > 0)])

    @cached_property
    def refused(self) -> IntArray:
        """The rows that showed a profile, and no entry of a list when asked."""
        asked = self.owners[np.asarray(pc.equal(self.calls["kind"], "page"), np.bool_)]
        return np.setdiff1d(asked, self.opened)

    def first_shown(self, rows: int) -> IntArray:
        """For each row, the first call whose reply had its profile, or NONE."""
        shows = np.array([offer.profiles for offer in self.offers.lists] or [False])
        is_page = np.asarray(pc.equal(self.calls["kind"], "page"), np.bool_)
        calls = np.flatnonzero(~is_page | shows[self.calls["list"].to_numpy()])
        nodes, places = self.entries_of(calls)
        has_row, first = (nodes != NONE) & (nodes < rows), np.full(rows, NONE)
        first[nodes[has_row][::-1]] = calls[places[has_row]][::-1]
        return first

    def entries_of(self, calls: IntArray) -> tuple[IntArray, IntArray]:
        """These calls' entries, one after another, and for each the place of its call."""
        return self.entries.of(calls), np.repeat(np.arange(len(calls)), self.entries.lengths[calls])

    def links(self, rows: int) -> Links:
        """For each row, the nodes on those of its pages that were read."""
        pages = np.flatnonzero((self.owners != NONE) & (self.owners < rows))
        pages = pages[np.argsort(self.owners[pages], kind="stable")]
        nodes, places = self.entries_of(pages)
        lengths = np.bincount(self.owners[pages][places[nodes != NONE]], minlength=rows)
        return Links(np.append(0, np.cumsum(lengths)), nodes[nodes != NONE], self.entries.bound)


def rows_or_past(targets: IntArray, rows: int) -> IntArray:
    """The rows of these entries, with `rows` for one that has none."""
    return np.minimum(targets.astype(np.uint32), rows).astype(np.int64)
