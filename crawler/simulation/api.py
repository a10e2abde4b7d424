"""A graph as an API would show it: in pages, with counts, and at a cost in requests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from crawler.graphs.graph import Graph
from crawler.simulation import lies
from crawler.simulation.lies import Lies
from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError
from estimation.base.options import declared, settle, suggest
from estimation.model.api import Api
from estimation.model.offers import ListOffer, Offers, RandomOffer, longest_list


@dataclass(frozen=True, kw_only=True)
class ApiOptions(Lies, Api):
    """What an API offers, and how it errs."""

    def __post_init__(self) -> None:
        super().__post_init__()
        miscounts = self.undercount or self.uncounted or self.count_digits
        needs = {
            "counts that err need declared counts": miscounts and self.counts is False,
            "batch_cut and batch_omits need a batch": self.batch == 1
            and (self.batch_cut is not None or self.batch_omits),
            "frame_covers needs random or used_ids": self.frame_covers < 1
            and not (self.random or self.used_ids),
            "draws_favor needs random": self.draws_favor and (self.used_ids or not self.random),
        }
        for need, is_unmet in needs.items():
            if is_unmet:
                raise InputError(f"In a modelled API, {need}. Add that, or leave it out.")


def make_api(given: Mapping[str, Any]) -> ApiOptions:
    if not isinstance(given, Mapping):
        raise InputError(f'api must be a mapping such as {{"page_size": 100}}, not {given!r}.')
    known = declared(ApiOptions)
    for key, value in given.items():
        if key not in known:
            raise InputError(f"api has no key {key!r}. {suggest(str(key), known)}")
        if known[key].kind is bool and value not in (True, False, None):
            raise InputError(f"api's {key} must be True or False, not {value!r}.")
    return settle(ApiOptions, {**given, "batch": given.get("batch") or None})


class ApiModel:
    """With no `api`, a node comes whole in one request, as from a graph file."""

    def __init__(self, graph: Graph, api: ApiOptions | None, hidden: BoolArray) -> None:
        self.hidden, self.has_profiles = hidden, api is not None
        self.api = api = api or ApiOptions(counts=False)
        self.names = names = ("neighbors",) if graph.directions is None else ("out", "in")
        self.lists = list(graph.lists(by_degree=api.order == "degree"))
        """The offsets and targets of each kind of list, as they are served."""
        if api.remote:
            self.lists = [lies.with_remote(each, api.remote) for each in self.lists]
        self._whole_lengths = [np.diff(offsets) for offsets, _ in self.lists]
        if api.unlisted or api.list_depth:
            self.lists = [lies.cut_short(each, api) for each in self.lists]
        self._births = []
        for role, each in enumerate(self.lists if api.growth else ()):
            self.lists[role], births = lies.with_births(each, api)
            self._births.append(births)
        self.graph = _as_served(graph, self.lists) if api.alter_lists else graph
        """Its rows are the neighbours that a node's lists name."""
        self._omitted = lies.omitted_nodes(graph, api.batch_omits) if api.batch_omits else None
        is_fair = api.frame_covers == 1 and api.draws_favor is None
        self._draw_ends = None if is_fair else np.cumsum(lies.draw_rates(graph, api))

        random = None
        if api.used_ids:
            numbers = (
                graph.num_nodes / api.used_ids if is_fair else graph.num_nodes * api.frame_covers
            )
            random = RandomOffer(ids=(0, round(numbers) - 1), profiles=True)
        elif api.random:
            random = RandomOffer(profiles=api.counts is not False)
        self.offers = Offers(random=random)
        if api.counts is not False:
            longest = longest_list(api.page_size, api.seek, None, api.max_neighbors)
            shape = {"page_size": api.page_size, "seek": api.seek, "profiles": api.profiles}
            lists = tuple(ListOffer(name=name, longest=longest, **shape) for name in names)  # type: ignore[arg-type]
            self.offers = Offers(lists=lists, batch=api.batch, random=random)

    @cached_property
    def lengths(self) -> list[IntArray]:
        return [np.diff(offsets) for offsets, _ in self.lists]

    @cached_property
    def counts(self) -> list[IntArray]:
        """Each list's declared length. They belong to the graph, and so to no crawl's seed."""
        counts = self._whole_lengths
        if self.api.overcount:
            rng = np.random.default_rng(0)
            extra = (it * self.api.overcount * rng.random(len(it)) for it in counts)
            counts = [
                exact + (more + rng.random(len(more))).astype(np.int64)
                for exact, more in zip(counts, extra, strict=True)
            ]
        return [lies.miscounted(each, self.api) for each in counts]

    def unborn(self, role: int, node: int, requests: int) -> int:
        """The entries at the end of a list that are still to appear, after so many requests."""
        if not self._births:
            return 0
        offsets, _ = self.lists[role]
        return int(
            np.count_nonzero(self._births[role][offsets[node] : offsets[node + 1]] > requests)
        )

    def answered(self, batch: Sequence[int]) -> list[int]:
        """The nodes of a batch that its reply shows."""
        kept = [node for node in batch[: self.api.batch_cut] if not self.hidden[node]]
        return kept if self._omitted is None else [it for it in kept if not self._omitted[it]]

    @cached_property
    def too_large(self) -> BoolArray:
        """For a crawl of whole lists, which believes a count that is too high."""
        if not (most := self.api.max_neighbors):
            return np.zeros_like(self.hidden)
        longest = np.maximum.reduce([self.graph.degrees, *self.counts])
        return np.asarray((longest > most) & ~self.hidden)

    @cached_property
    def unavailable(self) -> BoolArray:
        return self.hidden | self.too_large

    def costs(self, nodes: IntArray) -> IntArray:
        """The requests for each whole node: its profile, and each page until one shows too many."""
        costs = np.ones(len(nodes), np.int64)
        if not self.has_profiles:
            return costs
        size, most = self.api.page_size or 2**62, self.api.max_neighbors or 2**61
        reads_on = ~self.hidden[nodes]
        for counts in self.counts if self.offers.lists else ():
            reads_on &= counts[nodes] <= most
        for lengths in self.lengths:
            costs += reads_on * -(-np.clip(lengths[nodes], 1, most + 1) // size)
            reads_on &= lengths[nodes] <= most
        return costs

    def drawn(self, number: int) -> int | None:
        """The node that has this number, or that a call with this seed draws."""
        if self.api.used_ids:
            return number if 0 <= number < self.graph.num_nodes else None
        chance, ends = Random(number).random(), self._draw_ends
        if ends is None:
            return int(chance * self.graph.num_nodes)
        return int(np.searchsorted(ends, chance * ends[-1], "right"))


def _as_served(graph: Graph, lists: list[lies.Lists]) -> Graph:
    """The graph with the rows that these lists give, so that a link may lack its return."""
    size = graph.num_nodes
    arcs = np.concatenate(
        [
            (np.repeat(np.arange(size), np.diff(offsets)) * size + targets)[targets != lies.REMOTE]
            for offsets, targets in lists
        ]
    )
    tails, heads = np.divmod(np.unique(arcs), size)
    offsets = np.searchsorted(tails, np.arange(size + 1))
    return replace(graph, offsets=offsets, targets=heads.astype(graph.targets.dtype))
