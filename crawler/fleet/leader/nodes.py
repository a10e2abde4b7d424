"""The sampling of a method whose tickets are nodes, each answered with its whole list."""

from typing import Any

import numpy as np
import pyarrow as pa
from msgspec.structs import replace

from crawler.fleet.leader.sampling import Sampling
from crawler.fleet.leader.watch import Watch
from crawler.fleet.shared.archive import Rows
from crawler.fleet.shared.records import PackedList, Record
from estimation.base.arrays import IntArray
from estimation.designs import DESIGNS
from estimation.ledgers.nodes import NO_PARENT, Ledger, Rules
from estimation.model.columns import STEP_SCHEMA
from estimation.model.manifest import Manifest
from estimation.model.offers import Offers

_EMPTY = "its list is empty, though another node lists it"


class NodeSampling(Sampling):
    def __init__(self, manifest: Manifest, **others: Any) -> None:
        super().__init__(manifest, **others)
        self._links_are_mutual = manifest.source.links != "out"
        self._ledger: Ledger[str] = Ledger(manifest.settings.budget)
        self.keys, self._tickets = self._ledger.nodes, self._ledger.tickets
        self._rules = self._run_rules()

    @property
    def nodes(self) -> int:
        return self.fetched

    @property
    def _steps(self) -> int:
        return len(self._ledger.steps)

    @property
    def _walk_start(self) -> int | None:
        return self._ledger.calibration_start if self._settings.calibrate else 0

    def _run_rules(self) -> Rules:
        reason = yield from DESIGNS[self._settings.method].rules(
            self._ledger, self._settings, Offers(), list(self._settings.start)
        )
        self._ledger.lists.clear()
        return reason

    def _show_watch(self, watch: Watch, record: Record, *, is_saved: bool) -> Record:
        if record.degree and self._links_are_mutual and (ticket := self._tickets.get(record.node)):
            parent = self._ledger.parents[ticket]
            if parent != NO_PARENT and not record.lists(self.keys[parent]):
                record = replace(record, one_sided=True)
        is_believed = is_saved or (record.degree and record.node in self._starts)
        (watch.learn if is_believed else watch.see)(record)
        return record

    def _accept(self, record: Record, *, is_saved: bool) -> Record:
        if not (record.degree or is_saved) and record.status == "ok" and self._was_linked_to():
            record = replace(record, status="hidden", packed_attributes=b"", why=_EMPTY)
        if self._reason is None:
            self._ledger.lists.append(PackedList(record))
        self.statuses[record.status] += 1
        return record

    def _was_linked_to(self) -> bool:
        """Return whether another node lists the next one, whose list then cannot be empty."""
        return self._links_are_mutual and self._ledger.parents[self.answered] != NO_PARENT

    def _rows(self, first: int, records: list[Record], steps: int) -> Rows:
        ledger, keys, tickets = self._ledger, self.keys, slice(first, first + len(records))
        walkers = self._settings.walkers
        ends = [keys[step // walkers] for step in ledger.steps[:steps]]
        return Rows(
            first_row=first,
            records=records,
            parents=[None if up == NO_PARENT else keys[up] for up in ledger.parents[tickets]],
            depths=ledger.depths[tickets],
            calibration_start=ledger.calibration_start,
            steps=pa.table([*self._drop_steps(steps), ends], schema=STEP_SCHEMA),
        )

    def _remove_steps(self, count: int) -> IntArray:
        steps = np.frombuffer(self._ledger.steps[:count], np.int64)
        del self._ledger.steps[:count]
        return steps % self._settings.walkers
