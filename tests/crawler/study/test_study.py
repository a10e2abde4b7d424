"""A study's table, summary and folder, from Python."""

import networkx
import numpy as np
import pandas as pd
import pytest

from crawler import simulate
from crawler.study import run_study
from crawler.study.plan import METHODS
from estimation import InputError, estimate
from tests.support.graphs import graph_of, heavy_tailed

GRAPH = heavy_tailed(1500)
TRUTH = GRAPH.degrees.mean()
QUICK = {"methods": "bfs", "budgets": 50, "runs": 2}


@pytest.fixture(scope="module")
def study():
    return run_study(GRAPH, methods=["bfs", "nbrw"], fractions=[0.3, 0.02], runs=30, seed=7)


def test_a_row_can_be_repeated_from_its_seed(study):
    for row in study.runs.to_pylist()[::17]:
        sample = simulate(GRAPH, method=row["method"], budget=row["budget"], seed=row["seed"])
        result = estimate(sample, graph_size=GRAPH.num_nodes)
        mean = result.mean_degree
        assert (row["start"],) == sample.manifest.settings.start
        assert (row["raw"], row["estimate"], row["low"]) == (mean.raw, mean.estimate, mean.low)
        assert (row["verdict"], row["truth"]) == (result.verdict, TRUTH)


def test_the_summary_is_what_pandas_makes_of_the_runs(study):
    cells = study.runs.to_pandas().groupby(["method", "budget"])
    assert [(row.method, row.budget, row.runs) for row in study.summary] == [
        (method, budget, 30) for method in ("bfs", "nbrw") for budget in (30, 450)
    ]
    for row, (_, runs) in zip(study.summary, cells, strict=True):
        errors = runs.estimate / TRUTH - 1
        held = (runs.low <= TRUTH) & (runs.high >= TRUTH)
        assert (row.bias, row.rmse) == pytest.approx((errors.mean(), (errors**2).mean() ** 0.5))
        assert row.raw_bias == pytest.approx(runs.raw.mean() / TRUTH - 1)
        assert row.coverage == (None if runs.low.isna().all() else held[runs.low.notna()].mean())
        assert row.reliable == (runs.verdict == "reliable").mean()
        assert row.reliable_and_wrong == ((runs.verdict == "reliable") & ~held).mean()
        assert row.reliable + row.model_based + row.unreliable == pytest.approx(1)


def test_the_distributions_have_the_means_of_the_runs(study):
    cells = study.degree_distributions.to_pandas().groupby(["method", "budget"])
    for row, (_, shares) in zip(study.summary, cells, strict=True):
        means = shares.degree @ shares[["truth", "raw", "estimate"]]
        assert means.tolist() == pytest.approx([TRUTH, row.raw, row.estimate])


def test_the_number_of_workers_changes_nothing(study):
    calls = []
    again = run_study(
        GRAPH,
        methods=["bfs", "nbrw"],
        fractions=[0.3, 0.02],
        runs=30,
        seed=7,
        workers=2,
        progress=lambda *counts: calls.append(counts),
    )
    assert again.runs.equals(study.runs)
    assert again.degree_distributions.equals(study.degree_distributions)
    assert (calls[0], calls[-1]) == ((0, 120), (120, 120))


def test_every_method_spends_the_same_budget_and_is_drawn(tmp_path):
    run_study(GRAPH, methods=METHODS, budgets=200, runs=2, calibration_share=0.25, out=tmp_path)
    runs = pd.read_parquet(tmp_path / "runs.parquet")
    assert set(runs.sample_size[runs.method != "skim"]) == {200}
    assert (runs.calibration_size == 50 * runs.method.str.startswith("calibrated")).all()
    assert [path.read_bytes()[:4] for path in tmp_path.glob("*.png")] == [b"\x89PNG"] * 3


def test_rds_has_a_walks_weights_and_snowball_those_of_estimate():
    sample = simulate(GRAPH, method="rds", budget=700, names=2)
    options = {"budgets": 700, "runs": 1, "names": 2}
    snowball, rds = run_study(GRAPH, methods=["snowball", "rds"], **options).summary
    (blind,) = run_study(GRAPH, methods="snowball", size_known=False, **options).summary
    assert rds.estimate == pytest.approx(1 / np.mean(1 / sample.degrees))
    told = estimate(sample, graph_size=GRAPH.num_nodes)
    assert snowball.estimate == pytest.approx(told.mean_degree.estimate)
    untold = estimate(simulate(GRAPH, method="snowball", budget=700, names=2))
    assert blind.estimate == pytest.approx(untold.mean_degree.estimate)
    assert len({rds.estimate, snowball.estimate, blind.estimate}) == 3


def test_the_truth_is_the_largest_components_and_a_whole_crawl_is_exact(tmp_path):
    graph = networkx.karate_club_graph()
    graph.add_edge("x", "y")
    study = run_study(graph, methods=["bfs", "rw"], fractions=1, runs=3, out=tmp_path)
    for row in study.summary:
        assert (row.budget, row.reliable, row.reliable_and_wrong) == (34, 1, 0)
        assert row.estimate == pytest.approx(2 * 78 / 34)


def test_only_the_same_study_is_replaced_unasked(tmp_path):
    run_study(GRAPH, out=tmp_path, **QUICK)
    run_study(GRAPH, out=tmp_path, **QUICK)
    for graph, seed in ((GRAPH, 1), (heavy_tailed(1500, seed=1), 0)):
        with pytest.raises(InputError, match="not from this same study"):
            run_study(graph, out=tmp_path, seed=seed, **QUICK)
    run_study(GRAPH, out=tmp_path, seed=1, overwrite=True, **QUICK)
    assert pd.read_parquet(tmp_path / "runs.parquet").seed.tolist() == [1, 2]


@pytest.mark.parametrize("name", ["runs.parquet", "error.png"])
def test_a_users_file_is_refused_before_any_crawl(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run_study(GRAPH, out=tmp_path, progress=lambda *_: pytest.fail("It ran."), **QUICK)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "calibrated-rw"}, "Unknown method"),
        ({"methods": []}, "at least one method"),
        ({"budgets": 1501}, "budget must be a whole number from 2 to 1,500"),
        ({"fractions": 0.1}, "not both"),
        ({"budgets": None, "fractions": [10]}, "at most 1"),
        ({"max_requests": 100}, "not both"),
        ({"budgets": None, "max_requests": 1}, "max_requests must be"),
        ({"api": {"pagesize": 5}}, "Did you mean 'page_size'"),
        ({"api": 100}, "api must be a mapping"),
        ({"rate": 0}, "rate must be"),
        ({"runs": 0}, "runs must be"),
        ({"runs": 10**8}, "Lower the runs"),
        ({"workers": 0}, "workers must be"),
        ({"names": 2}, "names applies to none"),
        ({"methods": "ff", "burn_probability": 2}, "burn_probability must be"),
        ({"calibration_share": 1}, "calibration_share must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_study(GRAPH, **{**QUICK, **options})


def test_a_graph_without_links_is_refused():
    with pytest.raises(InputError, match="no links"):
        run_study(graph_of([], isolated=["a", "b"]))
