"""Numbers as people write them: `3.0`, `2,5`, `1 234` and `1.234,5`."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, FloatArray
from estimation.reading.tables.cells.arrays import is_in, matches, to_mask

NUMBER = r"^[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?$"  # noqa: RUF001
"""Whatever is a number under one decimal mark or the other."""
NO_VALUE = (
    *("", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "<na>", "\\n", "missing", "unknown"),
    *("-", "--", "\u2013", "\u2014", "?", ".", "#n/a", "#null!", "#div/0!", "#value!", "#ref!"),
)
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_SPACED = r"^[-+]?\d{1,3}([ '\x{a0}\x{2009}\x{2019}\x{202f}]\d{3})+([.,]\d+)?$"
EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""A fraction under one decimal mark, and a count of thousands under the other."""
_PROBED_VALUES = 20_000


def has_no_value(texts: pa.Array) -> BoolArray:
    return is_in(pc.utf8_lower(texts.fill_null("")), pa.array(NO_VALUE))


def normalize(texts: pa.Array) -> pa.Array:
    """The texts without typographic minus signs, full-width digits or spaces between digits."""
    if not to_mask(pc.string_is_ascii(texts)).all():
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "\u2212", "-")
    spaced = matches(texts, _SPACED)
    if not spaced.any():
        return texts
    return pc.if_else(spaced, pc.replace_substring_regex(texts, r"[^-+\d.,]", ""), texts)


def shown_decimal_mark(columns: Iterable[pa.Array]) -> str | None:
    """The mark that the values prove, as `2,5` and `1.234.567` do and `1,234` does not."""
    proven = set()
    for column in columns:
        texts = normalize(column[:_PROBED_VALUES])
        texts = texts.filter(~has_no_value(texts))
        texts = texts.filter(~matches(texts, EITHER_WAY))
        readable = {mark: ~np.isnan(to_floats(texts, mark)) for mark in ".,"}
        for mark, other in (".,", ",."):
            if len(texts) and readable[mark].mean() >= max(0.9, readable[other].mean() + 1e-9):
                proven.add(mark)
    return proven.pop() if len(proven) == 1 else None


def to_floats(texts: pa.Array, decimal: str) -> FloatArray:
    """The value of each normalized text, or NaN where it is no finite number under this mark."""
    group = "," if decimal == "." else "."
    if to_mask(pc.match_substring(texts, group)).any():
        grouped = matches(texts, rf"^[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?$")
        texts = pc.if_else(
            grouped, pc.replace_substring(texts, group, ""), pc.replace_substring(texts, group, "?")
        )
    texts = pc.replace_substring(texts, ",", ".")
    plain = pc.if_else(matches(texts, _PLAIN), pc.utf8_ltrim(texts, "+"), "nan")
    values = plain.cast(pa.float64()).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)
