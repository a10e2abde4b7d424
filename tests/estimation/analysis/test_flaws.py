"""What `estimate` finds in the dump of an API that did not tell the whole truth."""

from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from msgspec import structs

from crawler import simulate
from estimation import estimate
from estimation.designs import DESIGNS
from estimation.model.columns import FETCH_SCHEMA
from estimation.model.manifest import Source
from tests.support.inference import from_nx, social
from tests.support.lies import crawl_of, lists_of

GRAPH = nx.barabasi_albert_graph(600, 3, seed=1)
DENSE = nx.barabasi_albert_graph(600, 10, seed=1)
HUB = max(GRAPH, key=GRAPH.degree)


def found(result, code):
    (finding,) = (one for one in result.findings if one.code == code)
    return finding.figures


def warned(result):
    return {one.code for one in result.findings if one.severity == "warning"}


def flawed(sample, verdict="unreliable"):
    result = estimate(sample)
    assert (result.verdict, result.estimator, result.mean_degree.low) == (verdict, "counted", None)
    assert "complete" not in {one.code for one in result.findings}
    assert not any("exact " in reason for reason in result.reasons)
    return result


def assert_names_the_error(result, code, truth):
    figures, error = found(result, code), result.mean_degree.estimate / truth - 1
    assert figures["leaning"] == ("high" if error > 0 else "low")
    assert figures["error"] == pytest.approx(abs(error), rel=0.3)


def with_fetches(sample, describe):
    rows = [describe(int(node)) for node in sample.nodes["node"].to_pylist()]
    return replace(sample, fetches=pa.Table.from_pylist(rows, FETCH_SCHEMA))


def with_counts(sample, graph, lists):
    return with_fetches(
        sample, lambda node: {"declared": [graph.degree[node]], "listed": [len(lists[node])]}
    )


def during(first, last, answer, lists):
    return lambda order, node: answer(node) if first <= order < last else lists[node]


def test_a_sound_crawl_with_counts_and_hidden_nodes_is_exact():
    lists = lists_of(GRAPH)
    sample = crawl_of(lambda _, node: "hidden" if node % 9 == 8 else lists[node])
    shown = {node: [] if node % 9 == 8 else lists[node] for node in lists}
    result = estimate(with_counts(sample, GRAPH, shown))
    assert (result.verdict, result.estimator, result.warnings) == ("reliable", "exact", ())


@pytest.mark.parametrize("status", ["missing", "hidden", "failed", "too-large"])
def test_an_outage_of_any_status(status):
    result = flawed(crawl_of(during(300, 500, lambda _: status, lists_of(GRAPH))))
    figures = found(result, "answers-changed")
    assert [figures[key] for key in ("answer", "first", "last")] == [status, 300, 499]
    assert_names_the_error(result, "answers-changed", 5.97)


@pytest.mark.parametrize(
    "crawl",
    [
        {"method": "bfs"},
        {"method": "dfs"},
        {"method": "nbrw"},
        {"method": "mhrw"},
        {"method": "rw", "walkers": 1},
    ],
)
@pytest.mark.parametrize("last", [300, 400])
def test_an_outage_in_a_sample(crawl, last):
    sample = crawl_of(during(250, last, lambda _: "missing", lists_of(GRAPH)), budget=400, **crawl)
    result = estimate(sample)
    assert result.verdict == "unreliable"
    assert found(result, "answers-changed")["nodes"] == last - 250


def test_an_api_that_begins_to_lose_a_third_of_its_nodes():
    lists = lists_of(GRAPH)
    answer = during(300, 600, lambda node: lists[node] if node % 3 else "missing", lists)
    figures = found(flawed(crawl_of(answer)), "answers-changed")
    assert figures["first"] == pytest.approx(300, abs=15)
    assert figures["rate"] == pytest.approx(1 / 3, abs=0.06)


@pytest.mark.parametrize(
    ("answer", "lie", "code"),
    [
        ("empty", lambda row: [], "empty-lists"),
        ("short", lambda row: row[-1:], "one-way-links"),
        ("identical", lambda row: list(GRAPH[7]), "repeated-lists"),
    ],
)
def test_a_run_of_wrong_lists(answer, lie, code):
    lists = lists_of(GRAPH)
    result = flawed(crawl_of(during(300, 360, lambda node: lie(lists[node]), lists)))
    assert found(result, "answers-changed")["answer"] == answer
    assert code in warned(result)


@pytest.mark.parametrize("wrong", [[], list(GRAPH[7])])
def test_a_run_shows_in_a_file_without_lists(wrong):
    sample = crawl_of(during(200, 300, lambda _: wrong, lists_of(GRAPH)), budget=400)
    parents = sample.nodes["parent"] if wrong else pa.nulls(len(sample), pa.string())
    nodes = sample.nodes.set_column(4, "parent", parents)
    result = estimate(replace(sample, nodes=nodes, neighbor_lists=None))
    assert result.verdict == "unreliable"
    assert found(result, "answers-changed")["nodes"] == pytest.approx(100, abs=15)


def test_a_hub_whose_fans_are_all_gone_is_no_outage():
    farm = GRAPH.copy()
    farm.add_edges_from((400, fan) for fan in range(600, 800))
    sample = simulate(from_nx(farm), method="bfs", budget=900, start=0, hidden=range(600, 800))
    assert estimate(sample).estimator == "exact"


@cache
def communities():
    return from_nx(nx.random_partition_graph([150] * 20, 0.05, 0.0003, seed=1))


@pytest.mark.parametrize("method", ["bfs", "dfs", "ff", "nbrw", "mhrw"])
def test_no_alarm_where_hiding_follows_communities_or_degree(method):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        graph = communities() if seed % 2 else social()
        numbers = np.array(graph.ids.to_pylist(), int)
        rates = rng.beta(0.5, 2, 20)[numbers // 150] if seed % 2 else 0.5 * (graph.degrees > 15)
        hidden = numbers[rng.random(len(numbers)) < rates].tolist()
        sample = simulate(graph, method=method, budget=1_500, seed=seed, hidden=hidden)
        assert DESIGNS[method].examine(sample).flaws == ()


@pytest.mark.parametrize("status", ["ok", "hidden", "too-large"])
def test_a_cap(status):
    lists = {node: row[:50] for node, row in lists_of(DENSE).items()}
    hide = status != "ok"
    sample = crawl_of(
        lambda _, node: status if hide and DENSE.degree[node] > 50 else lists[node], start="599"
    )
    result = flawed(with_counts(sample, DENSE, lists))
    assert found(result, "capped-lists")["cap"] == 50
    assert found(result, "capped-lists")["affected"] == sum(
        degree > 50 for _, degree in DENSE.degree
    )
    assert_names_the_error(result, "capped-lists", 19.67)
    # A dump without counts shows it too.
    if status != "too-large":
        assert warned(flawed(sample)) & {"hubs-unavailable" if hide else "one-way-links"}


@pytest.mark.parametrize("counts", [True, False])
def test_one_hub_that_lost_its_later_pages(counts):
    lists = lists_of(GRAPH) | {HUB: list(GRAPH[HUB])[:20]}
    sample = crawl_of(lambda _, node: lists[node])
    if counts:
        result = flawed(with_counts(sample, GRAPH, lists))
        assert_names_the_error(result, "short-lists", 5.97)
    else:
        result = flawed(sample)
        assert found(result, "one-way-links")["share"] == pytest.approx(58 / 3582, rel=0.05)
    assert len(result.warnings) == 1
    assert f"'{HUB}'" in result.warnings[0]


def test_a_hub_that_is_hidden_for_showing_too_little():
    sample = crawl_of(lambda _, node: "hidden" if node == HUB else list(GRAPH[node]), start="5")
    result = flawed(with_counts(sample, GRAPH, lists_of(GRAPH) | {HUB: range(33)}))
    assert_names_the_error(result, "withheld-lists", 5.97)


def test_a_shortfall_within_the_tolerance():
    wheel = nx.wheel_graph(121)
    lists = lists_of(wheel) | {0: list(range(1, 101))}
    result = flawed(with_counts(crawl_of(lambda _, node: lists[node]), wheel, lists))
    assert [found(result, "short-lists")[key] for key in ("affected", "entries")] == [1, 20]
    assert_names_the_error(result, "short-lists", 3.97)


def test_a_small_shortfall_is_no_fault_but_rules_out_exact_values():
    lists = {node: row[node % 33 == 32 :] for node, row in lists_of(GRAPH).items()}
    sample = crawl_of(lambda _, node: lists[node])
    result = flawed(with_counts(sample, GRAPH, lists), "model-based")
    assert [found(result, "short-lists")[key] for key in ("affected", "entries")] == [18, 18]
    assert found(flawed(sample, "model-based"), "one-way-links")["entries"] == 18


def test_counts_that_include_deleted_accounts_fail_nothing():
    sample = simulate(social(), method="nbrw", budget=1_000)
    degrees = dict(zip(map(int, sample.nodes["node"].to_pylist()), sample.degrees, strict=True))
    gone = np.random.default_rng(0).binomial
    counted = with_fetches(
        sample,
        lambda node: {
            "declared": [None, degrees[node] + gone(degrees[node], 0.1)],
            "listed": [0, degrees[node]],
        },
    )
    result = estimate(counted)
    assert (result.verdict, warned(result)) == ("reliable", {"absent-entries"})
    assert found(result, "absent-entries")["error"] == pytest.approx(0.09, abs=0.02)


@pytest.mark.parametrize("status", ["failed", "too-large"])
def test_one_lost_node_rules_out_exact_values(status):
    result = flawed(crawl_of(lambda _, n: status if n == 77 else list(GRAPH[n])), "model-based")
    assert warned(result) == {"some-failed" if status == "failed" else status}


@pytest.mark.parametrize("redirects", [True, False])
def test_a_hub_under_its_former_id_too(redirects):
    lists = lists_of(GRAPH) | {600: list(GRAPH[HUB])}
    for fan in lists[HUB][::2]:
        lists[fan] = [600 if node == HUB else node for node in lists[fan]]
    sample = crawl_of(lambda _, node: lists[node], start="5")
    if redirects:
        sample = with_fetches(sample, lambda node: {"redirected": node == 600})
    result = flawed(sample)
    assert warned(result) == {"two-ids"}
    assert_names_the_error(result, "two-ids", 5.97)


def test_a_start_in_another_spelling():
    lists = lists_of(GRAPH) | {600: list(GRAPH[HUB])}
    result = flawed(crawl_of(lambda _, node: lists[node], start="600"))
    assert warned(result) == {"two-ids", "start-not-listed"}
    assert found(result, "two-ids")["copy"] == "'600'"
    assert_names_the_error(result, "start-not-listed", 5.97)


def test_true_twins_are_two_nodes():
    twins = GRAPH.copy()
    twins.add_edges_from((twin, fan) for twin in range(600, 620) for fan in GRAPH[30])
    lists = lists_of(twins)
    assert estimate(crawl_of(lambda _, node: lists[node])).estimator == "exact"
    lists[lists[600][0]].remove(600)
    assert warned(estimate(crawl_of(lambda _, node: lists[node]))) == {"one-way-links"}


@pytest.mark.parametrize(("every", "codes"), [(40, {"redirected-nodes"}), (1, set())])
def test_redirects_are_named_unless_the_api_redirects_everything(every, codes):
    sample = simulate(social(), method="nbrw", budget=500)
    sample = with_fetches(sample, lambda node: {"redirected": node % every == 0})
    assert warned(estimate(sample)) == codes


def test_one_id_for_all_deleted_nodes():
    lists = {node: row + [600] * (node % 3 == 0) for node, row in lists_of(GRAPH).items()}
    result = flawed(crawl_of(lambda _, node: lists.get(node, "missing")), "model-based")
    assert found(result, "placeholder-ids")["entries"] == 200
    assert_names_the_error(result, "placeholder-ids", 5.97)


def with_ages(sample, change):
    ages = [18 + int(node) * 7 % 60 for node in sample.nodes["node"].to_pylist()]
    ages[1000:1500] = map(change, ages[1000:1500])
    return replace(
        sample,
        nodes=sample.nodes.append_column("age", pa.array(ages)),
        manifest=structs.replace(sample.manifest, started_at="2020", source=Source(name="an API")),
    )


@pytest.mark.parametrize("method", ["bfs", "nbrw", "skim"])
@pytest.mark.parametrize(
    ("name", "change"),
    [("absent", lambda _: None), ("constant", lambda _: 30), ("rescaled", lambda age: 12 * age)],
)
def test_an_attribute_that_changes_fails_only_its_own_estimates(method, name, change):
    api = {"page_size": 20, "profiles": True}
    graph = from_nx(nx.barabasi_albert_graph(5000, 3, seed=1))
    sample = simulate(graph, method=method, budget=2000, hidden=range(8, 5000, 9), api=api)
    assert "attribute-changed" not in warned(estimate(with_ages(sample, lambda age: age)))
    result = estimate(with_ages(sample, change))
    figures = found(result, "attribute-changed")
    assert figures["change"] == name
    assert (figures["first"], figures["last"]) == pytest.approx((1000, 1499), abs=40)
    assert result.attributes["age"].verdict == "unreliable" != result.mean_degree.verdict


def test_labels_that_were_joined_to_some_nodes_are_not_blamed_on_the_api():
    sample = with_ages(crawl_of(lambda _, node: list(GRAPH[node])), lambda age: age)
    labels = pa.table({"id": sample.nodes["node"][:300], "kind": ["a", "b", "c"] * 100})
    assert estimate(sample, attributes=labels.to_pandas()).estimator == "exact"
