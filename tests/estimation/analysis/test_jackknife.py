"""Intervals for a user's own statistic, and for differences."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from estimation.analysis.differences import difference
from estimation.model.rows import Estimated
from estimation.statistics.degree import MEAN
from estimation.weighting.weighting import Weighting
from faircrawl import InputError, compare, estimate, jackknife, read_sample, simulate
from tests.support.graphs import heavy_tailed
from tests.support.questions import GRAPH, LABELS, NETWORK, TRUTH, WALK, WHOLE, codes, limits

LABELLED = read_sample(WALK, attributes=LABELS)
API = {"page_size": 20, "seek": True, "profiles": True}


def mean_degree(nodes, weights):
    return np.average(nodes["degree"], weights=weights)


def line(nodes, weights):
    design = np.column_stack([np.ones(len(nodes)), np.log(nodes["degree"])])
    return np.linalg.solve(design.T * weights @ design, design.T * weights @ nodes["age"])


@pytest.mark.parametrize(
    "crawl",
    [
        *({"method": method, "budget": 500} for method in ("nbrw", "rw", "mhrw", "uniform", "rds")),
        {"method": "bfs", "budget": 300, "calibrate": 300},
        {"method": "bfs", "budget": 300},
        {"method": "bfs", "budget": 2000},
        {"method": "skim", "max_requests": 600, "api": API},
        {"method": "nbrw", "budget": 500, "api": {"max_neighbors": 60}},
    ],
    ids=str,
)
def test_the_mean_degree_as_a_statistic_is_that_of_estimate(crawl):
    sample = simulate(GRAPH, **crawl)
    own, result = jackknife(sample, mean_degree, positive=True), estimate(sample)
    assert limits(own) == pytest.approx(limits(result.mean_degree))
    assert own.verdict == result.mean_degree.verdict and own.reasons


def test_several_samples_are_replicated_together():
    samples = [WALK, simulate(GRAPH, method="rw", budget=400, seed=5)]
    own = jackknife(samples, mean_degree, positive=True, where="degree < 30")
    assert limits(own) == pytest.approx(limits(estimate(samples, where="degree < 30").mean_degree))


def test_the_answer_has_the_form_of_the_statistic():
    plain = jackknife(LABELLED, line)
    named = jackknife(LABELLED, lambda *given: dict(zip("ab", line(*given), strict=True)))
    assert named.low["b"] == plain.low[1] == named.to_pandas().loc["b", "low"]
    assert "b" in repr(named) and named.verdict == "reliable"
    # Counts come in the order of their sizes, which differs between replicates.
    counts = jackknife(
        LABELLED, lambda n, w: pd.Series(w).groupby(n["country"]).sum().sort_values()
    )
    assert counts.estimate["FR"] == pytest.approx(
        estimate(LABELLED).attributes["country"].totals["FR"].estimate
    )


def test_a_statistic_may_change_what_it_is_given():
    def careless(nodes, weights):
        nodes["degree"] *= 2
        weights /= weights.sum()
        return nodes["degree"] @ weights / 2

    assert limits(jackknife(WALK, careless)) == pytest.approx(limits(jackknife(WALK, mean_degree)))


def test_what_replicates_cannot_measure_is_not_reliable():
    largest = jackknife(WALK, lambda nodes, weights: nodes["degree"].max())
    assert (largest.low, largest.verdict) == (None, "unreliable") and largest.reasons
    fragile = jackknife(WALK, lambda nodes, weights: 1 / int(weights.all()))
    assert fragile.verdict == "unreliable" and "ZeroDivisionError" in fragile.reasons[0]


@pytest.mark.parametrize(
    ("statistic", "said"),
    [
        ("degree", "must be a function"),
        (lambda n, w: n, "DataFrame"),
        (lambda n, w: np.nan, "lack"),
    ],
)
def test_a_wrong_statistic_is_explained(statistic, said):
    with pytest.raises(InputError, match=said):
        jackknife(LABELLED, statistic)


def test_intervals_hold_the_whole_graphs_values():
    """Of 40 intervals at 95%, fewer than 33 hold once in a thousand times."""
    nx.set_node_attributes(network := NETWORK.copy(), LABELS.country.to_dict(), "country")
    ages = TRUTH.groupby("country").age.mean()
    truths = [
        np.polyfit(np.log(TRUTH.degree), TRUTH.age, 1)[0],
        ages["FR"] - ages["DE"],
        nx.degree_assortativity_coefficient(network),
        nx.attribute_assortativity_coefficient(network, "country"),
    ]
    held, errors, widths = Counter(), [], []
    for seed in range(40):
        sample = read_sample(
            simulate(GRAPH, method="nbrw", budget=400, seed=seed), attributes=LABELS
        )
        result = estimate(sample, by="country", reference="DE")
        found = [
            jackknife(sample, lambda *given: line(*given)[1]),
            result.differences["FR"].attributes["age"],
            result.assortativity,
            result.homophily["country"],
        ]
        held.update(n for n, it in enumerate(found) if it.low <= truths[n] <= it.high)
        errors.append([it.estimate for it in found])
        widths.append([it.high - it.low for it in found])
    assert min(held[n] for n in range(4)) >= 33
    assert (np.mean(widths, axis=0) < 1.7 * 3.92 * np.std(errors, axis=0)).all()


def test_a_statistic_of_a_few_nodes_gets_no_interval():
    def group_means(nodes, weights):
        rows = np.flatnonzero(nodes["node"].isin(chosen))
        return [mean_degree(nodes.iloc[rows[:count]], weights[rows[:count]]) for count in (8, 80)]

    chosen = WALK.nodes["node"].to_pylist()[-400::4]
    few, many = jackknife(WALK, group_means).to_pandas().itertuples()
    assert np.isnan(few.low) and few.verdict != "reliable"
    assert many.low < many.estimate < many.high and many.verdict == "reliable"


def test_a_difference_of_symmetric_intervals_follows_the_variances():
    one = MEAN.row(Estimated(0, 10, 7, 13, np.array([10.0, 9, 11])))
    other = MEAN.row(Estimated(0, 4, 0, 8, np.array([4.0, 5, 3])))
    assert limits(difference(other, one)) == pytest.approx((6, 1, 11))
    # Their replicates move against each other.
    shared = Weighting.blocked(np.arange(2), np.ones(2), np.arange(2))
    assert limits(difference(other, one, shared)) == pytest.approx((6, -1, 13))
    assert difference(MEAN.row(Estimated(0, 4)), one).low is None


def test_group_differences_of_a_complete_crawl_are_exact():
    result = estimate(WHOLE, attributes=LABELS, define="old = age > 30", by="old", reference=True)
    gap, groups = result.differences["false"], TRUTH.groupby(TRUTH.age > 30)
    assert limits(gap.mean_degree) == pytest.approx([-groups.degree.mean().diff()[True]] * 3)
    shares = groups.country.apply(lambda it: (it == "PL").mean())
    assert gap.attributes["country"]["PL"].estimate == pytest.approx(shares[False] - shares[True])
    assert gap.mean_degree.verdict == "reliable"


def test_compare_finds_a_change_and_none_where_there_is_none():
    again = simulate(GRAPH, method="nbrw", budget=700, seed=2)
    older = read_sample(again, attributes=LABELS.assign(age=LABELS.age + 3, new=1))
    found = compare(LABELLED, older)
    assert found.verdict == "reliable" and found.mean_degree.low < 0 < found.mean_degree.high
    assert 0 < found.attributes["age"].low < 3 < found.attributes["age"].high
    assert "new" in codes(found)["not-in-both"].message
    assert found.to_dict() == compare(estimate(LABELLED), estimate(older)).to_dict()
    assert json.dumps(found.to_dict(), allow_nan=False)
    row = found.to_pandas().query("attribute == 'age' and quantity == 'mean'").iloc[0]
    assert row["second"] - row["first"] == pytest.approx(row["estimate"])


def test_a_comparison_is_as_sure_as_its_weaker_side():
    found = compare(WALK, simulate(heavy_tailed(3000), method="bfs", budget=300))
    assert (found.verdict, found.mean_degree.low) == ("model-based", None)
    assert found.reasons[0].startswith("Second: ") and "methods-differ" in codes(found)
    calibrated = simulate(GRAPH, method="bfs", budget=300, calibrate=200)
    assert codes(compare(WALK, calibrated))["methods-differ"].figures["second"] == "calibrated bfs"
    assert "same-crawl" in codes(compare(WALK, WALK))
    with pytest.raises(InputError, match="already estimated"):
        compare(estimate(WALK), WALK, where="degree > 3")
    with pytest.raises(InputError, match="In the second crawl"):
        compare(LABELLED, WALK, where="age > 3")
