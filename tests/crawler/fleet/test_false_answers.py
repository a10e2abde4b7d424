"""An API that starts lying: the crawl ends with the clean sample, or stops and can resume."""

import asyncio
import random
from collections import Counter

import pyarrow as pa
import pytest
from aiohttp import web

from crawler import Answer, crawl, simulate
from crawler.fleet.leader.inquiry import Inquiry
from crawler.fleet.leader.nodes import NodeSampling
from crawler.fleet.leader.oddities import MISSING
from crawler.fleet.leader.watch import Case, Watch
from crawler.fleet.shared.records import record_of
from estimation import CrawlError, read_sample
from tests.support.fleet import GRAPH, assert_equals_simulation
from tests.support.servers import serve

IDS = GRAPH.ids.to_pylist()
LISTS = {
    node: [IDS[other] for other in GRAPH.targets[GRAPH.offsets[index] : GRAPH.offsets[index + 1]]]
    for index, node in enumerate(IDS)
}
LIES = {
    "missing": lambda node: Answer(status="missing"),
    "hidden": lambda node: Answer(status="hidden"),
    "too-large": lambda node: Answer(status="too-large"),
    "empty": lambda node: Answer(),
    "one page for all": lambda node: Answer(neighbors=["a", "b", "c", "d"]),
    "another node's list": lambda node: Answer(neighbors=LISTS[IDS[int(node) * 7 % len(IDS)]]),
    "cut short": lambda node: Answer(neighbors=LISTS[node][:1]),
}


def lead(manifest, answer, in_flight, chance):
    """The leader's rules without Redis. Returns the saved rows and steps, and the requests."""
    requests, saved, steps, held, wary_of = 0, [], [], [], 0

    async def ask(node):
        nonlocal requests
        requests += 1
        return record_of(node, answer(node, requests), 1)

    def save():
        rows = sampling.take_rows()
        saved.extend(rows.records)
        steps.extend(rows.steps.to_pylist())

    async def run():
        nonlocal sampling, held, wary_of
        inquiry = Inquiry(ask, patience=60)
        while True:
            watch, out = Watch(wary_of=wary_of), []
            counts = Counter(nodes=len(saved), steps=len(steps))
            sampling = NodeSampling(
                manifest, saved=iter(saved.copy()), spare=[], watch=watch, counts=counts
            )
            sampling.advance(9)
            sampling.receive(held)
            while True:
                sampling.advance(9)
                if sampling.complete:
                    watch.conclude()
                if watch.alarm and (watch.urgent or inquiry.is_affordable(requests)):
                    if not await inquiry.is_true(case := watch.case()):
                        break
                    watch.believe(case)
                elif sampling.complete:
                    return save()
                if out := out + sampling.issue(in_flight - len(out)):
                    sampling.receive([await ask(out.pop(chance.randrange(len(out))))])
                if chance.random() < 0.02:
                    save()
            save()
            lies, wary_of = watch.lies(), watch.alarm
            held = [record for record in sampling.held() if record.node not in lies]

    sampling = None
    asyncio.run(run())
    return saved, steps, requests


def assert_same_sample(saved, steps, expected):
    lists = pa.chunked_array(list(expected.neighbor_lists.batches())).to_pylist()
    ids = expected.nodes["node"].to_pylist()
    assert [(row.node, row.neighbors) for row in saved] == [
        (node, neighbors or []) for node, neighbors in zip(ids, lists, strict=True)
    ]
    assert sorted(tuple(step.values()) for step in steps) == [
        (walker, step, ids[row])
        for walker, walk in enumerate(expected.walks)
        for step, row in enumerate(walk)
    ]


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize("method", ["bfs", "dfs", "nbrw", "mhrw"])
def test_a_run_of_lies_from_a_random_moment_leaves_no_trace(method, lie):
    chance = random.Random(method + lie)
    hidden = set(chance.sample(IDS, chance.choice([0, 300]))) - {"5"}
    expected = simulate(GRAPH, method=method, budget=400, start=5, hidden=hidden)
    first, length = chance.randint(2, 350), chance.randint(12, 30)

    def answer(node, request):
        if node in LISTS and first <= request < first + length:
            return LIES[lie](node)
        if node in hidden or node not in LISTS:
            return Answer(status="hidden" if node in hidden else "missing")
        return Answer(neighbors=LISTS[node])

    saved, steps, _ = lead(expected.manifest, answer, 16, chance)
    assert_same_sample(saved, steps, expected)


def test_a_source_that_has_lied_must_repeat_a_refusal_many_times():
    gone, good = (
        record_of("a", Answer(status="missing")),
        record_of("b", Answer(neighbors=["x", "y"])),
    )
    case = Case(kinds=MISSING, length=2, longest_list=0, suspects=[gone], witnesses=[good], end=2)
    replies = iter([good, *[gone] * 3, good, *[gone] * 11])

    async def ask(node):
        return good if node == "b" else next(replies)

    async def judge(inquiry):
        return [await inquiry.is_true(case) for _ in range(4)]

    assert asyncio.run(judge(Inquiry(ask, patience=1))) == [False, False, True, True]
    assert next(replies, None) is None


@pytest.mark.parametrize("method", ["bfs", "nbrw"])
@pytest.mark.parametrize("hiding", ["none", "a third", "long runs"])
def test_true_runs_are_believed_for_a_hundredth_more_requests_at_most(method, hiding):
    chance = random.Random(0)
    order = simulate(GRAPH, method="bfs", budget=2000, start=5).nodes["node"].to_pylist()
    runs = [node for place, node in enumerate(order) if place % 400 > 250]
    hidden = {*{"none": [], "a third": chance.sample(order[1:], 700), "long runs": runs}[hiding]}
    expected = simulate(GRAPH, method=method, budget=1500, start=5, hidden=hidden)

    def answer(node, _):
        return Answer(status="hidden") if node in hidden else Answer(neighbors=LISTS[node])

    saved, steps, requests = lead(expected.manifest, answer, 16, chance)
    assert_same_sample(saved, steps, expected)
    assert requests <= len(expected) * (1 if hiding == "none" else 1.01)


@pytest.mark.parametrize(
    ("method", "workers", "length"), [("bfs", 2, 200), ("dfs", 1, 40), ("nbrw", 2, 4)]
)
def test_an_outage_that_answers_404_is_waited_out(out, method, workers, length):
    settings = {"method": method, "budget": 600, "start": "5"}
    with serve(GRAPH, hook=lambda _: 404 if 0 <= len(api.log) - 300 < length else None) as api:
        sample = crawl(api.url, out=out, workers=workers, progress=False, **settings)
    assert_equals_simulation(out, **settings)
    assert sample.requests == len(api.log)


def test_lies_that_outlast_the_patience_stop_the_crawl_and_stay_out_of_it(out):
    def one_page_for_all(request):
        return web.json_response({"neighbors": IDS[-40:]}) if len(api.log) > 100 else None

    settings = {"method": "dfs", "budget": 200, "start": "5"}
    with serve(GRAPH, hook=one_page_for_all) as api:
        with pytest.raises(CrawlError, match="has been down"):
            crawl(api.url, out=out, patience=1, progress=False, **settings)
        assert 0 < len(read_sample(out)) <= 101
        api.hook = None
        crawl(api.url, out=out, progress=False, **settings)
    assert_equals_simulation(out, **settings)


def test_nodes_of_any_status_can_be_asked_for_again(out):
    settings = {"method": "bfs", "budget": 120, "start": "5"}
    with serve(GRAPH, hook=lambda it: {"3": 403, "4": 404}.get(it.query["id"][-1])) as api:
        counts = crawl(api.url, out=out, progress=False, **settings).manifest.counts
        assert counts["missing"] and counts["hidden"]
        api.hook, answered = None, {entry.id for entry in api.log if entry.status == 200}
        api.log.clear()
        crawl(api.url, out=out, refetch=["missing", "hidden"], progress=False, **settings)
    assert_equals_simulation(out, **settings)
    assert not answered & set(api.asked)
