"""Fetch a few nodes, to show what a source makes of them before a crawl relies on it."""

import re
from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any

import msgspec

from crawler.backends.base import Answer, Backend, FetchError, SourcePlan
from crawler.backends.claims import Claims
from crawler.backends.diagnosis import Remark, about_lists, about_twins
from crawler.backends.http.api import ApiBackend
from crawler.backends.http.lists.readings import Reading
from crawler.backends.http.transport.replies import Reply
from crawler.backends.local_gate import LocalGate
from crawler.backends.sources import (
    default_start,
    missing_start_advice,
    open_backend,
    resolve_start,
)
from estimation.base.errors import InputError
from estimation.designs import recommended_method
from estimation.model.manifest import population_shown
from estimation.model.offers import Offers

_IN_FLIGHT = 8
"""A walk has one node in flight for each of its walkers."""
_TELLING_NODES = 4
_ONE_SIDED = (
    "{} of {} links are listed at one end only, but the estimators need an undirected graph. If "
    "the API is directed, describe its [out] and [in] lists. If not, "
    "some lists are cut off, or a node has two ids: correct `paging`, or set profile.id."
)
_OUT_ONLY = (
    "The source gives out-links only. A crawl can collect them, but no method corrects its bias: "
    "a node's chance to be met depends on the links that lead to it. If the API lists those too, "
    "describe its [out] and [in] lists, and use links = union or mutual."
)
_NO_NEIGHBOR = (
    "No start node shows a neighbour, so a crawl could not begin. Its profile may be private: try "
    "another start."
)
_NUMBER_AS_TEXT = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d+)?")


class ListProbe(msgspec.Struct, frozen=True):
    name: str
    paging: str
    pages: int
    entries: int
    declared: int | None


class NodeProbe(msgspec.Struct, kw_only=True):
    node: str
    status: str
    why: str | None = None
    degree: int | None = None
    first_neighbors: list[str] = []
    attributes: dict[str, Any] = {}
    lists: list[ListProbe] = []
    requests: int = 0


class Probe(msgspec.Struct, frozen=True, kw_only=True):
    """The content of `faircrawl check --json`."""

    source: str
    population: str | None
    links: str
    start_aliases: dict[str, str]
    nodes: list[NodeProbe]
    links_tested: int
    links_mutual: int
    requests_per_node: float | None
    """None, like the time, if no node could be read."""
    rate: float | None
    seconds_per_request: float
    budget: int
    seconds_for_budget: float | None
    method: str
    """The one that gives the most for each request."""
    method_reason: str
    offers_confirmed: list[str]
    requests: int | None
    """What the limits allow, or else what the budget takes."""
    seconds_for_requests: float | None
    nodes_for_requests: int | None
    """How many whole nodes those requests buy."""
    problems: list[str]
    """What would make a crawl fail or mislead."""
    notes: list[str]


async def probe_source(
    plan: SourcePlan,
    start: Sequence[str],
    *,
    nodes: int,
    budget: int,
    rate: float | None,
    max_requests: int | None = None,
    max_time: float | None = None,
    seed: int = 0,
    show: Callable[[str], None] | None = None,
) -> Probe:
    """Fetch a few nodes, and return what they show about the source.

    It walks from the start, since a crawl too meets nodes in proportion to their degree.

    `show` is told of each reply.
    """
    gate = LocalGate(rate)
    async with open_backend(plan, gate, concurrency=1) as backend:
        prober = _Prober(backend, gate, plan.source.links != "out", show)
        canonical = {given: await resolve_start(backend, given) for given in start}
        starts = list(dict.fromkeys(canonical.values()))
        if not starts:
            if (drawn := default_start(backend, seed)) is None:
                raise InputError("Give a node to begin with: --start ID.")
            starts = [drawn]
        await prober.walk(starts, nodes, Random(seed))
        claims, confirmed, obstacle = await prober.try_offers(plan.source.offers)
    found, lists = prober.found, prober.neighbors
    _refuse_missing(plan, found[: len(starts)])
    tested = {(min(a, b), max(a, b)) for a in lists for b in lists[a] & lists.keys()}
    mutual = sum(a in lists[b] and b in lists[a] for a, b in tested)
    remarks = [*prober.remarks(starts), *claims]
    problems = [it.text for it in remarks if it.is_problem]
    problems += (each.why or "" for each in found if each.status == "failed")
    if plan.source.links == "out":
        problems.append(_OUT_ONLY)
    elif mutual < len(tested):
        problems.append(_ONE_SIDED.format(len(tested) - mutual, len(tested)))
    if not any(lists.values()) and not problems:
        problems.append(_NO_NEIGHBOR)
    problems += _unreadable_neighbors(found[len(starts) :])
    notes = [*(it.text for it in remarks if not it.is_problem), *_notes(found, gate)]

    per_node = sum(each.requests for each in found) / len(found)
    latency = gate.busy_seconds / max(gate.requests, 1)
    pace = _seconds_between_requests(plan, latency, rate)
    limits = [max_requests, int(max_time / pace) if max_time and pace else None]
    requests = min((it for it in limits if it is not None), default=round(budget * per_node))
    method, reason = recommended_method(plan.source.offers, plan.source.links, obstacle)
    return Probe(
        source=plan.source.name,
        population=population_shown(plan.source.population, plan.source.max_neighbors),
        links=plan.source.links,
        start_aliases={given: node for given, node in canonical.items() if given != node},
        nodes=found,
        links_tested=len(tested),
        links_mutual=mutual,
        requests_per_node=per_node if lists else None,
        rate=rate,
        seconds_per_request=latency,
        budget=budget,
        seconds_for_budget=budget * per_node * pace if lists else None,
        method=method,
        method_reason=reason,
        offers_confirmed=confirmed,
        requests=requests if lists else None,
        seconds_for_requests=requests * pace if lists else None,
        nodes_for_requests=round(requests / per_node) if lists and per_node else None,
        problems=list(dict.fromkeys(problems)),
        notes=list(dict.fromkeys(notes)),
    )


def _seconds_between_requests(plan: SourcePlan, latency: float, rate: float | None) -> float:
    in_flight = min(plan.crawl.get("max_in_flight") or plan.max_in_flight or _IN_FLIGHT, _IN_FLIGHT)
    return max(latency / max(in_flight, 1), 1 / rate if rate else 0)


def _refuse_missing(plan: SourcePlan, starts: list[NodeProbe]) -> None:
    for start in starts:
        if start.status == "missing":
            advice = missing_start_advice(plan, start.node)
            why = f" ({start.why})" if start.why else ""
            raise InputError(f"The start node {start.node!r} is missing{why}. {advice}")


def _unreadable_neighbors(reached: list[NodeProbe]) -> Iterator[str]:
    """Yield a problem if the source shows the start, and none of the nodes that it lists."""
    statuses = {each.status for each in reached}
    if len(reached) >= _TELLING_NODES and statuses <= {"missing", "hidden"}:
        yield (
            f"All {len(reached)} neighbours that were tried are {' or '.join(sorted(statuses))}. "
            "Check that `id` gives what `path` takes, and that `paging.first` is the number of the "
            "first page. If the source is right, try more --nodes or another start."
        )


class _Prober:
    def __init__(
        self, backend: Backend, gate: LocalGate, is_mutual: bool, show: Callable[[str], None] | None
    ) -> None:
        self.found: list[NodeProbe] = []
        self.neighbors: dict[str, set[str]] = {}
        self._readings: dict[str, Reading] = {}
        self._redirected: list[str] = []
        self._backend = backend
        self._gate = gate
        self._is_mutual = is_mutual
        if show and isinstance(backend, ApiBackend):
            safe = backend.client.safe

            def observe(reply: Reply) -> None:
                show(f"{reply.status} {safe(reply.request.url, 2000)} ({len(reply.body):,} bytes)")

            backend.client.observer = observe

    async def walk(self, starts: list[str], nodes: int, random: Random) -> None:
        for node in starts:
            await self._visit(node)
        while len(self.found) < nodes:
            seen = {each.node for each in self.found}
            choices = (ids - seen for ids in reversed(self.neighbors.values()))
            if (fresh := next(filter(None, choices), None)) is None:
                return
            await self._visit(random.choice(sorted(fresh)))

    async def _visit(self, node: str) -> None:
        backend, before = self._backend, self._gate.requests
        probe = NodeProbe(node=node, status="ok")
        reading = None
        try:
            if isinstance(backend, ApiBackend):
                answer = await backend.read(node, reading := Reading(len(backend.readers)))
            else:
                answer = await backend.fetch(node)
        except FetchError as error:
            answer = Answer(status="failed", why=str(error))
        was_reached = any(node in ids for ids in self.neighbors.values())
        if answer.status == "ok" and not answer.neighbors and was_reached and self._is_mutual:
            answer = Answer(status="hidden", why="its list is empty, yet another has it")
        probe.status, probe.why = answer.status, answer.why
        probe.requests = self._gate.requests - before
        if answer.status == "ok":
            ids = self.neighbors[node] = set(answer.neighbors) - {node}
            probe.degree, probe.first_neighbors = len(ids), sorted(ids)[:3]
            probe.attributes = answer.attributes
            self._redirected += [node] * answer.redirected
        if reading and isinstance(backend, ApiBackend):
            self._readings[node] = reading
            probe.lists = [
                ListProbe(reader.role, reader.request.paging.by, it.pages, it.listed, it.stated)
                for reader, it in zip(backend.readers, reading.listings, strict=True)
                if it.is_whole
            ]
        self.found.append(probe)

    async def try_offers(self, offers: Offers | None) -> tuple[list[Remark], list[str], str | None]:
        """Remarks on the source's offers, those that held, and what speaks against skim."""
        if not (offers and self.neighbors and isinstance(self._backend, ApiBackend)):
            return [], [], None
        claims = Claims(self._backend, offers, {it: self._readings[it] for it in self.neighbors})
        remarks = [remark async for remark in claims.remarks()]
        hidden = (it.node for it in self.found if it.status == "hidden")
        with_profile = [node for node in hidden if self._readings[node].has_profile]
        return remarks, claims.confirmed, await claims.obstacle(with_profile)

    def remarks(self, starts: list[str]) -> Iterator[Remark]:
        readers = self._backend.readers if isinstance(self._backend, ApiBackend) else []
        for place, reader in enumerate(readers):
            listings = (reading.listings[place] for reading in self._readings.values())
            yield from about_lists(reader, [listing for listing in listings if listing.is_whole])
        yield from about_twins(self.neighbors, starts, self._redirected, is_mutual=self._is_mutual)
        if moved := next((it.moved_to for it in self._readings.values() if it.moved_to), None):
            yield Remark(
                f"A former id leads to {moved!r}. Without profile.id, each such id costs "
                "requests to its neighbours, to see which id they use."
            )


def _notes(found: list[NodeProbe], gate: LocalGate) -> Iterator[str]:
    shown = [each.attributes for each in found if each.status == "ok"]
    for name in sorted({name for attributes in shown for name in attributes}):
        values = [attributes[name] for attributes in shown if attributes.get(name) is not None]
        if not values:
            yield f"The attribute {name!r} was null for every node."
        elif all(isinstance(value, str) and _NUMBER_AS_TEXT.fullmatch(value) for value in values):
            yield (
                f"The attribute {name!r} is text, so it will get shares and no mean. In TOML, "
                "to_number(...) around its expression makes it a number."
            )
    if gate.pauses:
        yield f"The API asked for {gate.pauses} pause(s), so a crawl will take longer than this."
    if gate.errors:
        yield f"{gate.errors} of {gate.requests} requests failed."
