"""Attributes, the shape of the result, bad input, and the history of an estimate."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from crawler import simulate
from estimation import InputError, estimate
from estimation.analysis.history import growth, traces
from tests.support.graphs import graph_of
from tests.support.inference import figures, sample_of, social, with_lists


def test_means_shares_quantiles_and_groups_by_hand():
    """The weights are 1, 1/2, 1/4 and 1/4."""
    sample = sample_of(
        [1, 2, 4, 4], age=[10, 20, None, 40], land=["DE", "FR", "FR", None], bot=[True, False] * 2
    )
    result = estimate(sample, by="land")
    age, land = result.attributes["age"], result.attributes["land"]
    assert (age.raw, age.estimate, age.missing) == pytest.approx((70 / 3, 30 / 1.75, 1))
    assert [age.quantiles[share].estimate for share in ("0.5", "0.75", "0.9")] == [10, 20, 40]
    assert {name: share.estimate for name, share in land.shares.items()} == pytest.approx(
        {"DE": 4 / 7, "FR": 3 / 7}
    )
    assert result.attributes["bot"].shares["true"].estimate == pytest.approx(1.25 / 2)
    assert result.groups["FR"].mean_degree.estimate == pytest.approx(2 / 0.75)
    assert result.groups["FR"].attributes["age"].estimate == 20
    assert [(b.degree, b.raw, b.estimate) for b in result.degree_distribution] == [
        (1, 0.25, 0.5),
        (2, 0.25, 0.25),
        (4, 0.5, 0.25),
    ]


def test_columns_with_no_mean_or_shares_are_named_and_skipped():
    size = 200
    skipped = {
        "name": [f"user {n}" for n in range(size)],
        "user_id": list(range(size)),
        "empty": pa.nulls(size),
        "blank": pa.nulls(size, pa.float64()),
        "tags": [["a"]] * size,
        "born": [date(2000, 1, 1)] * size,
    }
    kept = {
        "score": [1.0, np.nan, np.inf, 3.0] * 50,
        "paid": list(range(size)),
        "cityId": [7, 9] * 100,
    }
    result = estimate(sample_of([3] * size, **skipped, **kept))
    assert set(result.attributes) == set(kept)
    left_out = [one for one in result.findings if one.code == "attribute-left-out"]
    assert {one.figures["attribute"] for one in left_out} == set(skipped)
    assert (
        result.attributes["score"].estimate,
        result.attributes["score"].missing,
    ) == pytest.approx((2, 100))
    assert set(result.attributes["cityId"].shares) == {"7", "9"}


def test_many_categories_end_in_one_other_share():
    city = estimate(sample_of([3] * 600, city=[f"c{n % 120}" for n in range(600)])).attributes[
        "city"
    ]
    assert len(city.shares) == 50
    assert city.other.estimate == pytest.approx(70 / 120)


def test_a_share_seen_never_or_always_keeps_a_width():
    graph = graph_of(
        [(n, (n * 7 + k) % 3_000) for n in range(3_000) for k in (1, 2)],
        attributes={"kind": lambda node: "plain"},
    )
    share = estimate(simulate(graph, method="nbrw", budget=500)).attributes["kind"].shares["plain"]
    assert 0.95 < share.low < 0.999
    assert share.high == pytest.approx(1)


def test_a_mean_that_rests_on_one_node_gets_a_warning():
    sample = sample_of(
        [3] * 200, method="uniform", wealth=[1.0] * 199 + [1e4], age=list(range(200))
    )
    assert figures(estimate(sample), "heavy-tail")["attribute"] == "wealth"


def test_json_has_the_promised_names():
    result = estimate(simulate(social(), method="bfs", budget=700, calibrate=300))
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert {"method", "sample_size", "verdict", "reasons"} < set(plain)
    assert set(plain["mean_degree"]) == {"raw", "estimate", "low", "high", "verdict"}
    assert set(plain["graph_size"]) == {"estimate", "low", "high", "verdict"}
    assert set(plain["degree_distribution"][0]) == {
        "degree",
        "raw",
        "estimate",
        "low",
        "high",
        "verdict",
    }
    assert plain["attributes"]["kind"]["shares"]["loud"]["low"] > 0
    assert sum(item["estimate"] for item in plain["degree_distribution"]) == pytest.approx(1)
    assert repr(result).startswith("<Result: reliable; bfs, 1,000 nodes; mean degree")


def test_lists_as_text_give_the_same_result():
    sample = simulate(social(), method="ff", budget=700, calibrate=300)
    assert estimate(with_lists(sample, lambda _, row: row)) == estimate(sample)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"graph_size": 299}, "below the 300 nodes"),
        ({"graph_size": 1e3 + 0.5}, "whole number"),
        ({"graph_size": float("nan")}, "whole number"),
        ({"graph_size": 900, "fraction": 0.1}, "not both"),
        ({"fraction": 10}, "to 1, such as 0.1"),
        ({"level": 95}, "such as 0.95"),
        ({"burn_in": -1}, "burn_in"),
        ({"burn_in": 10**6}, "leaves nothing"),
        ({"by": "colour"}, "'age', 'kind'"),
        ({"by": ["kind"]}, "no attribute"),
        ({"by": "age"}, "forms no groups"),
        ({"weights": "rds"}, "'traversal', 'rw'"),
        ({"weights": "rw"}, "applies to traversals"),
        ({"method": "bfs"}, "rw"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        estimate(simulate(social(), method="rw", budget=300), **options)


@pytest.mark.parametrize(
    "sample",
    [
        [],
        sample_of([]),
        sample_of([None], statuses=["hidden"]),
        sample_of([0]),
        sample_of([2], method="rw"),
    ],
)
def test_nothing_to_estimate(sample):
    with pytest.raises(InputError, match="nothing to estimate"):
        estimate(sample)


def test_one_crawl_cannot_count_twice():
    samples = [simulate(social(), method="rw", budget=budget) for budget in (300, 400)]
    with pytest.raises(InputError, match="same crawl"):
        estimate(samples)


@settings(max_examples=150)
@pytest.mark.filterwarnings("error")
@given(
    seed=st.integers(0, 10**6),
    method=st.sampled_from(["bfs", "dfs", "rw", "nbrw", "mhrw", "uniform", "weighted"]),
    budget=st.integers(1, 60),
    walkers=st.sampled_from([1, 2, 3, 5, 8, 11]),
    calibrate=st.integers(0, 40),
    hide=st.sampled_from([0, 0.3]),
    size=st.sampled_from([None, 120, 10**9]),
)
def test_any_tiny_crawl_gives_ordered_finite_numbers(
    seed, method, budget, walkers, calibrate, hide, size
):
    graph = social(120)
    hidden = graph.ids.filter(np.random.default_rng(seed).random(120) < hide).to_pylist()
    extra = {"calibrate": calibrate} if method in ("bfs", "dfs") else {}
    sample = simulate(
        graph, method=method, budget=budget, seed=seed, walkers=walkers, hidden=hidden, **extra
    )
    assume(sample.ok.any())

    def check(value):
        if isinstance(value, dict) and "estimate" in value:
            assert value["estimate"] is not None
            assert value["low"] is None or value["low"] <= value["estimate"] <= value["high"]
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, dict | list):
                check(item)

    result = estimate(sample, graph_size=size, by="kind")
    check(result.to_dict())
    assert (
        result.verdict == "unreliable" or result.estimator == "exact" or result.sample_size >= 100
    )


def test_growth_equals_the_estimates_of_shorter_crawls():
    def crawl(**options):
        return simulate(social(), method="bfs", **options)

    points = {p.nodes: p.mean_degree for p in growth(crawl(budget=600, calibrate=400), points=10)}
    for nodes, options in {300: {"budget": 300}, 1_000: {"budget": 600, "calibrate": 400}}.items():
        whole = estimate(crawl(**options)).mean_degree
        assert (points[nodes].estimate, points[nodes].low) == (whole.estimate, whole.low)
    shorter = estimate(crawl(budget=600, calibrate=200)).mean_degree
    assert points[800].estimate == pytest.approx(shorter.estimate, rel=0.01)


def test_nodes_saved_ahead_of_their_steps_are_not_lost_from_the_size():
    whole = simulate(social(), method="bfs", budget=600, calibrate=600)
    early = simulate(social(), method="bfs", budget=600, calibrate=300)
    running = estimate(replace(whole, walks=early.walks))
    assert running.graph_size.estimate == pytest.approx(estimate(early).graph_size.estimate)


def test_traces_end_at_each_walkers_own_estimate():
    sample = simulate(social(), method="rw", budget=900, walkers=3)
    for trace, walk in zip(traces(sample, points=50), sample.walks, strict=True):
        assert len(trace.steps) == 50
        assert trace.running_mean_degree[-1] == pytest.approx(1 / np.mean(1 / sample.degrees[walk]))


def test_estimating_loads_no_network_code():
    program = (
        "import sys, pyarrow as pa, estimation;"
        "estimation.estimate(pa.table({'id': ['a', 'b'], 'degree': [1, 2]}), method='bfs');"
        "assert not {'aiohttp', 'redis', 'crawler'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
