"""Tables and edge lists as text in which a spreadsheet finds no formula."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from estimation.export.values import plain_values

_FORMULA = r"""['" \x00]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}]"""
"""It looks through apostrophes, so that `=a` and `'=a` stay distinct."""
_SKIPPED_START = r"^('*[\t\r])"
_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"
_UNSAFE_BARE = r"""^$|^[#%\s]|\s$|["\t\r\n]"""
"""Ids that a reader of edge lists would split, trim or take for a comment."""

_FORMULA_NOTE = (
    "Text that a spreadsheet would run as a formula has an apostrophe before it. "
    "Parquet keeps it as it was."
)
_SPACE_NOTE = (
    "Some ids hold spaces, quotes or #, so read this list as tab-separated values with quoting."
)


def defuse(texts: pa.Array, delimiter: str) -> pa.Array:
    """Put an apostrophe wherever a formula could begin. A signed number is left alone."""
    # A spreadsheet that is set to another delimiter than ours splits text even inside quotes.
    breaks = ",;\t\r\n".replace(delimiter, "")
    guarded = pc.replace_substring_regex(texts, f"(^|[{breaks}])({_FORMULA})", r"\1'\2")
    guarded = pc.replace_substring_regex(guarded, _SKIPPED_START, r"'\1")
    return pc.if_else(pc.match_substring_regex(texts, _NUMBER), texts, guarded)


def write_table(batches: Iterable[pa.Table], file: BinaryIO, delimiter: str) -> list[str]:
    """Write tables of one schema under one header. Returns notes for the user."""
    changed = False
    for number, batch in enumerate(batches):
        table = plain_values(batch)
        columns = [defuse(c, delimiter) if pa.types.is_string(c.type) else c for c in table.columns]
        safe = pa.table(columns, names=defuse(pa.array(table.column_names), delimiter).to_pylist())
        changed = changed or not safe.equals(table)
        options = pyarrow.csv.WriteOptions(include_header=number == 0, delimiter=delimiter)
        pyarrow.csv.write_csv(safe, file, options)
    return [_FORMULA_NOTE] if changed else []


def edge_list_ids(ids: pa.Array) -> tuple[pa.Array, list[str]]:
    """Ids as an edge list spells them, and notes for the user."""
    safe = defuse(ids, "\t")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(safe, '"', '""'), '"', "")
    spelled = pc.if_else(pc.match_substring_regex(safe, _UNSAFE_BARE), quoted, safe)
    notes = [] if safe.equals(ids) else [_FORMULA_NOTE]
    if pc.any(pc.match_substring_regex(spelled, r'[\s\pZ"#]')).as_py():
        notes.append(_SPACE_NOTE)
    return spelled, notes


def write_edge_list(batches: Iterable[pa.Table], file: BinaryIO) -> None:
    """One edge a line and no header, which is the form that most programs read."""
    for batch in batches:
        lines = pc.binary_join_element_wise(batch["source"], "\t", batch["target"], "\n", "")
        file.write("".join(lines.to_pylist()).encode())
