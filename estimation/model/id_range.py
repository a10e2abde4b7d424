"""Which nodes lie outside the range of numbers from which a source draws its ids."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray
from estimation.model.sample import SampleData

OUTSIDE_RANGE, INSIDE_RANGE = "outside the range of ids", "inside the range of ids"
"""A pseudonymized dump has no ids to tell by, so every row has one of these as its `why`."""
_FEWEST_DRAWS, _MANY = 50, 0.1
_WHOLE_NUMBER = r"^(0|-?[1-9][0-9]{0,36})$"


def whole_numbers(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Each id as a number, or null if it is not written as one."""
    numbers = pc.if_else(pc.match_substring_regex(ids, _WHOLE_NUMBER), ids, None)
    return numbers.cast(pa.decimal128(38))


def outside_range(sample: SampleData) -> BoolArray | None:
    """For each row, whether no draw can give it, or None if the ids do not tell.

    A random call states no range, so its draws show it, if they leave out many of the rows.
    """
    log = sample.call_log
    if log is None or log.offers.random is None:
        return None
    if sample.fetches is not None:
        marks = pc.index_in(sample.fetches["why"], pa.array([INSIDE_RANGE, OUTSIDE_RANGE]))
        if not marks.null_count:
            return np.asarray(marks, np.bool_)
    drawn = log.entries.of(np.flatnonzero(log.is_draw))
    drawn = drawn[(drawn >= 0) & (drawn < len(sample))]
    numbers, stated = whole_numbers(sample.nodes["node"]), log.offers.random.ids
    if len(drawn) < (1 if stated else _FEWEST_DRAWS) or numbers.take(drawn).null_count:
        return None
    ends = stated or pc.min_max(numbers.take(drawn)).as_py().values()
    first, last = (pa.scalar(end, numbers.type) for end in ends)
    beyond = pc.or_(pc.less(numbers, first), pc.greater(numbers, last))
    outside = np.asarray(beyond.fill_null(True), np.bool_)
    return None if outside[drawn].any() or not (stated or outside.mean() > _MANY) else outside
