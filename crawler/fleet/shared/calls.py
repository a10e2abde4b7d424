"""Calls as the fleet carries them: a call takes a node's place, and has a record."""

import time
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from crawler.backends.base import Answer, Backend
from crawler.backends.http.api import ApiBackend
from crawler.fleet.shared.hygiene import pack_attributes, valid_count, valid_reason, valid_text
from crawler.fleet.shared.records import Record, encode_records, record_of
from estimation.base.display import printable
from estimation.ledgers.calls import Call, Shown
from estimation.model.columns import Status
from estimation.model.manifest import Source
from estimation.model.offers import Offers

GAP = ""
"""Keeps the place of an entry that names no node."""
_LARGEST_COUNT = 2**40


class Seen(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A profile that is fit to store."""

    node: str
    status: Status
    counts: tuple[int, ...] = ()
    attributes: msgspec.Raw = msgspec.Raw(b"{}")


class Content(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """What a call's record has in place of attributes."""

    profiles: list[Seen]
    next: str | None = None


class CallReply(Answer, frozen=True, kw_only=True):
    """Its `neighbors` are the entries, in the API's order."""

    profiles: Sequence[Shown] = ()
    next: str | None = None


call_in = msgspec.json.Decoder(Call[str]).decode
_decode_content = msgspec.json.Decoder(Content).decode


def key_of(call: Call[str]) -> str:
    return msgspec.json.encode(call).decode()


def describe_node(node: str) -> str:
    return f"Node {printable(node, limit=80)}"


def describe_call(key: str) -> str:
    """Return the words that begin a sentence about a call."""
    call = call_in(key)
    if call.kind == "draw":
        return "A draw of random nodes"
    node = printable(call.nodes[0], limit=80)
    if call.kind == "page":
        return f"Page {call.page + 1:,} of a list of node {node}"
    if len(call.nodes) > 1:
        return f"The batch of {len(call.nodes):,} profiles that begins with node {node}"
    return describe_node(call.nodes[0])


def content_of(record: Record) -> Content:
    return _decode_content(record.packed_attributes)


def statuses_in(record: Record) -> set[Status]:
    """Return the call's own status, and those of the nodes that it shows."""
    statuses = {record.status, *(seen.status for seen in content_of(record).profiles)}
    if record.asked_for == "draw" and GAP in record.neighbors:
        statuses.add("missing")
    return statuses


def offers_for_calls(source: Source) -> Offers:
    return source.offers or Offers()


def first_call(offers: Offers, starts: Sequence[str]) -> Call[str]:
    """Return the call for as many of the first start nodes as one batch holds."""
    return Call("profiles" if offers.lists else "node", tuple(starts[: offers.batch]))


class CallBackend:
    """Fetches calls by their keys. Any backend can answer those for whole nodes."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        if isinstance(backend, ApiBackend):
            backend.stop_lists_early()

    async def fetch(self, node: str) -> Answer:
        call = call_in(node)
        if call.kind == "node":
            return await self._backend.fetch(call.nodes[0])
        assert isinstance(self._backend, ApiBackend)
        answer = await self._backend.calls.answer(call)
        return CallReply(
            status=answer.status,
            neighbors=[entry or GAP for entry in answer.entries],
            profiles=answer.profiles,
            next=answer.next,
        )


def record_of_call(key: str, answer: Answer, requests: int | None = None) -> Record:
    call, now = call_in(key), time.time_ns() // 1_000_000
    if call.kind == "node":
        whole = record_of(call.nodes[0], answer, requests)
        attributes = msgspec.Raw(whole.packed_attributes or b"{}")
        seen = Seen(whole.node, whole.status, (whole.degree,) * (whole.status == "ok"), attributes)
        record = make_call_record(key, whole.status, whole.neighbors, Content([seen]))
    else:
        reply = answer if isinstance(answer, CallReply) else CallReply()
        profiles = list(map(_seen, reply.profiles))
        if call.kind == "profiles":
            named = {seen.node for seen in profiles}
            profiles += (Seen(node, "failed") for node in call.nodes if node not in named)
        content = Content(profiles, reply.next and valid_text(reply.next))
        entries = list(map(valid_text, answer.neighbors))
        record = make_call_record(key, answer.status, entries, content)
    why = answer.why and valid_reason(answer.why)
    return replace(record, why=why, requests=requests, fetched_at=now)


def make_call_record(key: str, status: Status, entries: list[str], content: Content) -> Record:
    """Return a call's record, which the watch can judge like a node's.

    For that, profiles with links stand for a list.
    """
    kind, profiles = call_in(key).kind, content.profiles
    if kind == "profiles":
        entries = [seen.node for seen in profiles if any(seen.counts)]
        if profiles and all(seen.status != "ok" for seen in profiles):
            status = profiles[0].status
    degree = len(entries) - entries.count(GAP)
    packed = encode_records(entries), msgspec.json.encode(content)
    return Record(key, status, degree, *packed, asked_for=kind)


def _seen(shown: Shown) -> Seen:
    node = valid_text(shown.node)
    if shown.status != "ok":
        return Seen(node, shown.status)
    if any(valid_count(count) is None or count > _LARGEST_COUNT for count in shown.counts):
        return Seen(node, "hidden")  # No walker could leave it.
    packed, _ = pack_attributes(shown.attributes)
    return Seen(node, "ok", shown.counts, msgspec.Raw(packed or b"{}"))
