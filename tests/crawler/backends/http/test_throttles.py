"""A node that alone is throttled fails. A quota, however it runs out, fails none."""

import asyncio
import time
from random import Random

import pytest

from crawler.backends.base import FetchError, SourceError
from crawler.backends.local_gate import LocalGate
from tests.support.apis import RecordingGate, api, reply, source_for, with_backend

WAIT = 0.01
GOOD, REFUSAL = {"items": ["b"]}, {"status": 429, "Retry_After": WAIT}


def failures(served, nodes, *, at_once, gate, **keys):
    """The nodes that fail, in the order of their failure."""
    waiting, failed = list(reversed(nodes)), []

    async def work(backend):
        while waiting:
            try:
                await backend.fetch(node := waiting.pop())
            except FetchError as error:
                assert "while other requests were answered" in str(error)
                failed.append(node)

    with_backend(
        source_for(served, **keys),
        lambda backend: asyncio.gather(*(work(backend) for _ in range(at_once))),
        gate=gate,
    )
    return failed


@pytest.mark.parametrize("at_once", [1, 4])
def test_a_node_that_is_always_throttled_fails_and_stops_pausing_the_others(at_once):
    gate, names = LocalGate(), [f"n{number}" for number in range(150)]
    nodes = [*names[:50], "bad", *names[50:], "bad"]
    with api(lambda request: reply({}, **REFUSAL) if request.path == "/bad" else GOOD) as served:
        found = failures(served, nodes, at_once=at_once, gate=gate, limits={"throttle_patience": 5})
    assert found == ["bad", "bad"] and gate.pauses <= 6
    assert gate.requests == len(served.requests) < 190


def test_a_request_that_is_known_to_be_singled_out_pauses_nobody_when_it_is_sent_twice():
    gate, tries = LocalGate(), []

    async def work(backend):
        for node in range(40):
            await backend.fetch(str(node))
        first = asyncio.create_task(backend.fetch("bad"))
        while len(tries) < 6:
            await asyncio.sleep(0.001)
        before = gate.pauses
        await asyncio.gather(first, backend.fetch("bad"), return_exceptions=True)
        return gate.pauses - before

    def handler(request):
        if request.path != "/bad":
            return GOOD
        tries.append(request)
        return reply({}, **REFUSAL)

    with api(handler) as served:
        source = source_for(served, limits={"throttle_patience": 0.5})
        assert with_backend(source, work, gate=gate) == 0


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("at_once", [1, 4])
def test_a_days_wait_for_two_nodes_fails_them_and_pauses_nobody(status, at_once):
    def handler(request):
        is_bad = "bad" in request.path and len(served.requests) < 60
        return reply({}, status, Retry_After=86_400) if is_bad else GOOD

    gate, nodes = RecordingGate(), [*"abcdefgh", "bad1", "bad2", *"ijklmnopqrstuvw", "bad1"]
    with api(handler) as served:
        found = failures(served, nodes, at_once=at_once, gate=gate)
    assert sorted(found) == ["bad1", "bad1", "bad2"] and gate.waits == []


@pytest.mark.parametrize(
    ("headers", "is_cached", "most"),
    [({}, False, 2), ({"X_RateLimit_Remaining": 0}, False, 1), ({}, True, 4)],
)
def test_a_days_wait_for_all_is_obeyed(headers, is_cached, most):
    gate, refused = RecordingGate(), []

    def handler(request):
        if len(served.requests) <= 5 or gate.waits or (is_cached and request.path == "/e"):
            return GOOD
        refused.append(request)
        return reply({}, 429, Retry_After=86_400, **headers)

    with api(handler) as served:
        found = failures(served, list("abcdefghijkl"), at_once=1, gate=gate)
    assert gate.waits[0] == pytest.approx(86_400, abs=60) and len(refused) <= most
    assert is_cached or found == []


def test_two_such_nodes_fail_at_the_end_of_the_patience():
    def handler(request):
        return reply({}, **REFUSAL) if "bad" in request.path else GOOD

    with api(handler) as served:
        nodes, limits = [*"abcdefghij", "bad1", "bad2"], {"throttle_patience": 0.2}
        found = failures(served, nodes, at_once=2, gate=LocalGate(), limits=limits)
    assert sorted(found) == ["bad1", "bad2"]


def by_chance(share):
    random = Random(1)
    return lambda: random.random() < share


def by_window(size):
    began, used = 0.0, 0

    def is_refused():
        nonlocal began, used
        if time.monotonic() >= began + WAIT:
            began, used = time.monotonic(), 0
        used += 1
        return used > size

    return is_refused


@pytest.mark.parametrize("at_once", [1, 4])
@pytest.mark.parametrize(("limit", "value"), [(by_chance, 0.5), (by_window, 1), (by_window, 3)])
def test_a_shared_limit_fails_no_node(limit, value, at_once):
    is_refused = limit(value)
    with api(lambda request: reply({}, **REFUSAL) if is_refused() else GOOD) as served:
        assert failures(served, list(map(str, range(60))), at_once=at_once, gate=LocalGate()) == []


def test_a_quota_for_one_kind_of_request_fails_no_node():
    lists = []

    def handler(request):
        if "who" in request.path:
            return {}
        lists.append(request)
        return reply({}, **REFUSAL) if 10 < len(lists) < 26 else GOOD

    with api(handler) as served:
        nodes, profile = list(map(str, range(20))), {"path": "/who/{id}"}
        assert failures(served, nodes, at_once=2, gate=LocalGate(), profile=profile) == []


def test_a_quota_that_never_returns_stops_the_crawl():
    with (
        api(lambda request: reply({}, **REFUSAL) if served.requests[5:] else GOOD) as served,
        pytest.raises(SourceError, match="Check the quota"),
    ):
        limits = {"throttle_patience": 0.1}
        failures(served, list("abcdefgh"), at_once=2, gate=LocalGate(), limits=limits)
