"""A node's answer as it travels from a worker, through Redis, to the dump."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, overload

import msgspec

from crawler.backends.base import Answer, SourceError
from crawler.fleet.shared.hygiene import pack_attributes, valid_count, valid_reason, valid_text
from estimation.model.columns import STATUSES, Status

UNSTORED = "attributes that are too many, too large or too deep to store"
"""Begins the `why` of a node that is `ok` but has lost some."""

_encode = msgspec.msgpack.Encoder().encode
_decode_ids = msgspec.msgpack.Decoder(list[str]).decode
_decode_attributes = msgspec.json.Decoder(dict[str, Any]).decode
_NO_IDS = _encode([])
_MAX_UNPACKED_BYTES = 128 * 2**20
_STRING_OVERHEAD = 60
_SHORTEST_TELLING_LIST = 6
"""Small cliques are common."""


class Record(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Its lists stay packed, since most are only passed on."""

    node: str
    status: Status
    degree: int = 0
    packed_neighbors: bytes = _NO_IDS
    """Sorted and distinct, without the node itself."""
    packed_attributes: bytes = b""
    """JSON, which unlike MessagePack holds integers of any length."""
    declared: tuple[int | None, ...] = ()
    listed: tuple[int | None, ...] = ()
    redirected: bool | None = None
    why: str | None = None
    requests: int | None = None
    fetched_at: int | None = None
    """In milliseconds since 1970, by the worker's clock."""
    one_sided: bool = False
    """Whether the list lacks the node that led to it. The leader notes this."""
    asked_for: str = "node"
    """Or another kind of call. An outage may hit one kind alone."""

    @property
    def neighbors(self) -> list[str]:
        return _decode_ids(self.packed_neighbors)

    def lists(self, node: str) -> bool:
        return _encode(node) in self.packed_neighbors

    def repeats(self, other: "Record") -> bool:
        """Whether both got one list. Each node was dropped from its own copy."""
        if self.packed_neighbors == other.packed_neighbors:
            return True
        if self.degree < _SHORTEST_TELLING_LIST or not other.lists(self.node):
            return False
        return set(self.neighbors) ^ set(other.neighbors) <= {self.node, other.node}

    @property
    def attributes(self) -> dict[str, Any]:
        return _decode_attributes(self.packed_attributes) if self.packed_attributes else {}


Packer = Callable[[str, Answer, int | None], Record]
"""From a ticket's key, its answer, and the requests that this took."""

encode_records = _encode
decode_records = msgspec.msgpack.Decoder(list[Record]).decode


def make_record(
    node: str, status: Status, neighbors: list[str], attributes: dict[str, Any], *fetch: Any
) -> Record:
    """Return a record, from a list that is already in order and the values of `FETCH_SCHEMA`."""
    packed = msgspec.json.encode(attributes) if attributes else b""
    return Record(node, status, len(neighbors), _encode(neighbors), packed, *fetch)


def record_of(node: str, answer: Answer, requests: int | None = None) -> Record:
    """Put a backend's answer into the one form that does not depend on the API's order."""
    try:
        degree, neighbors, attributes, why = 0, _NO_IDS, b"", answer.why
        if answer.status == "ok":
            degree, neighbors = _pack_ids(node, answer.neighbors)
        elif answer.status not in STATUSES:
            raise ValueError(f"unknown status {answer.status!r}")
        if answer.attributes and answer.status in ("ok", "too-large"):
            attributes, left_out = pack_attributes(answer.attributes)
            if left_out:
                why = why or f"{UNSTORED}: {', '.join(left_out)}"
        return Record(
            node,
            answer.status,
            degree,
            neighbors,
            attributes,
            tuple(map(valid_count, answer.declared)) if answer.declared else (),
            tuple(map(valid_count, answer.listed)) if answer.listed else (),
            bool(answer.redirected),
            why and valid_reason(why),
            requests,
            time.time_ns() // 1_000_000,
        )
    except (AttributeError, TypeError, ValueError) as error:
        raise SourceError(
            f"The backend's answer for {node!r} is not valid ({error}). It must be an Answer whose "
            "neighbors are strings and whose attributes are JSON values."
        ) from None


def _pack_ids(node: str, ids: Iterable[str]) -> tuple[int, bytes]:
    if isinstance(ids, str):
        raise TypeError("neighbors is one string")
    distinct = set(ids)
    distinct.discard(node)
    neighbors = sorted(distinct)
    # Sorting has failed on a mix of types, so one id speaks for all.
    if neighbors and not isinstance(neighbors[0], str):
        raise TypeError(f"the id {neighbors[0]!r} is not a string")
    try:
        return len(neighbors), _encode(neighbors)
    except UnicodeEncodeError:
        return _pack_ids(node, map(valid_text, neighbors))


class _RecentLists(OrderedDict[bytes, list[str]]):
    """Unpacked lists, of which those unpacked longest ago make room for new ones."""

    size = 0

    def __missing__(self, packed: bytes) -> list[str]:
        ids = _decode_ids(packed)
        self.size += _unpacked_size(packed, ids)
        while self and self.size > _MAX_UNPACKED_BYTES:
            self.size -= _unpacked_size(*self.popitem(last=False))
        self[packed] = ids
        return ids


def _unpacked_size(packed: bytes, ids: list[str]) -> int:
    return len(packed) + _STRING_OVERHEAD * (len(ids) + 4)


_recent = _RecentLists()


class PackedList(Sequence[str]):
    """A neighbour list at an eighth of the memory that its strings would take."""

    __slots__ = ("_length", "_packed")

    def __init__(self, record: Record) -> None:
        self._packed, self._length = record.packed_neighbors, record.degree

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return iter(_decode_ids(self._packed))

    @overload
    def __getitem__(self, place: int) -> str: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[str]: ...
    def __getitem__(self, place: int | slice) -> str | Sequence[str]:
        return _recent[self._packed][place]


def backend_fault(node: str, error: Exception) -> SourceError:
    return SourceError(
        f"The backend raised {type(error).__name__} for node {node!r}: {error}. Correct it, or "
        "have it raise FetchError for a fault that may pass."
    )
