"""Joined labels, defined attributes and subpopulations."""

import socket

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from estimation.analysis import expressions
from faircrawl import InputError, estimate, read_sample, simulate
from tests.support.graphs import graph_of
from tests.support.questions import GRAPH, LABELS, NETWORK, TRUTH, WALK, WHOLE, codes, limits

LABELLED = read_sample(WALK, attributes=LABELS)


def test_joined_labels_give_what_crawled_ones_give(tmp_path):
    LABELS.sample(frac=1, random_state=0).to_csv(tmp_path / "labels.csv", sep=";", index=False)
    known = {name: lambda node, name=name: LABELS[name][int(node)] for name in ("age", "country")}
    graph = graph_of(list(NETWORK.edges), attributes=known)
    expected = estimate(simulate(graph, method="nbrw", budget=700, seed=1)).attributes
    for table in (LABELS, LABELS.set_index("id"), pa.table(LABELS), tmp_path / "labels.csv"):
        assert estimate(WALK, attributes=table).attributes == expected
    assert WALK.attribute_names == []


def test_what_the_join_missed_is_counted():
    fetched = [int(node) for node in WALK.nodes["node"].to_pylist()]
    table = pd.DataFrame({"id": [*fetched[:500], 9001, 9002], "bot": True})
    result = estimate(WALK, attributes=table)
    figures = codes(result)["labels-joined"].figures
    assert figures == {"labelled": 500, "unlabelled": 200, "unmatched_ids": 2, "fetched": 700}
    assert codes(result)["many-unlabelled"].message in result.warnings
    assert result.attributes["bot"].missing == 200
    filled = estimate(WALK, attributes=table, define="bot = coalesce(bot, false)")
    assert filled.attributes["bot"].missing == 0 and len(filled.attributes["bot"].shares) == 2


def test_one_table_labels_several_samples_and_takes_no_reserved_name():
    other = simulate(GRAPH, method="nbrw", budget=300, seed=2)
    result = estimate([LABELLED, other], attributes=LABELS.assign(degree=1.5, age=LABELS.age + 100))
    assert result.attributes["age"].missing == 0 and result.attributes["age"].estimate > 100
    assert result.attributes["attr_degree"].estimate == 1.5 < result.mean_degree.estimate
    assert "labels-replace" in codes(result)


def test_a_data_frame_of_another_crawlers_nodes_takes_labels_and_conditions():
    nodes = TRUTH[["id", "degree"]].head(400)
    result = estimate(nodes, method="bfs", weights="rw", attributes=LABELS, where="country = 'FR'")
    inside = TRUTH.head(400).query("country == 'FR'")
    assert result.attributes["age"].estimate == pytest.approx(
        np.average(inside.age, weights=1 / inside.degree)
    )


def test_on_a_complete_crawl_the_answers_are_those_of_pandas():
    result = estimate(
        WHOLE,
        attributes=LABELS,
        define=["hub = degree >= 10", '"per year" = degree / age', "both = hub AND AGE > 30"],
        where="country <> 'PL' -- a remark",
    )
    inside = TRUTH.query("country != 'PL'")
    assert result.mean_degree.estimate == pytest.approx(inside.degree.mean())
    assert result.attributes["per year"].estimate == pytest.approx(
        np.mean(inside.degree / inside.age)
    )
    both = np.mean((inside.degree >= 10) & (inside.age > 30))
    assert result.attributes["both"].shares["true"].estimate == pytest.approx(both)
    assert result.subpopulation.size.estimate == len(inside) and result.edges is None


@pytest.mark.parametrize("crawl", [{"method": "nbrw"}, {"method": "bfs", "calibrate": 400}])
def test_a_subpopulation_has_the_interval_of_a_group(crawl):
    sample = read_sample(simulate(GRAPH, budget=500, **crawl), attributes=LABELS)
    group, narrowed = (
        estimate(sample, by="country").groups["FR"],
        estimate(sample, where="country = 'FR'"),
    )
    assert limits(narrowed.mean_degree) == pytest.approx(limits(group.mean_degree))
    assert limits(narrowed.attributes["age"]) == pytest.approx(limits(group.attributes["age"]))
    assert limits(narrowed.subpopulation.share) == pytest.approx(limits(group.share))
    assert "country = 'FR'" in narrowed.population


def test_hubs_count_only_where_their_values_are_known():
    capped = simulate(GRAPH, method="nbrw", budget=700, api={"max_neighbors": 60})
    small = LABELS[TRUTH.degree <= 60]
    result = estimate(capped, attributes=small, by="country")
    assert result.verdict == result.attributes["country"].shares["DE"].verdict == "reliable"
    assert (
        result.groups["DE"].mean_degree.verdict == result.attributes["age"].verdict == "unreliable"
    )
    assert estimate(capped, attributes=small, where="age > 0").verdict == "unreliable"
    labelled = estimate(capped, attributes=LABELS, where="age > 0")
    assert labelled.mean_degree == result.mean_degree


def test_a_tiny_subpopulation_is_not_reliable_and_says_why():
    result = estimate(LABELLED, where="degree > 70")
    assert (result.verdict, result.mean_degree.verdict) == ("unreliable", "unreliable")
    assert result.reasons


def test_a_missing_value_or_nan_meets_no_condition():
    labels = pa.table({"id": range(1500), "score": [float("nan"), 1.0, 5.0] * 500})
    result = estimate(WHOLE, attributes=labels, where="score > 2")
    assert result.subpopulation.sample_size == 500 and result.subpopulation.share.estimate == 0.5
    assert codes(result)["condition-undecided"].figures["nodes"] == 500


@pytest.mark.parametrize(
    ("question", "said"),
    [
        ({"where": "contry = 'DE'"}, "no column 'contry'. Did you mean 'country'"),
        ({"define": "old = agee > 3"}, "Did you mean 'age'"),
        ({"by": "contry"}, "Did you mean 'country'"),
        ({"by": "country", "reference": "de"}, "Did you mean 'DE'"),
        ({"where": 'country = "DE"'}, "single quotes"),
        ({"where": "country = 'XX'"}, "No node"),
        ({"where": "age"}, "true or false"),
        ({"where": "age >"}, "not one SQL expression"),
        ({"where": "age > avg(age)"}, "estimate it first"),
        ({"where": "random() < 0.5"}, r"random\(\)"),
        ({"where": "country::INT > 1"}, "Could not convert"),
        ({"where": lambda nodes: True}, "SQL in a string"),
        ({"define": "age >= 18"}, "NAME = EXPRESSION"),
        ({"define": "degree = 1"}, "Choose another name"),
        ({"reference": "DE"}, "--by"),
    ],
)
def test_a_wrong_question_is_explained(question, said):
    with pytest.raises(InputError, match=said):
        estimate(LABELLED, **question)


def test_an_expression_reaches_no_file_and_no_server(tmp_path, monkeypatch):
    secret, made = tmp_path / "secret.csv", tmp_path / "made.csv"
    secret.write_text("word\nswordfish\n")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.csv"
        queries = [f"(SELECT word FROM '{place}')" for place in (secret, url)]
        queries.append(f"(SELECT content FROM read_text('{secret}'))")
        others = [
            f"word) FROM '{secret}' WHERE (true",
            f"1; COPY (SELECT 1) TO '{made}'",
            f"1) FROM nodes; COPY (SELECT 1) TO '{made}'; SELECT (1",
            "getenv('HOME')",
            "current_setting('home_directory')",
            f"__import__('pathlib').Path('{made}').touch()",
            "sleep_ms(1000000)",
            "len(range(10))",
            "repeat('a', 10)",
            "age > 18 & age",
            "columns('.*')",
            "row_number() OVER ()",
        ]

        def refused(expression):
            with pytest.raises(InputError) as caught:
                expressions.evaluate(expression, ["age"], lambda _: pa.array([1]), "--where")
            return "swordfish" not in str(caught.value)

        assert all(map(refused, queries + others))
        # The database's own locks hold without the check of the parse tree.
        monkeypatch.setattr(expressions, "_check", lambda tree, names: [])
        assert all(map(refused, queries))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert not made.exists()


def test_usual_sql_is_allowed():
    columns = {"name": pa.array(["Ann", None]), "born": pa.array(["2001-02-03", "x"])}
    for expression, expected in {
        "CASE WHEN name ILIKE 'a%' THEN 1 ELSE 0 END": [1, 0],
        "year(TRY_CAST(born AS DATE)) BETWEEN 2000 AND 2005": [True, None],
        "nullif(split_part(born, '-', 1), 'x')": ["2001", None],
        "regexp_matches(name, '^A') OR name IS NULL": [True, True],
        "len(list_filter(string_split(born, '-'), lambda part: part <> '02'))": [2, 1],
        "2 ** 3 // 2 % 3": [1, 1],
    }.items():
        assert (
            expressions.evaluate(expression, [*columns], columns.get, "")[0].to_pylist() == expected
        )
