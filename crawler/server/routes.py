"""The server's routes: the protocol's, and those of the API that `simulate` models."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import msgspec
import numpy as np
from multidict import MultiMapping

from crawler.graphs.graph import Graph
from crawler.server.behavior import Behavior
from crawler.simulation.api import ApiModel
from crawler.simulation.lies import REMOTE
from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError

Query = MultiMapping[str]
Route = Callable[[Query], dict[str, Any]]

PROTOCOL_ROUTE = "/neighbors"
LIST_ROUTES = {"neighbors": "friends", "out": "following", "in": "followers"}
"""For each kind of list, its path and the key of its count in a profile."""
ELSEWHERE = "@elsewhere"
"""How the id of a node outside the population ends."""
_BOTH_WAYS = -1
"""In place of a kind of list: all of a node's neighbours, as the protocol gives them."""

_encode = msgspec.json.Encoder(enc_hook=str, decimal_format="number").encode
_WRONG_CURSOR = "The cursor is not one that this node's pages gave."


class _Refused(Exception):
    """Its arguments are a status and a message."""


def refusal(status: int, message: str) -> tuple[int, bytes]:
    return status, _encode({"error": message})


def answer(route: Route, query: Query) -> tuple[int, bytes]:
    try:
        return 200, _encode(route(query))
    except _Refused as refused:
        return refusal(*refused.args)


class ModelledApi:
    """Holds a graph as Python objects, which are far cheaper to pick out one by one than Arrow's.

    `routes` has only what the API offers.
    """

    def __init__(self, graph: Graph, behavior: Behavior) -> None:
        self._behavior = behavior
        self._ids = np.array(graph.ids.to_pylist(), dtype=object)
        self._index = {node: index for index, node in enumerate(self._ids)}
        self._attributes = [(name, column.to_pylist()) for name, column in graph.attributes.items()]
        is_hidden = self._draw_hidden(graph)
        self.hidden: frozenset[str] = frozenset(self._ids[is_hidden])
        self.model = model = ApiModel(graph, behavior, is_hidden)
        lists = [*model.lists, (model.graph.offsets, model.graph.targets)]
        self._lists = [(offsets.data, targets) for offsets, targets in lists]
        self._counts = [
            (LIST_ROUTES[offer.name], counts.data)
            for offer, counts in zip(model.offers.lists, model.counts, strict=False)
        ]
        self.requests = 0
        """Its clock, by which links appear."""
        # Cached so that a hub is not shuffled anew for each of its pages.
        self._row = lru_cache(1024)(self._whole_list) if behavior.shuffle else self._whole_list
        self.routes: dict[str, Route] = {
            PROTOCOL_ROUTE: self._neighbors,
            "/profile": lambda query: self._profile(self._node(query)),
        }
        for role, name in enumerate(model.names):
            self.routes[f"/{LIST_ROUTES[name]}"] = partial(self._page, role)
        if model.offers.batch > 1:
            self.routes["/profiles"] = self._batch
        if behavior.used_ids:
            self.routes["/numbered"] = lambda query: self._drawn(_number(query, "number"))
        elif behavior.random:
            self.routes["/random"] = lambda query: {"nodes": [self._drawn(_number(query, "seed"))]}

    def _draw_hidden(self, graph: Graph) -> BoolArray:
        """Return for each node whether it is hidden, by name or by chance."""
        size, behavior = graph.num_nodes, self._behavior
        is_hidden = np.zeros(size, np.bool_)
        for node in behavior.hidden:
            if node not in self._index:
                raise InputError(f"The node {node!r} cannot be hidden: it is not in {graph.name}.")
            is_hidden[self._index[node]] = True
        count = round(behavior.hidden_share * size)
        is_hidden[np.random.default_rng(behavior.seed).choice(size, count, replace=False)] = True
        return is_hidden

    def _neighbors(self, query: Query) -> dict[str, Any]:
        index, cursor = self._node(query), query.get("cursor")
        row = self._row(_BOTH_WAYS, index)
        if cursor and not (cursor.isdecimal() and len(cursor) < 20 and int(cursor) < len(row)):
            raise _Refused(400, _WRONG_CURSOR)
        first = int(cursor or 0)
        end = first + (self._behavior.page_size or len(row))
        page = {"id": self._ids[index], "neighbors": self._ids.take(row[first:end]).tolist()}
        if self._attributes:
            page["attributes"] = self._attributes_of(index)
        page["next"] = str(end) if end < len(row) else None
        return page

    def _attributes_of(self, index: int) -> dict[str, Any]:
        return {name: values[index] for name, values in self._attributes}

    def _node(self, query: Query) -> int:
        if "id" not in query:
            raise _Refused(400, "Name a node with ?id=ID.")
        index = self._index.get(query["id"])
        if index is None:
            raise _Refused(404, "No such node.")
        if self.model.hidden[index]:
            raise _Refused(403, "This node is hidden.")
        return index

    def _profile(self, index: int) -> dict[str, Any]:
        counts = {
            key: max(values[index] - self.model.unborn(role, index, self.requests), 0)
            for role, (key, values) in enumerate(self._counts)
        }
        return {"id": self._ids[index], **counts, "attributes": self._attributes_of(index)}

    def _batch(self, query: Query) -> dict[str, Any]:
        ids, most = query.getall("id", []), self._behavior.batch
        if not 0 < len(ids) <= most:
            raise _Refused(400, f"Name 1 to {most} nodes with ?id=ID&id=ID.")
        known = [index for index in map(self._index.get, ids) if index is not None]
        return {"nodes": [self._profile(index) for index in self.model.answered(known)]}

    def _drawn(self, number: int) -> dict[str, Any]:
        index = self.model.drawn(number)
        if index is None:
            raise _Refused(404, "This number is not in use.")
        if not self._counts:
            return {"id": self._ids[index]}
        if self.model.hidden[index]:
            return {"id": self._ids[index], "hidden": True}
        return self._profile(index)

    def _page(self, role: int, query: Query) -> dict[str, Any]:
        api, row = self._behavior, self._row(role, index := self._node(query))
        row = row[: len(row) - self.model.unborn(role, index, self.requests)]
        size = api.page_size or len(row)
        by_number = api.seek and api.page_size
        if by_number:
            first = (_number(query, "page", low=1) - 1) * size if "page" in query else 0
        elif "page" in query:
            raise _Refused(400, "This API cannot seek. Follow `next` as the cursor.")
        else:
            first = _offset_in(query["cursor"], len(row)) if query.get("cursor") else 0
        end = first + size
        entries = [
            self._entry(it, place) for place, it in enumerate(row[first:end].tolist(), first)
        ]
        if by_number:
            return {"nodes": entries, "more": end < len(row)}
        return {"nodes": entries, "next": _cursor_at(end) if end < len(row) else None}

    def _entry(self, index: int, place: int) -> Any:
        if index == REMOTE:
            return (
                {"id": f"{place}{ELSEWHERE}"} if self._behavior.profiles else f"{place}{ELSEWHERE}"
            )
        return self._profile(index) if self._behavior.profiles else self._ids[index]

    def _whole_list(self, role: int, index: int) -> IntArray:
        offsets, targets = self._lists[role]
        row = targets[offsets[index] : offsets[index + 1]]
        if self._behavior.shuffle:
            return np.random.default_rng([self._behavior.seed, index]).permutation(row)
        return row


def _number(query: Query, key: str, low: int = 0) -> int:
    text = query.get(key, "")
    if not (text.isdecimal() and len(text) < 20 and int(text) >= low):
        raise _Refused(400, f"`{key}` must be a whole number from {low} on.")
    return int(text)


def _cursor_at(offset: int) -> str:
    return urlsafe_b64encode(offset.to_bytes(6, "little")).decode()


def _offset_in(cursor: str, length: int) -> int:
    try:
        offset = int.from_bytes(urlsafe_b64decode(cursor), "little")
    except ValueError:
        offset = length
    if offset >= length or cursor != _cursor_at(offset):
        raise _Refused(400, _WRONG_CURSOR)
    return offset
