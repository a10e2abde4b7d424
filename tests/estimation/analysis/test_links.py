"""Neighbour lists as integers."""

from unittest.mock import patch

import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from estimation.model.links import TextLists

IDS = st.text("07é/\0", max_size=20)


@given(st.dictionaries(IDS, st.none() | st.lists(IDS, max_size=6), min_size=1), st.integers(1, 9))
@example({"7": ["007", "7\0", "", "a" * 8, "a" * 9, "a" * 16 + "b"], "007": ["7", "a" * 17]}, 1)
def test_equal_ids_and_only_those_share_a_number(lists, lookup):
    column = pa.array(lists.values(), pa.list_(pa.string()))
    batches = [column[first : first + 3] for first in range(0, len(column), 3)]
    with patch("estimation.model.links._ENTRIES_PER_LOOKUP", lookup):
        links = TextLists(pa.chunked_array([list(lists)]), lambda: batches).links(len(lists))
    named = [node for row in lists.values() for node in row or ()]
    pairs = {
        *zip(named, links.targets.tolist(), strict=True),
        *zip(lists, range(len(lists)), strict=True),
    }
    assert len(pairs) == len(dict(pairs)) == len({number for _, number in pairs}) == links.bound
    assert links.offsets[-1] == len(named)
