"""A crawl that stops when its answer is good enough."""

import pytest

from estimation.designs.settings import make_settings
from estimation.model.interim import Interim, is_precise
from faircrawl import InputError, estimate, simulate
from tests.support.graphs import heavy_tailed
from tests.support.sampling import order, paths

GRAPH = heavy_tailed(
    30_000,
    attributes={"age": lambda node: 20 + int(node) % 50, "team": lambda node: "abc"[int(node) % 3]},
)
API = {"page_size": 100, "seek": True, "profiles": True}


def reach(value):
    return max(value.high - value.estimate, value.estimate - value.low)


@pytest.mark.parametrize(
    "options",
    [{"method": "nbrw"}, {"method": "skim", "api": API}, {"method": "bfs", "budget": 1_000}],
    ids=lambda options: options["method"],
)
def test_it_ends_reliable_and_as_precise_as_was_asked(options):
    sample = simulate(GRAPH, precision="8%", **options)
    mean = estimate(sample).mean_degree
    assert sample.manifest.stop.reason == "precision" and mean.verdict == "reliable"
    assert 0.03 < reach(mean) / mean.estimate <= 0.081
    assert mean.low < GRAPH.degrees.mean() < mean.high


def test_a_finer_precision_costs_more_and_extends_the_same_sample():
    rough, fine = (simulate(GRAPH, method="nbrw", precision=share) for share in (0.1, 0.05))
    assert 2 * len(rough) < len(fine) < 10 * len(rough)
    assert order(rough) == order(fine)[: len(rough)]
    assert all(a == b[: len(a)] for a, b in zip(paths(rough), paths(fine), strict=True))
    assert rough.manifest.looks == fine.manifest.looks[: len(rough.manifest.looks)]


def test_it_can_be_about_a_mean_or_in_points_about_shares():
    age = estimate(simulate(GRAPH, method="nbrw", precision=0.03, precision_of="age")).attributes[
        "age"
    ]
    assert 0.015 < reach(age) / age.estimate <= 0.0305
    team = estimate(simulate(GRAPH, method="nbrw", precision=0.04, precision_of="team")).attributes[
        "team"
    ]
    assert 0.02 < max(map(reach, team.shares.values())) <= 0.041


def test_the_first_limit_ends_it():
    for limit, reason in (({"budget": 500}, "budget"), ({"max_requests": 500}, "requests")):
        sample = simulate(GRAPH, method="nbrw", precision=0.001, **limit)
        assert (len(sample), sample.manifest.stop.reason) == (500, reason)


def test_neither_one_narrow_interval_nor_one_good_verdict_is_enough():
    def looks(*pairs):
        return [
            Interim(
                tickets=1000 + n, of="", estimate=1, low=0, high=2, precision=share, verdict=verdict
            )
            for n, (share, verdict) in enumerate(pairs)
        ]

    settings, good = make_settings(method="nbrw", precision=0.05), (0.04, "reliable")
    assert is_precise(looks(good, good, good), settings)
    assert not is_precise(looks((0.09, "reliable"), good, good), settings)
    assert not is_precise(looks(good, (0.04, "unreliable"), good, good), settings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"precision": 5}, "0.05 or 5%"),
        ({"precision": "fine"}, "0.05 or 5%"),
        ({"precision": 0.05, "precision_of": "aeg"}, "Did you mean 'age'"),
        ({"budget": 9, "precision_of": "age"}, "needs --precision"),
        ({"precision": 0.05, "method": "bfs"}, "Give --budget"),
        ({"precision": 0.05, "method": "uniform"}, "applies to walks"),
    ],
)
def test_bad_options_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        simulate(GRAPH, **{"method": "nbrw", **options})
