"""The leader's bookkeeping, without Redis: any order of answers and any point of takeover."""

import sys
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler import Answer, SourceError, simulate
from crawler.fleet.leader.nodes import NodeSampling
from crawler.fleet.shared import archive
from crawler.fleet.shared.records import PackedList, record_of
from estimation.dump.fetches import split_fetches
from tests.support.graphs import heavy_tailed

GRAPH = heavy_tailed(120)
IDS = GRAPH.ids.to_pylist()


def answer(node):
    index = IDS.index(node)
    neighbors = [IDS[i] for i in GRAPH.targets[GRAPH.offsets[index] : GRAPH.offsets[index + 1]]]
    return record_of(node, Answer(neighbors=[node, *neighbors[::-1], *neighbors]))


@given(
    method=st.sampled_from(["bfs", "dfs", "ff", "snowball", "rw", "nbrw", "mhrw"]),
    budget=st.integers(1, 130),
    calibrate=st.integers(0, 20),
    chance=st.randoms(use_true_random=True),
)
def test_answers_in_any_order_with_takeovers_give_the_simulated_sample(
    method, budget, calibrate, chance
):
    calibrate *= "rw" not in method
    expected = simulate(GRAPH, method=method, budget=budget, calibrate=calibrate, seed=budget)
    saved, tables, steps, held, out = [], [], [], [], []

    def take_over():
        counts = Counter(nodes=len(saved), steps=len(steps))
        sampling = NodeSampling(
            expected.manifest, saved=iter(saved.copy()), spare=[], counts=counts
        )
        sampling.receive(held)
        return sampling

    def save():
        rows = sampling.take_rows()
        saved.extend(rows.records)
        tables.append(archive.node_table(rows, []))
        steps.extend(rows.steps.to_pylist())
        held[:] = sampling.held()

    sampling = take_over()
    while sampling.advance(1) or not sampling.complete:
        out += sampling.issue(chance.randint(1, 9))
        if out:
            sampling.receive([answer(out.pop(chance.randrange(len(out))))])
        if chance.random() < 0.2:
            save()
        if chance.random() < 0.05:
            sampling = take_over()
    save()

    nodes, _ = split_fetches(pa.concat_tables(tables))
    assert nodes.drop(["neighbors"]).to_pylist() == expected.nodes.to_pylist()
    ids = expected.nodes["node"].to_pylist()
    assert sorted(tuple(step.values()) for step in steps) == [
        (walker, step, ids[row])
        for walker, walk in enumerate(expected.walks)
        for step, row in enumerate(walk)
    ]


@pytest.mark.parametrize(
    "wrong",
    [
        None,
        Answer(neighbors=[1, 2]),
        Answer(neighbors="abc"),
        Answer(neighbors=["a", None]),
        Answer(status="gone"),
        Answer(attributes={"when": object()}),
    ],
)
def test_a_malformed_answer_stops_the_crawl_rather_than_entering_the_dump(wrong):
    with pytest.raises(SourceError, match="answer for 'n' is not valid"):
        record_of("n", wrong)


def test_unpacked_lists_take_bounded_memory():
    ids = [f"did:plc:{number:024}" for number in range(50_000)]
    lists = [PackedList(record_of(node, Answer(neighbors=ids))) for node in ids[:60]]
    before = sys.getallocatedblocks()
    assert {each[-1] for each in lists} == {ids[-1]}
    assert sys.getallocatedblocks() - before < 30 * len(ids)
