"""Which nodes lie outside the range of numbers from which a source draws its ids."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray
from estimation.model.sample import SampleData

OUTSIDE_RANGE, INSIDE_RANGE = "outside the range of ids", "inside the range of ids"
"""A pseudonymized dump has no ids to tell by, so every row has one of these as its `why`."""
_WHOLE_NUMBER = r"^(0|-?[1-9][0-9]{0,36})$"


def whole_numbers(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Each id as a number, or null if it is not written as one."""
    numbers = pc.if_else(pc.match_substring_regex(ids, _WHOLE_NUMBER), ids, None)
    return numbers.cast(pa.decimal128(38))


def outside_range(sample: SampleData) -> BoolArray | None:
    """For each row, whether no draw can give it. None unless the range's numbers are the ids."""
    log = sample.call_log
    if log is None or log.offers.random is None or log.offers.random.ids is None:
        return None
    if sample.fetches is not None:
        marks = pc.index_in(sample.fetches["why"], pa.array([INSIDE_RANGE, OUTSIDE_RANGE]))
        if not marks.null_count:
            return np.asarray(marks, np.bool_)
    numbers = whole_numbers(sample.nodes["node"])
    first, last = (pa.scalar(end, numbers.type) for end in log.offers.random.ids)
    beyond = pc.or_(pc.less(numbers, first), pc.greater(numbers, last))
    outside = np.asarray(beyond.fill_null(True), np.bool_)
    drawn = log.entries.of(np.flatnonzero(log.is_draw))
    drawn = drawn[(drawn >= 0) & (drawn < len(sample))]
    return outside if len(drawn) and not outside[drawn].any() else None
