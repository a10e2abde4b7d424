"""A simulated crawl whose tickets are calls of the API."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from crawler.samplers.calls import STEP_FIELDS, Call, CallLedger, Page, Profile
from crawler.samplers.ledger import NO_PARENT, Rules
from crawler.samplers.skim.rules import skim
from crawler.simulation.api import ApiModel
from crawler.simulation.driving import SimulatedCrawl
from crawler.simulation.tables import node_table
from estimation.api.sample import Sample
from estimation.model.links import Links
from estimation.model.manifest import Manifest
from estimation.model.sample import split_by_walker
from estimation.model.settings import Settings
from estimation.model.skim import NONE, STEP_ARRAYS, SkimData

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
        self._first_shown = np.full(size, _NEVER, np.int32)
        self._unavailable = np.zeros(size, np.bool_)
        self._views = (
            self._first_shown.data,
            self._unavailable.data,
            [it.data for it in self._counts],
        )
        self._refusing = (model.hidden if self._offers.lists else model.unavailable).data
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

    def rules(self, starts: list[int]) -> Rules:
        return skim(self.ledger, self._settings, self._offers, starts)

    def progress(self) -> tuple[int, int]:
        return len(self.ledger.calls), len(self.ledger.path)

    def answer_due(self, most_requests: int, most_tickets: int) -> None:
        for call in self.ledger.calls[self.answered : most_tickets]:
            cost = int(self._model.costs(np.array(call.nodes))[0]) if call.kind == "node" else 1
            if self.requests + cost > most_requests:
                return
            self.requests += cost
            self._answer(call)
            self.ledger.answered = self.answered = self.answered + 1

    def _answer(self, call: Call[int]) -> None:
        model, offers, ticket = self._model, self._offers, self.ledger.answered
        shown: Sequence[int] = call.nodes
        if call.kind == "draw":
            drawn = [
                model.drawn(number) for number in call.numbers[-max(len(call.numbers) - 1, 1) :]
            ]
            page = Page(drawn)
            shown = [node for node in drawn if node is not None and offers.lists]
        elif call.kind == "profiles":
            page = Page(call.nodes)
        else:
            page = self._page(call)
            if call.kind == "page":
                shown = page.entries or () if offers.lists[call.role].profiles else ()  # type: ignore[assignment]
        first_shown, unavailable, _ = self._views
        if len(shown) > _FEW:
            many = np.asarray(shown)
            self._first_shown[fresh := many[self._first_shown[many] == _NEVER]] = ticket
            nodes = fresh.tolist()
        else:
            nodes = [node for node in shown if first_shown[node] == _NEVER]
            for node in nodes:
                first_shown[node] = ticket
        if call.kind != "page":  # An entry does not show that its node hides its lists.
            for node in nodes:
                unavailable[node] = self._refusing[node]
        self._pages.append(page)
        self._shown += nodes

    def _page(self, call: Call[int]) -> Page[int]:
        model, (node,), (offsets, targets) = self._model, call.nodes, self._lists[call.role]
        if (model.hidden if call.kind == "page" else model.unavailable)[node]:
            return Page(None)
        first, end = offsets[node], offsets[node + 1]
        if call.kind == "node" or not (size := model.api.page_size):
            return Page(targets[first:end])
        first += call.page * size
        return Page(
            targets[first : max(min(first + size, end), first)], "" if first + size < end else None
        )

    def to_sample(self, manifest: Manifest) -> Sample:
        model, calls = self._model, self.ledger.calls[: self.ledger.answered]
        indices = np.array(self._shown, np.int64)
        size = len(indices)
        codes = np.append(
            np.arange(size, size + model.graph.num_nodes, dtype=np.int32), np.int32(NONE)
        )
        codes[indices] = np.arange(size)
        owners = codes[[NONE if call.owner is None else call.owner for call in calls]]
        entries = [
            np.array([NONE if it is None else it for it in page.entries or ()], np.int32)
            if call.kind == "draw"
            else np.asarray(page.entries or (), np.int32)
            for call, page in zip(calls, self._pages, strict=True)
        ]
        steps = np.frombuffer(self.ledger.steps, np.int64).reshape(-1, len(STEP_FIELDS))
        by_walker = steps[np.argsort(steps[:, 0], kind="stable")].T.copy()
        hidden = model.hidden[indices] & self._unavailable[indices]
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
        return Sample(
            manifest=manifest,
            nodes=nodes,
            walks=split_by_walker(codes[self.ledger.path], steps[:, 0], manifest.settings.walkers),
            skim=SkimData(
                offers=self._offers,
                jump_weight=self.ledger.jump_weight,
                calls=pa.table(
                    {
                        "kind": [call.kind for call in calls],
                        "status": [
                            "hidden" if page.entries is None else "ok" for page in self._pages
                        ],
                        "row": owners,
                        "list": np.array([call.role for call in calls], np.int8),
                        "whole": [
                            call.is_whole(page.next)
                            for call, page in zip(calls, self._pages, strict=True)
                        ],
                    }
                ),
                entries=Links(
                    np.cumsum([0, *map(len, entries)]),
                    codes[np.concatenate(entries)],
                    len(codes) + size,
                ),
                **dict(
                    zip(
                        STEP_ARRAYS,
                        by_walker[1:],
                        strict=True,
                    )
                ),
            ),
        )
