"""A simulated crawl whose tickets are calls of the API."""

from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from crawler.simulation.api import ApiModel
from crawler.simulation.batches import LossyBatches
from crawler.simulation.driving import SimulatedCrawl
from crawler.simulation.lies import REMOTE
from crawler.simulation.tables import node_table, row_codes
from estimation.api.sample import Sample
from estimation.base.arrays import IntArray
from estimation.ledgers.calls import STEP_FIELDS, Call, CallLedger, Page, Profile
from estimation.ledgers.nodes import NO_PARENT
from estimation.model.call_log import NONE, STEP_ARRAYS, CallLog
from estimation.model.links import Links
from estimation.model.manifest import Manifest
from estimation.model.sample import split_by_walker
from estimation.model.settings import Settings

_NEVER = 2**31 - 1
_FEW = 20
"""Up to this many nodes, a loop is faster than NumPy."""


class CallCrawl(SimulatedCrawl):
    """Answers calls from a graph, and keeps what a dump would."""

    def __init__(self, model: ApiModel, settings: Settings) -> None:
        self._model, self._offers, self._settings = model, model.offers, settings
        size = model.graph.num_nodes
        lists = model.lists if self._offers.lists else [(model.graph.offsets, model.graph.targets)]
        self._lists = [(offsets.data, targets.data) for offsets, targets in lists]
        self._counts = model.counts if self._offers.lists else [model.graph.degrees]
        if model.api.growth:
            self._counts = [counts.copy() for counts in self._counts]
        self._first_shown = np.full(size, _NEVER, np.int32)
        self._unavailable = np.zeros(size, np.bool_)
        self._views = (
            self._first_shown.data,
            self._unavailable.data,
            [it.data for it in self._counts],
        )
        self._refusing = (model.hidden if self._offers.lists else model.unavailable).data
        self._batches = None
        if model.api.batch_cut is not None or model.api.batch_omits:
            self._batches = LossyBatches(
                model, min(settings.budget, settings.max_requests or _NEVER)
            )
        self._pages: list[Page[int]] = []
        self._shown: list[int] = []
        self.ledger: CallLedger[int] = CallLedger(self)

    def profile(self, node: int) -> Profile | None:
        first_shown, unavailable, counts = self._views
        if (ticket := first_shown[node]) == _NEVER:
            return None
        return Profile(ticket, None if unavailable[node] else tuple([it[node] for it in counts]))

    def page(self, ticket: int) -> Page[int]:
        return self._pages[ticket]

    def progress(self) -> tuple[int, int]:
        return len(self.ledger.calls), len(self.ledger.path)

    def answer_due(self, most_requests: int, most_tickets: int) -> None:
        for call in self.ledger.calls[self.answered : most_tickets]:
            cost = int(self._model.costs(np.array(call.nodes))[0]) if call.kind == "node" else 1
            lost: Collection[int] = ()
            if self._batches and call.kind != "page":
                asked = call.nodes or call.numbers[1:]
                lost, cost = self._batches.read(asked, self.requests) if asked else ((), cost)
            if self.requests + cost > most_requests:
                return
            self.requests += cost
            self._answer(call, lost)
            self.ledger.answered = self.answered = self.answered + 1

    def _answer(self, call: Call[int], lost: Collection[int]) -> None:
        """Keep the call's page, and the profiles that come with it."""
        shown: Sequence[int] = call.nodes
        if call.kind == "draw":
            seed, *ids = call.numbers
            drawn = [None if it in lost else self._model.drawn(it) for it in ids or [seed]]
            page = Page(drawn)
            shown = [node for node in drawn if node is not None and self._offers.lists]
        elif call.kind == "profiles":
            page = Page(call.nodes)
        else:
            page = self._page(call)
            if self._batches:
                self._batches.omissions.see_list(page.entries or ())
            if call.kind == "page":
                shown = page.entries or () if self._offers.lists[call.role].profiles else ()  # type: ignore[assignment]
                if self._model.api.remote:
                    shown = [node for node in shown if node is not None]
        fresh = self._note_shown(shown)
        for node in fresh if self._model.api.growth else ():
            for role, counts in enumerate(self._counts):
                counts[node] = max(counts[node] - self._model.unborn(role, node, self.requests), 0)
        if call.kind != "page":  # An entry does not show that its node hides its lists.
            _, unavailable, _ = self._views
            for node in fresh:
                unavailable[node] = self._refusing[node] or node in lost
        self._pages.append(page)
        self._shown += fresh

    def _note_shown(self, nodes: Sequence[int]) -> list[int]:
        """Return the nodes that no earlier call has shown, and note this call as their first."""
        ticket, (first_shown, _, _) = self.ledger.answered, self._views
        if len(nodes) > _FEW:
            many = np.asarray(nodes)
            many = many[self._first_shown[many] == _NEVER]
            self._first_shown[many] = ticket
            fresh: list[int] = many.tolist()
        else:
            fresh = [node for node in nodes if first_shown[node] == _NEVER]
            for node in fresh:
                first_shown[node] = ticket
        return fresh

    def _page(self, call: Call[int]) -> Page[int]:
        model, (node,), (offsets, targets) = self._model, call.nodes, self._lists[call.role]
        if (model.hidden if call.kind == "page" else model.unavailable)[node]:
            return Page(None)
        first, end = offsets[node], offsets[node + 1] - model.unborn(call.role, node, self.requests)
        size = (call.kind == "page" and model.api.page_size) or end - first
        first += call.page * size
        last = max(min(first + size, end), first)
        entries = targets[first:last]
        if model.api.remote:
            return Page(
                [None if it == REMOTE else it for it in entries], "" if last < end else None
            )
        return Page(entries, "" if last < end else None)

    def to_sample(self, manifest: Manifest) -> Sample:
        model, indices = self._model, np.array(self._shown, np.int64)
        size = len(indices)
        codes = np.append(row_codes(model.graph, indices), np.int32(NONE))
        hidden = self._unavailable[indices] & (model.hidden[indices] | bool(self._offers.lists))
        nodes = node_table(
            model,
            indices,
            hidden=hidden,
            too_large=self._unavailable[indices] & ~hidden,
            lengths=self._counts,
            degrees=sum(it[indices] for it in self._counts),  # type: ignore[arg-type]
            parents=np.full(size, NO_PARENT),
            depths=np.zeros(size, np.int64),
            traversed=size,
        )
        steps = np.frombuffer(self.ledger.steps, np.int64).reshape(-1, len(STEP_FIELDS))
        _, *fields = steps[np.argsort(steps[:, 0], kind="stable")].T.copy()
        data = CallLog(
            offers=self._offers,
            jump_weight=self.ledger.jump_weight,
            calls=self._call_table(codes),
            entries=self._entries(codes),
            **dict(zip(STEP_ARRAYS, fields, strict=True)),
        )
        walks = split_by_walker(codes[self.ledger.path], steps[:, 0], manifest.settings.walkers)
        return Sample(manifest=manifest, nodes=nodes, walks=walks, call_log=data)

    def _call_table(self, codes: IntArray) -> pa.Table:
        calls, pages = self.ledger.calls[: self.ledger.answered], self._pages
        columns = {
            "kind": [call.kind for call in calls],
            "status": ["hidden" if page.entries is None else "ok" for page in pages],
            "row": codes[[NONE if call.owner is None else call.owner for call in calls]],
            "list": np.array([call.role for call in calls], np.int8),
            "whole": [call.is_whole(page.next) for call, page in zip(calls, pages, strict=True)],
        }
        return pa.table(columns)

    def _entries(self, codes: IntArray) -> Links:
        entries = []
        for page in self._pages:
            listed = page.entries or ()
            if isinstance(listed, list):
                listed = [NONE if it is None else it for it in listed]
            entries.append(np.asarray(listed, np.int32))
        offsets = np.cumsum([0, *map(len, entries)])
        return Links(offsets, codes[np.concatenate(entries)], len(codes) + len(self._shown))
