"""What crawl scripts save: replies nested in JSON, printed lists, and a file for each node."""

import json

import pandas as pd
import pytest

from faircrawl import InputError, estimate, load_graph, read_sample
from tests.support.files import edge_set, lists_of, save, spaced

LINKS = {0: [1, 2, 3], 1: [0, 2], 2: [0, 1, 4, 5], 3: [0]}
NAMES = {"words": ["ann", "bob", "cy", "dee", "eli", "flo"], "numbers": list(range(311, 317))}


@pytest.fixture(params=NAMES)
def lists(request):
    ids = NAMES[request.param]
    return {ids[node]: [ids[other] for other in others] for node, others in LINKS.items()}


def person(node):
    return {"name": f"Dr {node}", "id": node}


def people(others):
    return list(map(person, others))


def keyed(entry):
    return lambda lists: json.dumps({node: entry(others) for node, others in lists.items()})


def lines(line):
    return lambda lists: "".join(f"{line(*row)}\n" for row in lists.items())


def records(record):
    return lines(lambda node, others: json.dumps(record(node, others)))


def rows(lists):
    return [{"id": node, "friends": others} for node, others in lists.items()]


def joined(others, mark=" "):
    return mark.join(map(str, others))


FILES = {
    "in an envelope": lambda lists: json.dumps({"users": rows(lists)}),
    "in two, beside another table": lambda lists: json.dumps(
        {"data": {"folk": rows(lists), "towns": [{"id": "x"}]}, "status": "ok"}
    ),
    "beside the crawl's state": lambda lists: json.dumps({"seed": 1, "adj": lists, "queue": [9]}),
    "under an unknown key": lambda lists: json.dumps({"may_2020": lists}),
    "in pages": lambda lists: "\n".join(
        json.dumps({"users": rows(lists)[first : first + 2]}) for first in (0, 2)
    ),
    "keyed, with names": keyed(lambda others: {"name": str(others), "friends": people(others)}),
    "keyed twice": keyed(lambda others: {"friends": {node: {"since": 1} for node in others}}),
    "keyed, with weights": keyed(lambda others: dict.fromkeys(others, 0.5)),
    "VK": keyed(lambda others: {"response": {"count": len(others), "items": others}}),
    "Twitter": keyed(lambda others: {"ids": others, "next_cursor": 0}),
    "Steam": keyed(lambda ids: {"friendslist": {"friends": [{"steamid": node} for node in ids]}}),
    "Facebook": records(lambda node, others: {"id": node, "friends": {"data": people(others)}}),
    "GraphQL": records(
        lambda node, others: {
            "user": {
                "login": node,
                "following": {"edges": [{"node": {"login": n}} for n in others]},
            }
        }
    ),
    "logins beside ids": records(lambda n, others: {"id": f"x{n}", "login": n, "follows": others}),
    "any name for the list": records(lambda node, others: {"url": node, "related": others}),
    "a key on each line": records(lambda node, others: {node: {"friends": others}}),
    "pairs": records(lambda node, others: [node, others]),
    "a printed dict": repr,
    "printed records": lines(lambda node, others: {"id": node, "friends": set(others)}),
    "objects in CSV": lambda lists: pd.DataFrame(
        {"id": list(lists), "friends": list(map(people, lists.values()))}
    ).to_csv(),
    "a colon": lines(lambda node, others: f"{node}:{joined(others, ',')}"),
    "a comma, then spaces": lines(lambda node, others: f"{node},{joined(others)}"),
    "a space, then commas": lines(lambda node, others: f"{node} {joined(others, ',')}"),
    "a count first": lambda lists: spaced([n, len(others), *others] for n, others in lists.items()),
    "weights": lines(lambda node, others: f"{node} {joined(others, ':0.5 ')}:0.5"),
    "weights in turn": lines(lambda node, others: f"{node} {joined(others, ' 0.5 ')} 0.5"),
    "YAML": lines(lambda node, others: joined([f"{node}:", *others], "\n- ")),
    "indented": lines(lambda node, others: joined([node, *others], "\n\t")),
    "LGL": lines(lambda node, others: joined([f"# {node}", *others], "\n")),
}
FOLDERS = {
    "lines": ("{}.txt", lambda others: joined(others, "\n")),
    "one line": ("{}", lambda others: joined(others, ",")),
    "JSON": ("friends_{}.json", json.dumps),
    "printed": ("{}_friends.txt", repr),
    "replies": ("{}.json", lambda others: json.dumps({"data": people(others), "meta": {}})),
    "objects": ("{}.jsonl", lambda others: joined(map(json.dumps, people(others)), "\n")),
    "pages": ("{}.jsonl", lambda others: joined((json.dumps({"ids": [n]}) for n in others), "\n")),
    "tables": ("{}.csv", lambda others: pd.DataFrame(people(others)).to_csv(index=False)),
    "a folder each": ("{}/friends.txt", lambda others: joined(others, "\n")),
}


def assert_holds(path, lists, **options):
    sample = read_sample(path, method="bfs", **options)
    found = dict(zip(sample.nodes["node"].to_pylist(), map(set, lists_of(sample)), strict=True))
    assert found == {str(node): set(map(str, others)) for node, others in lists.items()}
    assert not sample.warnings
    graph = load_graph(path, **options)
    edges = {frozenset((node, other)) for node, others in found.items() for other in others}
    assert (edge_set(graph), graph.num_nodes) == (edges, 6)
    return sample


def fill(folder, lists, form):
    pattern, write = FOLDERS[form]
    for node, others in lists.items():
        (path := folder / pattern.format(node)).parent.mkdir(exist_ok=True)
        path.write_text(write(others))
    return folder


@pytest.mark.parametrize("form", FILES)
def test_one_file(tmp_path, lists, form):
    assert_holds(save(tmp_path, FILES[form](lists)), lists)


@pytest.mark.parametrize("form", FOLDERS)
def test_a_file_for_each_node(tmp_path, lists, form):
    assert_holds(fill(tmp_path, lists, form), lists)


def test_other_files_in_the_folder_are_skipped_with_a_note(tmp_path, lists):
    for name in ("README.md", "crawl.py", "visited.txt", "state.json"):
        save(tmp_path, joined(lists, "\n"), name)
    notes = " ".join(assert_holds(fill(tmp_path, lists, "lines"), lists).notes)
    assert "'visited.txt'" in notes and "'state.json'" in notes


def test_two_files_for_each_node_need_a_choice(tmp_path, lists):
    for node in lists:
        save(fill(tmp_path, lists, "printed"), "[1, 2]", f"{node}_posts.txt")
    with pytest.raises(InputError, match=r"--member '\*_friends.txt'"):
        read_sample(tmp_path, method="bfs")
    assert_holds(tmp_path, lists, member="*_friends.txt")


def test_the_parts_of_a_table_are_no_nodes(tmp_path):
    for part in range(3):
        save(tmp_path, f"id,degree\n{part + 1},2\n{part + 7},1\n", f"part-{part}.csv")
    with pytest.raises(InputError, match="parts of a table"):
        read_sample(tmp_path, method="bfs")


@pytest.mark.parametrize("content", ["", '{"message": "Not Found"}'])
def test_an_empty_file_or_an_error_is_no_list(tmp_path, lists, content):
    unlisted = lists[list(lists)[2]][-1]
    save(fill(tmp_path, lists, "JSON"), content, f"friends_{unlisted}.json")
    with pytest.raises(InputError, match=f"(?s)file of '{unlisted}'.*--drop-invalid"):
        read_sample(tmp_path, method="bfs")
    assert len(read_sample(tmp_path, method="bfs", drop_invalid=True)) == len(lists)


@pytest.mark.parametrize("form", ["lines", "JSON"])
def test_one_of_the_files_points_to_its_folder(tmp_path, lists, form):
    with pytest.raises(InputError, match="give the folder"):
        read_sample(min(fill(tmp_path, lists, form).iterdir()), method="bfs")


@pytest.mark.parametrize(
    ("entry", "warning"),
    [
        (lambda others: {"ids": others, "next_cursor": 77 * (len(others) > 3)}, "further page"),
        (lambda others: {"friends": {"count": len(others), "items": others[:3]}}, "not the length"),
        (lambda others: {"following": [others[-1], 9], "followers": others}, "directed"),
    ],
)
def test_a_reply_that_holds_a_part_of_the_links_raises_a_warning(tmp_path, lists, entry, warning):
    sample = read_sample(save(tmp_path, keyed(entry)(lists)), method="bfs")
    assert warning in sample.warnings[0]
    assert estimate(sample).verdict == "unreliable"


def test_two_tables_of_one_kind_need_a_choice(tmp_path, lists):
    path = save(tmp_path, json.dumps({"may": rows(lists), "june": rows(lists)[:2]}))
    with pytest.raises(InputError, match="--member: 'may', 'june'"):
        read_sample(path, method="bfs")
    assert_holds(path, lists, member="may")


@pytest.mark.parametrize(
    "value", [{"friends": [1, 2]}, {"followers": [1, 2], "following": [2]}, {"ids": [1], "next": 0}]
)
def test_the_name_of_a_field_is_no_node(tmp_path, value):
    for read in (load_graph, lambda path: read_sample(path, method="bfs")):
        with pytest.raises(InputError, match="column"):
            read(save(tmp_path, json.dumps(value)))
