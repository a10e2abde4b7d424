"""Respondent-driven samples come with their recruitment trees."""

import pandas as pd
import pytest

from faircrawl import InputError, estimate, read_sample
from tests.support.commands import faircrawl
from tests.support.files import save

TREES = {"1": (None, 0), "2": (None, 0), "3": ("1", 1), "4": ("3", 2), "5": ("2", 1)}
ROWS = "1,{0},10,1\n2,{0},5,0\n3,1,20,1\n4,3,8,0\n5,2,4,1\n"
HEADER = "id,recruiter.id,network.size,ill\n"


def trees_of(sample):
    rows = sample.nodes.select(["node", "parent", "depth"]).to_pylist()
    return {row["node"]: (row["parent"], row["depth"]) for row in rows}


def read(folder, text, **options):
    return read_sample(save(folder, text), **{"method": "rds", **options})


SURVEYS = {
    **{mark: HEADER + ROWS.format(mark) for mark in ("seed", "Seed", "0", "NA", "", "-1")},
    "other names": "Respondent ID,recruiter,netsize,ill\n" + ROWS.format(""),
    "a column of parents": "node,parent,degree,ill\n" + ROWS.format(""),
    "seeds name themselves": HEADER + "1,1,10,1\n2,2,5,0\n3,1,20,1\n4,3,8,0\n5,2,4,1\n",
    "pandas' floats": HEADER + "1,,10,1\n2,,5,0\n3,1.0,20,1\n4,3.0,8,0\n5,2.0,4,1\n",
    "write.csv, twice": '"","X","id","recruiter.id","network.size.variable","ill","wave","seed"\n'
    '"1",1,"1","seed",10,1,0,"1"\n"2",2,"2","seed",5,0,0,"2"\n"3",3,"3","1",20,1,1,"1"\n'
    '"4",4,"4","3",8,0,2,"1"\n"5",5,"5","2",4,1,1,"2"\n',
    "coupons": "id,network.size,own.coupon,coupon.1,coupon.2,ill\n"
    "1,10,NA,11,12,1\n2,5,NA,21,22,0\n3,20,12,31,NA,1\n4,8,31,NA,NA,0\n5,4,21,51,52,1\n",
    "ids that are coupons": "id,degree,coupon1,coupon2,ill\n"
    "1,10,3,9,1\n2,5,8,5,0\n3,20,4,,1\n4,8,,,0\n5,4,,,1\n",
    "RDSAT": "RDS\n5 2 -9 ill\n"
    "1 10 -9 11 12 1\n2 5 -9 21 22 0\n3 20 12 31 -9 1\n4 8 31 -9 -9 0\n5 4 21 51 52 1\n",
}


@pytest.mark.parametrize("form", SURVEYS)
def test_each_form_gives_the_same_trees(tmp_path, form):
    sample = read(tmp_path, SURVEYS[form])
    assert trees_of(sample) == TREES
    assert sample.degrees.tolist() == [10, 5, 20, 8, 4]
    assert (sample.attribute_names, sample.warnings) == (["ill"], ())


def test_a_recruiter_is_a_parent_under_any_traversal(tmp_path):
    assert trees_of(read(tmp_path, SURVEYS["seed"], method="snowball")) == TREES


def test_recruiters_come_before_their_recruits_and_0_may_be_one():
    table = pd.DataFrame({"id": [2, 1, 0], "recruiter.id": [1, 0, None], "degree": [3, 4, 5]})
    found = trees_of(read_sample(table, method="rds"))
    assert list(found.items()) == [("0", (None, 0)), ("1", ("0", 1)), ("2", ("1", 2))]


def test_an_unknown_recruiter_starts_a_tree_with_a_note(tmp_path):
    sample = read(tmp_path, SURVEYS["seed"] + "6,77,3,0\n")
    assert trees_of(sample) == TREES | {"6": (None, 0)}
    assert "'77' (line 7)" in " ".join(sample.notes)


@pytest.mark.parametrize("size", ["0", "NA", ""])
def test_a_respondent_without_a_size_is_kept_with_a_note(tmp_path, size):
    sample = read(tmp_path, SURVEYS["seed"].replace("3,1,20", f"3,1,{size}"))
    assert (trees_of(sample), sample.nodes["degree"].to_pylist()) == (TREES, [10, 5, None, 8, 4])
    assert "no number in line 4" in " ".join(sample.notes)


def test_a_tree_stays_whole_when_a_bad_row_is_dropped(tmp_path):
    text = SURVEYS["seed"].replace("3,1,20", "3,1,-9")
    with pytest.raises(InputError, match=r"(?s)line 4.*--drop-invalid"):
        read(tmp_path, text)
    found = trees_of(read(tmp_path, text, drop_invalid=True))
    assert found == {"1": (None, 0), "2": (None, 0), "4": ("1", 1), "5": ("2", 1)}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,seed,3,0\n2,3,3,0\n3,4,3,0\n4,2,3,0\n5,4,3,0\n", "lines 3, 4, 5: .* cycle"),
        ("1,seed,3,0\n2,2,3,0\n", "line 3: .* cycle"),
        ("1,2,3,0\n2,1,3,0\n", "cycle"),
        ("1,seed,3,0\n2,a7,3,0\n3,b9,3,0\n", "most recruiters are no respondents"),
    ],
)
def test_recruitment_that_cannot_be_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, HEADER + rows)


def test_the_command_takes_a_survey(tmp_path):
    done = faircrawl("estimate", save(tmp_path, SURVEYS["seed"]), "--method", "rds")
    assert "5 nodes by respondent-driven sampling" in done.stdout


def test_both_notes_on_respondents_with_no_size_say_that_they_do_not_count(tmp_path):
    sample = read(tmp_path, HEADER + ROWS.format("seed").replace("3,1,20", "3,1,"))
    result = estimate(sample)
    assert trees_of(sample) == TREES and result.attributes["ill"].raw == 0.5
    said = [note for note in result.notes if "network size" in note]
    assert len(said) == 2 and not any("kept" in note for note in said)
    assert "1 respondent with no network size" in result.methods_text
