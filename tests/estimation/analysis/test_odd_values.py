"""A few odd values do not cost an attribute its mean."""

import pyarrow as pa
import pytest

from estimation import estimate
from estimation.analysis.columns import read_odd_values
from estimation.dump.attributes import attribute_columns
from tests.support.inference import sample_of


def stored(values):
    return attribute_columns([{"x": value} for value in values])["x"]


@pytest.mark.parametrize(
    ("values", "read", "codes"),
    [
        ([30, "", 41, "N/A", None], [30, None, 41, None, None], ["blanks-as-missing"]),
        ([1.5, " unknown ", "-2e3", "+4"], [1.5, None, -2000, 4], ["blanks-as-missing"]),
        ([True, 1, False, 0], [True, True, False, False], ["booleans-merged"]),
        ([True, 0], [True, False], ["booleans-merged"]),
        (["TRUE", True, "False"], [True, True, False], ["booleans-merged"]),
        ([True, "", False], [True, None, False], ["blanks-as-missing"]),
        ([*range(20), "18+"], None, ["almost-numbers"]),
        ([*range(20), "42"], None, ["numbers-as-text"]),
        ([True, 1, 2], None, []),
        (["12", "13"], None, []),
        (["true", "false"], None, []),
        (["01234", "02139", "10001", ""], None, []),
        ([2**70, 2**71, ""], None, []),
        (["DE", "NA", ""], None, []),
        (["", "N/A"], None, []),
        ([1, 2], None, []),
    ],
)
def test_what_a_stored_column_is_read_as(values, read, codes):
    column, said = stored(values), []
    found = read_odd_values(column, lambda code, **figures: said.append(code))
    assert found.equals(column if read is None else pa.array(read))
    assert said == codes


def test_the_estimates_of_such_columns():
    ages, flags = stored([20, 40] * 99 + ["", "N/A"]), stored([True, 1, False, 0] * 50)
    result = estimate(sample_of([3] * 200, age=ages, flag=flags))
    assert (result.attributes["age"].estimate, result.attributes["age"].missing) == (
        pytest.approx(30),
        2,
    )
    shares = result.attributes["flag"].shares
    assert {label: share.estimate for label, share in shares.items()} == pytest.approx(
        {"true": 0.5, "false": 0.5}
    )
    assert {"blanks-as-missing", "booleans-merged"} <= {one.code for one in result.findings}
