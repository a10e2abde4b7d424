"""The methods text tells what was done to this very sample."""

import re

import pandas as pd
import pytest

from faircrawl import estimate, models, simulate
from tests.support.questions import GRAPH, WALK

PAGES = {"page_size": 10, "seek": True}
SEEN = PAGES | {"profiles": True}
VOLZ, KURANT, KUNSCH, WOLTER = "Volz", "Kurant et", "Künsch", "Wolter"


def skim(api, graph=GRAPH, requests=500):
    return lambda: simulate(graph, method="skim", max_requests=requests, api=api)


def crawl(method, budget=300, **settings):
    return lambda: simulate(GRAPH, method=method, budget=budget, **settings)


def table(method):
    """A survey's file, with degrees and recruiters and no lists."""

    def read():
        nodes = crawl(method, start=range(0, 1500, 150))().to_pandas()
        return nodes[["node", "degree", "parent"]].rename(columns={"parent": "recruiter.id"})

    return read


def visit_counts():
    nodes = WALK.to_pandas()
    return nodes.loc[nodes.visits > 0, ["node", "degree", "visits"]]


CASES = {
    "skim": (
        skim(SEEN),
        {},
        ["only the page", "all entries of its page", "counted once", KUNSCH],
        ["jump", "twice", "batches", "drawn ids", "not entered"],
    ),
    "jumps": (skim(SEEN | {"random": True}), {}, ["Avrachenkov", "degree plus"], ["drawn ids"]),
    "range": (skim(SEEN | {"used_ids": 0.5}), {}, ["Avrachenkov", "drawn ids"], []),
    "batches": (skim(PAGES | {"batch": 4}), {}, ["spread evenly"], ["all entries"]),
    "cursors": (
        skim({"page_size": 10, "max_neighbors": 60}),
        {},
        ["as far as", "not entered"],
        ["mean over"],
    ),
    "whole lists": (skim({"counts": False}), {}, ["whole list"], ["page", "declared degree"]),
    "directed": (skim(SEEN, models.follower_graph(2000)), {}, ["counts twice", "stratified"], []),
    "walk": (lambda: WALK, {}, [VOLZ, KUNSCH, "autocorrelation", "missed"], ["stated", WOLTER]),
    "walk with a size": (lambda: WALK, {"graph_size": 1500}, ["error in the stated"], ["aside"]),
    "walk with a wrong size": (lambda: WALK, {"graph_size": 1750}, ["aside"], ["error in the"]),
    "precision": (crawl("nbrw", 1400, precision=0.1, seed=1), {}, ["having stopped"], []),
    "visit counts": (visit_counts, {"method": "rw"}, [VOLZ, "number of visits"], ["jackknife"]),
    "size from lists": (crawl("bfs"), {}, [KURANT, "lists named"], [VOLZ, "stated"]),
    "stated size": (
        crawl("bfs"),
        {"graph_size": 1500},
        [KURANT, "1,500 nodes: the stated"],
        [VOLZ],
    ),
    "no size": (table("bfs"), {"method": "bfs"}, [VOLZ, "vanishing"], [KURANT]),
    "survey": (table("rds"), {"method": "rds"}, [VOLZ, WOLTER, "seeds"], [KURANT, KUNSCH]),
    "survey with a size": (
        table("rds"),
        {"method": "rds", "graph_size": 1500},
        [KURANT, WOLTER],
        [VOLZ, KUNSCH],
    ),
    "snowball table": (table("snowball"), {"method": "snowball"}, ["trees"], ["walks", KUNSCH]),
    "uniform": (crawl("uniform"), {"graph_size": 1500}, [WOLTER, "finite population"], [KUNSCH]),
    "calibrated": (crawl("bfs", calibrate=400), {}, ["strata", KUNSCH, "missed"], [KURANT]),
    "calibrated past hidden nodes": (
        crawl("bfs", calibrate=400, hidden=range(9, 1500, 10)),
        {},
        ["links that leave"],
        ["strata"],
    ),
    "calibration unused": (crawl("bfs", calibrate=400), {"weights": "rw"}, ["not used"], [KUNSCH]),
    "census": (crawl("bfs", 2000), {}, ["are counts"], ["jackknife", "weighted"]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_text_describes_the_estimator_that_ran(case, tmp_path):
    make, options, said, unsaid = CASES[case]
    if isinstance(source := make(), pd.DataFrame):
        source.to_csv(source := tmp_path / "a.csv", index=False)
    paragraph, _, references = estimate(source, **options).methods_text.partition("\n\n")
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []
    cited = set(re.findall(r"\((\w+)[\w .]* (\d{4})\)", paragraph))
    assert cited == set(re.findall(r"(?m)^(\w+),.*?\((\d{4})\)", references))


def test_pooled_samples_each_have_their_own_words():
    text = estimate([WALK, crawl("mhrw", 700)(), crawl("uniform")()]).methods_text
    _, walk, metropolis, uniform = re.split(r"Sample \d: ", text.partition("\n\n")[0])
    assert VOLZ in walk and "not reweighted" in metropolis and WOLTER in uniform
    alike = estimate([WALK, crawl("nbrw", 700, seed=2)()]).methods_text
    assert "Sample 1" not in alike
