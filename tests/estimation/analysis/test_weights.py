"""The paper's weights, and the estimators that use them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler import simulate
from estimation import InputError, estimate, traversal_weights
from estimation.analysis.preparing import analyse
from tests.support.inference import reasons, sample_of, social

DEGREES = [1, 1, 2, 2, 2, 3, 3, 4, 5, 8, 13, 40]


@pytest.mark.parametrize(
    ("size", "mean", "time"),
    [
        (12, 7, 1),
        (20, 4.904233, 0.325689),
        (120, 2.751818, 0.041702),
        (12e9, 2.477501, 4.03632e-10),
    ],
)
def test_reference_values(size, mean, time):
    weights = traversal_weights(DEGREES, size)
    assert np.average(DEGREES, weights=weights) == pytest.approx(mean, abs=1e-6)
    assert 1 / weights[0] == pytest.approx(time, rel=1e-5), "a leaf is sampled with chance t"
    found = estimate(sample_of(DEGREES), graph_size=size).mean_degree
    assert (found.raw, found.estimate) == pytest.approx((7, mean), abs=1e-6)


@given(st.lists(st.integers(1, 10**7), min_size=1, max_size=40), st.integers(0, 10**15))
def test_weights_sum_to_the_size_and_none_is_below_one(degrees, unseen):
    weights = traversal_weights(degrees, len(degrees) + unseen)
    assert weights.sum() == pytest.approx(len(degrees) + unseen, rel=1e-9)
    assert weights.min() >= 1


@pytest.mark.parametrize("degrees", [[], [0, 1], [-1], [1.5], [np.nan], [np.inf], ["a"], [[1]]])
def test_bad_degrees_are_refused(degrees):
    with pytest.raises(InputError, match=r"[Dd]egrees"):
        traversal_weights(degrees, 100)


@pytest.mark.parametrize("size", [11, 0, -5, np.nan, np.inf, "20"])
def test_bad_sizes_are_refused(size):
    with pytest.raises(InputError, match="size"):
        traversal_weights(DEGREES, size)


def test_without_a_size_the_limit_is_used_and_explained():
    result = estimate(sample_of(DEGREES))
    assert result.mean_degree.estimate == pytest.approx(2.477501, abs=1e-6)
    assert "vanishing-share" in reasons(result)
    assert result.edges is None


def test_fraction_and_recorded_size_equal_graph_size():
    sample = simulate(social(), method="bfs", budget=800, graph_size=8_000)
    assert estimate(sample) == estimate(sample, fraction=0.1) == estimate(sample, graph_size=8_000)


def test_rw_weights_on_snowball_are_the_harmonic_mean():
    sample = simulate(social(), method="snowball", budget=800)
    result = estimate(sample, graph_size=8_000, weights="rw")
    assert result.mean_degree.estimate == pytest.approx(1 / np.mean(1 / sample.degrees))
    assert (result.estimator, result.verdict) == ("rw", "model-based")


def test_traversal_weights_ignore_a_calibration():
    plain = simulate(social(), method="bfs", budget=600)
    calibrated = simulate(social(), method="bfs", budget=600, calibrate=200)
    chosen = estimate(calibrated, graph_size=8_000, weights="traversal")
    assert vars(chosen.mean_degree) == pytest.approx(
        vars(estimate(plain, graph_size=8_000).mean_degree)
    )


@pytest.mark.parametrize(("method", "mean"), [("rw", 4 / (1 + 1 / 2 + 2 / 4)), ("mhrw", 11 / 4)])
def test_walks_count_every_step_after_the_burn_in(method, mean):
    sample = sample_of([9, 1, 2, 4], method=method, walks=[[0, 1, 2, 3, 3]])
    for burn_in in (1, 0.2):
        found = estimate(sample, burn_in=burn_in).mean_degree
        assert (found.raw, found.estimate) == pytest.approx((11 / 4, mean))


def test_several_traversals_each_get_their_own_fraction():
    graph = social()
    budgets = [200, 4_000]
    samples = [simulate(graph, method="bfs", budget=size, seed=size) for size in budgets]
    alone = [estimate(one, graph_size=8_000).mean_degree.estimate for one in samples]
    result = estimate(samples, graph_size=8_000)
    assert result.mean_degree.estimate == pytest.approx(np.average(alone, weights=budgets))
    assert result.mean_degree.estimate == pytest.approx(graph.degrees.mean(), rel=0.05)
    assert (result.verdict, result.mean_degree.low, result.sample_size) == (
        "model-based",
        None,
        4_200,
    )


def test_many_tiny_traversals_are_enough_together():
    samples = [simulate(social(), method="bfs", budget=40, seed=seed) for seed in range(28)]
    assert estimate(samples[0], graph_size=8_000).verdict == "unreliable"
    result = estimate(samples, graph_size=8_000)
    assert result.verdict == "model-based"
    assert set(result.attributes) == {"age", "kind"}


@pytest.mark.parametrize(
    "options",
    [{"method": "bfs"}, {"method": "dfs", "calibrate": 200}, {"method": "rw"}, {"method": "mhrw"}],
)
@pytest.mark.parametrize("size", [None, 8_000])
def test_row_weights_give_the_estimate(options, size):
    sample = simulate(social(), budget=700, **options)
    weights, result = (
        analyse([sample], graph_size=size).row_weights(),
        estimate(sample, graph_size=size),
    )
    ages = sample.nodes["age"].to_numpy()
    assert np.average(ages, weights=weights) == pytest.approx(result.attributes["age"].estimate)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(size or getattr(result.graph_size, "estimate", 1))
