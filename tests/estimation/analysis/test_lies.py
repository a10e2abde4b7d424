"""An API that errs gives a right estimate or an unreliable one, and an honest one costs nothing."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from crawler.omissions import Omissions
from crawler.simulation.calls import CallCrawl
from faircrawl import InputError, estimate, jackknife, simulate
from tests.support.graphs import with_leaves

PAGES = {"page_size": 50, "seek": True, "profiles": True, "order": "degree"}
RANDOM = PAGES | {"random": True}


GRAPH = with_leaves(12_000)


def skim(api, seed=0, graph=GRAPH, requests=1_500, **options):
    return simulate(graph, method="skim", max_requests=requests, api=api, seed=seed, **options)


def results(api, runs=4, **options):
    return [estimate(skim(api, seed, **options)) for seed in range(runs)]


def codes(result):
    return {finding.code for finding in result.findings}


def headlines(result, graph=GRAPH):
    """The mean degree, the size and a share, each with its true value."""
    return [
        (result.mean_degree, graph.degrees.mean()),
        (result.graph_size, graph.num_nodes),
        (result.attributes["trait"].shares["true"], np.mean(graph.attributes["trait"])),
    ]


def is_wrong(found, truth, slack=0.0):
    """Whether it is called reliable, and misses by more than this share of its interval's width."""
    if found is None or found.verdict != "reliable":
        return False
    room = slack * (found.high - found.low)
    return not found.low - room <= truth <= found.high + room


def wrong(found):
    return sum(is_wrong(*pair) for result in found for pair in headlines(result))


@pytest.mark.parametrize(
    "lie", [{"undercount": 0.025}, {"uncounted": 0.03}, {"count_digits": 1}], ids=str
)
def test_what_lies_past_a_count_is_counted(lie):
    found = results(PAGES | lie)
    assert wrong(found) <= 1
    for result in found:
        assert "spare-slots" in codes(result) and "spare slots" in result.methods_text
        assert result.graph_size.verdict == "reliable"
    listed = [(result.mean_listed_degree or result.mean_degree).estimate for result in found]
    assert np.mean(listed) == pytest.approx(GRAPH.degrees.mean(), rel=0.05)


@pytest.mark.parametrize("lie", [{"unlisted": 0.15}, {"list_depth": 100}], ids=str)
def test_lists_that_lack_their_ends_are_refused(lie):
    assert {result.verdict for result in results(PAGES | lie)} == {"unreliable"}


@pytest.mark.parametrize(
    ("api", "hidden"), [({"overcount": 0.14}, ()), ({}, range(0, 12_000, 10))], ids=["high", "hide"]
)
def test_draws_are_tested_although_steps_stay_put(api, hidden):
    lie = {"draws_favor": "degree", "favor_factor": 5}
    for result in results(RANDOM | api | lie, 2, hidden=hidden):
        assert result.verdict == "unreliable" and "draws-not-uniform" in codes(result)
    assert {it.verdict for it in results(RANDOM | api, 2, hidden=hidden)} == {"reliable"}


def test_draws_from_half_of_the_nodes_give_no_wrong_size():
    assert wrong(results(RANDOM | {"frame_covers": 0.5, "overcount": 0.14})) == 0


def test_draws_that_favour_an_attribute_fail_that_attribute_alone():
    sample = skim(RANDOM | {"draws_favor": "trait=true", "favor_factor": 4})
    result = estimate(sample)
    assert result.attributes["trait"].shares["true"].verdict == "unreliable"
    assert result.mean_degree.verdict == "reliable" and not is_wrong(*headlines(result)[0])

    def means(nodes, weights):
        return {it: np.average(nodes[it].astype(float), weights=weights) for it in nodes[1:]}

    own = jackknife(sample, lambda nodes, weights: means(nodes[["degree", "trait"]], weights))
    assert own.to_pandas().verdict.to_dict() == {"degree": "reliable", "trait": "unreliable"}


def with_numbers_for_ids(sample):
    """A modelled API numbers its nodes apart from their ids, and most real ones do not."""
    numbers = pc.index_in(sample.nodes["node"], GRAPH.ids).cast(pa.string())
    place = sample.nodes.column_names.index("node")
    return replace(sample, nodes=sample.nodes.set_column(place, "node", numbers))


@pytest.mark.parametrize("covers", [0.8, 0.97])
def test_a_stale_range_of_ids_gives_no_wrong_size(covers):
    for seed in range(3):
        sample = skim(PAGES | {"used_ids": 1.0, "frame_covers": covers}, seed)
        for each in (sample, with_numbers_for_ids(sample)):
            assert not is_wrong(*headlines(estimate(each))[1])


def test_a_range_that_no_link_leaves_gives_the_size_closely():
    size = estimate(with_numbers_for_ids(skim(PAGES | {"used_ids": 1.0}))).graph_size
    assert size.verdict == "reliable" and 11_900 < size.low <= 12_000 <= size.high < 12_100


def test_a_random_call_that_keeps_to_low_ids_gives_no_reliable_size():
    result = estimate(with_numbers_for_ids(skim(RANDOM | {"frame_covers": 0.5})))
    assert result.graph_size.verdict == "unreliable" and "frame-too-small" in codes(result)
    assert estimate(with_numbers_for_ids(skim(RANDOM))).graph_size.verdict == "reliable"


def test_remote_links_give_two_mean_degrees():
    result = estimate(skim(PAGES | {"remote": 0.4}, requests=2_500))
    assert not is_wrong(result.mean_degree, GRAPH.degrees.mean() / 0.6)
    within = result.mean_listed_degree
    assert within.verdict == "reliable" and within.low < GRAPH.degrees.mean() < within.high
    assert "mean degree within the population" in result._repr_html_()
    assert estimate(skim(PAGES)).mean_listed_degree is None


def test_a_graph_that_grew_is_not_blamed_on_its_counts():
    result = estimate(skim(PAGES | {"growth": 0.28, "growth_requests": 1_500}))
    assert result.verdict == "unreliable" and "graph-changed" in codes(result)
    assert "shorter time" in result.advice[0] and "`declared`" not in " ".join(result.advice)


def test_a_check_that_cannot_run_says_so():
    result = estimate(skim(RANDOM, requests=60))
    assert not result.diagnostics.assumptions["draws"]
    assert any("test that" in note and "draws are uniform" in note for note in result.notes)
    assert estimate(skim(RANDOM)).diagnostics.assumptions["draws"]


@pytest.mark.parametrize(
    "api", [{}, {"overcount": 0.2}, {"growth": 0.01, "growth_requests": 1_500}], ids=str
)
def test_an_honest_api_keeps_its_verdict_and_all_its_steps(api):
    for result in results(PAGES | api, 3):
        assert result.verdict == "reliable" and "spare-slots" not in codes(result)


@pytest.mark.parametrize(
    ("api", "words"),
    [
        ({"undercount": 0.1, "counts": False}, "need declared counts"),
        ({"batch_cut": 5}, "need a batch"),
        ({"frame_covers": 0.5}, "needs random or used_ids"),
        ({"random": True, "draws_favor": "trail=true"}, "trait"),
        ({"random": True, "draws_favor": "trait"}, "trait=VALUE"),
    ],
)
def test_a_lie_that_cannot_be_told_is_refused(api, words):
    with pytest.raises(InputError, match=words):
        skim(api)


SMALL = [with_leaves(size) for size in (3_000, 5_000)]
LIES = {
    "undercount": st.sampled_from([0.01, 0.03, 0.2]),
    "uncounted": st.sampled_from([0.01, 0.1]),
    "count_digits": st.sampled_from([1, 2]),
    # Less than this loses only leaves, which no data can tell from accounts that were deleted.
    "unlisted": st.sampled_from([0.1, 0.2]),
    "list_depth": st.sampled_from([50, 200]),
    "batch_cut": st.sampled_from([3, 8]),
    "batch_omits": st.sampled_from([0.002, 0.05]),
    "frame_covers": st.sampled_from([0.5, 0.9]),
    "draws_favor": st.sampled_from(["degree", "trait=true"]),
}


@settings(max_examples=40)
@given(
    graph=st.sampled_from(SMALL),
    method=st.sampled_from(["skim", "skim", "skim", "nbrw", "rw", "mhrw"]),
    order=st.sampled_from(["id", "degree"]),
    names=st.sets(st.sampled_from(sorted(LIES)), min_size=1, max_size=3),
    data=st.data(),
)
def test_no_mixture_of_lies_ends_in_a_reliable_number_that_is_far_off(
    graph, method, order, names, data
):
    api = {"page_size": 25, "seek": True, "order": order}
    api |= {name: data.draw(LIES[name], name) for name in sorted(names)}
    api |= {"batch": 10} if names & {"batch_cut", "batch_omits"} else {"profiles": True}
    api |= {"random": bool(names & {"frame_covers", "draws_favor"})}
    requests = 1_000 if method == "skim" else 2_000
    result = estimate(simulate(graph, method=method, max_requests=requests, api=api))
    assert not any(is_wrong(*pair, slack=0.5) for pair in headlines(result, graph))


def test_intervals_hold_for_rare_groups_that_keep_to_themselves():
    links = csr_matrix((np.ones(len(GRAPH.targets)), GRAPH.targets, GRAPH.offsets))
    cluster = np.full(GRAPH.num_nodes, "rest")
    for centre in range(0, GRAPH.num_nodes, 1_000):
        cluster[breadth_first_order(links, centre)[0][: GRAPH.num_nodes // 100]] = centre
    graph, held = replace(GRAPH, attributes={"cluster": pa.array(cluster)}), []
    for seed in range(12):
        groups = estimate(skim(PAGES, seed, graph), by="cluster").groups
        held += [
            not is_wrong(group.mean_degree, GRAPH.degrees[cluster == name].mean())
            for name, group in groups.items()
            if group.mean_degree.verdict == "reliable"
        ]
    assert len(held) > 100 and np.mean(held) > 0.93, np.mean(held)


@pytest.mark.parametrize("lie", [{"batch_cut": 20}, {"batch_omits": 0.01}], ids=str)
def test_what_a_batch_omits_is_asked_for_alone(lie):
    found = results({"page_size": 50, "seek": True, "batch": 25} | lie, requests=2_000)
    assert {result.verdict for result in found} == {"reliable"} and wrong(found) <= 1
    assert sum(result.outcomes["hidden"] for result in found) <= 4


def test_batches_that_were_cut_and_believed_are_found_afterwards(monkeypatch):
    monkeypatch.setattr(Omissions, "to_check", lambda *_: ())
    result = estimate(skim({"page_size": 50, "seek": True, "batch": 25, "batch_cut": 20}))
    assert result.verdict == "unreliable" and "Set batch.size to 20" in " ".join(result.advice)


def test_an_api_that_ignores_which_page_is_sought_is_found_out(monkeypatch):
    page = CallCrawl._page
    monkeypatch.setattr(CallCrawl, "_page", lambda self, call: page(self, call._replace(page=0)))
    result = estimate(skim(PAGES))
    assert result.verdict == "unreliable" and "pages-repeat" in codes(result)


def test_an_attribute_that_one_kind_of_reply_lacks_fails_alone():
    log = (sample := skim(RANDOM)).call_log
    was_drawn = log.is_draw[log.first_shown(len(sample))]
    trait = pc.if_else(was_drawn, None, sample.nodes["trait"])
    result = estimate(
        replace(sample, nodes=sample.nodes.drop("trait").append_column("trait", trait))
    )
    assert result.attributes["trait"].shares["true"].verdict == "unreliable"
    assert result.verdict == "reliable" and "field-not-in-replies" in codes(result)


def test_a_walk_of_whole_lists_that_lack_their_leaves_is_refused():
    api = PAGES | {"unlisted": 0.1}
    result = estimate(simulate(GRAPH, method="nbrw", max_requests=4_000, api=api))
    assert result.verdict == "unreliable" and "short-lists" in codes(result)
