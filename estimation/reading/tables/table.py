"""Named columns, whether they came from text, a typed file or a data frame."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, FloatArray
from estimation.base.errors import InputError
from estimation.reading.files.limits import check_shape
from estimation.reading.files.options import Column
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import numbers
from estimation.reading.tables.cells.arrays import counts_up, matches, to_mask
from estimation.reading.tables.cells.grid import FileRows
from estimation.reading.tables.cells.ids import as_ids, undo_floats
from estimation.reading.tables.cells.names import name_key

_INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|index|level_0|\.\.\.1")
_TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso"), False),
}
_CODE = r"^[-+]?0\d+$|^-?\d{16,}$"
_MOSTLY = 0.8
_MOST_CATEGORIES = 100


def find_column(names: Sequence[str], choice: Column, flag: str, file: str) -> int:
    """The place of the column that the user chose, by its name or its number."""
    text = str(choice)
    found = [] if isinstance(choice, int) else [i for i, name in enumerate(names) if name == text]
    if not found and re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= len(names):
        return int(text) - 1
    key = name_key(text)
    found = found or [index for index, name in enumerate(names) if key and name_key(name) == key]
    if len(found) == 1:
        return found[0]
    known = f" It has {listed(names)}." if any(names) else ""
    raise InputError(
        f"{flag}: {file} has {'more than one' if found else 'no'} column {quoted(choice)}.{known} "
        f"Give a name, or a number from 1 to {len(names)}."
    )


def is_index_name(name: str) -> bool:
    """Whether pandas or R made this column to number the rows."""
    return _INDEX_NAME.fullmatch(name) is not None


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(FileRows):
    names: list[str]
    columns: list[pa.Array]
    """Of a text file, all are text, and an empty cell is an empty text."""
    separator: str = ""
    decimal: str | None = None
    """As the user gave it."""
    categories: Collection[str] = ()
    """The names of columns that are declared to be categories, even if they hold numbers."""

    def __post_init__(self) -> None:
        check_shape(self.name, len(self), len(self.names))

    @cached_property
    def keys(self) -> list[str]:
        """The names without case, spaces or signs."""
        return list(map(name_key, self.names))

    def select(self, kept: BoolArray) -> Self:
        rows = np.flatnonzero(kept)
        return replace(self, columns=[c.take(rows) for c in self.columns], lines=self.lines[rows])

    def find(self, choice: Column | None, flag: str, usual: Sequence[str]) -> int | None:
        """The place of the chosen column, or else of the one with the first of the usual names."""
        if choice is not None:
            return find_column(self.names, choice, flag, self.name)
        found = next((key for key in usual if key in self.keys), None)
        if found is None:
            return None
        places = [index for index, key in enumerate(self.keys) if key == found]
        if any(not self.columns[index].equals(self.columns[places[0]]) for index in places):
            raise InputError(
                f"{self.name} has several columns named {quoted(self.names[places[0]])}. "
                + (f"Choose one by its number with {flag}." if flag else "Rename one.")
            )
        return places[0]

    def texts(self, index: int) -> pa.Array:
        return as_ids(self.columns[index], self.name)

    def ids(self, index: int) -> pa.Array:
        """A column as ids, with `3.0` read as `3`."""
        return undo_floats(self.texts(index), self.name)

    def is_plain(self, index: int) -> bool:
        """Whether a column holds single values, and not lists or objects."""
        return not pa.types.is_nested(self.columns[index].type)

    def text_or_integer_columns(self) -> list[int]:
        kinds = enumerate(column.type for column in self.columns)
        return [index for index, kind in kinds if kind == pa.string() or pa.types.is_integer(kind)]

    def is_counter(self, index: int) -> bool:
        """Whether a column only numbers the rows."""
        return counts_up(self.texts(index)[:200])

    def numbers(self, index: int) -> FloatArray:
        """A column's values, NaN where a cell is no number."""
        column = self.columns[index]
        if _is_number(column.type):
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return np.where(np.isfinite(values), values, np.nan)
        if column.type != pa.string():
            return np.full(len(column), np.nan)
        texts = numbers.normalize(column.fill_null(""))
        return numbers.to_floats(texts, self._decimal_mark(texts, index))

    def counts(self, index: int) -> FloatArray:
        """Like `numbers`, for a column of whole numbers, where `1,234` is no fraction."""
        column = self.columns[index]
        if column.type == pa.string() and self.decimal is None:
            texts = numbers.normalize(column.fill_null(""))
            grouped = matches(texts, r"^[1-9]\d{0,2},\d{3}$") & ~matches(texts, ",000$")
            if self.separator in (",", "\t", " ") and grouped.any():
                return numbers.to_floats(texts, numbers.shown_decimal_mark([texts]) or ".")
            # Fractions would have as many decimals in every row, or some with fewer.
            plain, either = matches(texts, r"^\d{1,3}$"), matches(texts, numbers.EITHER_WAY)
            all_fit = (plain | either | numbers.has_no_value(texts)).all()
            if all_fit and plain.any() and either.any():
                return numbers.to_floats(pc.replace_substring_regex(texts, "[.,]", ""), ".")
        return self.numbers(index)

    def attributes(self, used: Collection[int | None]) -> tuple[dict[str, pa.Array], list[str]]:
        """The other columns as numbers, truth values or text, and notes on them."""
        found: dict[str, pa.Array] = {}
        notes: list[str] = []
        for index, name in enumerate(self.names):
            if index in used or is_index_name(name):
                continue
            column = self._typed(index, notes)
            if column is not None and column.null_count < len(column):
                found[name if name not in found else f"{name} ({index + 1})"] = column
        return found, notes

    def _typed(self, index: int, notes: list[str]) -> pa.Array | None:
        """A column as an attribute, or None if it cannot be one. Adds to `notes`."""
        column, name = self.columns[index], quoted(self.names[index])
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            notes.append(f"Left out the column {name}: it holds neither numbers nor text.")
            return None
        if column.type == pa.bool_():
            return column
        if self.names[index] in self.categories:
            return column.cast(pa.string())
        if pa.types.is_integer(column.type) and (pc.max(column).as_py() or 0) < 2**63:
            return column.cast(pa.int64())
        if _is_number(column.type) and not pa.types.is_integer(column.type):
            return _narrowest(self.numbers(index))
        return self._parsed(index, notes)

    def _parsed(self, index: int, notes: list[str]) -> pa.Array:
        """A column's text as truth values or numbers if it all reads so, and otherwise as text."""
        texts, name = self.columns[index].cast(pa.string()).fill_null(""), quoted(self.names[index])
        absent = numbers.has_no_value(texts)
        truths = pc.index_in(pc.utf8_lower(texts), pa.array(_TRUTHS))
        if (to_mask(truths.is_valid()) | absent).all():
            return pa.array(_TRUTHS.values()).take(truths)
        numeric = matches(numbers.normalize(texts), numbers.NUMBER)
        # A leading zero marks a code, and so do more digits than a float keeps.
        if numeric.sum() >= _MOSTLY * (~absent).sum() and not matches(texts, _CODE).any():
            values = self.numbers(index)
            odd = np.isnan(values) & ~absent & ~matches(texts, r"(?i)^[-+]?inf(inity)?$")
            if not odd.any():
                return _narrowest(values)
            if odd.sum() <= (1 - _MOSTLY) * (~absent).sum():
                notes.append(
                    f"Read the column {name} as text, since {quoted(texts.filter(odd)[0])} is no "
                    f"number ({self.where(odd)}). Empty such cells to have it read as numbers."
                )
        texts = pc.utf8_normalize(texts, "NFC")
        if (twins := _spelled_alike(texts)) is not None:
            notes.append(f"The column {name} has {listed(twins)}, which count as different values.")
        # In a column of text, NA may be Namibia.
        return pc.if_else(pc.equal(texts, ""), None, texts)

    def _decimal_mark(self, texts: pa.Array, index: int) -> str:
        if self.decimal is not None:
            return self.decimal
        if not matches(texts, "[.,]").any():
            return "."
        if mark := numbers.shown_decimal_mark([texts]) or self._shown_decimal_mark:
            return mark
        ambiguous = matches(texts, numbers.EITHER_WAY)
        if not ambiguous.any():
            return "."
        row = int(ambiguous.argmax())
        example = texts[row].as_py()
        # Where commas part the columns, a quoted 1,234 among whole numbers is a thousand.
        if "," in example and self.separator == "," and matches(texts, r"^\d+$").any():
            return "."
        if "." in example and self.separator != ";":
            return "."
        raise self.error(
            [row],
            f"{quoted(example)} in the column {quoted(self.names[index])} may be a fraction or a "
            "count of thousands. Name the decimal mark with --decimal . or --decimal ,",
        )

    @cached_property
    def _shown_decimal_mark(self) -> str | None:
        # Outside a text file each column may have come from somewhere else.
        texts = [column.fill_null("") for column in self.columns if column.type == pa.string()]
        return numbers.shown_decimal_mark(texts) if self.separator else None


def _is_number(kind: pa.DataType) -> bool:
    return any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    )


def _spelled_alike(texts: pa.Array) -> tuple[str, str] | None:
    """Two categories that differ only in case or signs."""
    values = texts.unique()
    seen: dict[str, str] = {}
    for value in values.to_pylist() if len(values) <= _MOST_CATEGORIES else ():
        if (key := name_key(value)).isalpha() and seen.setdefault(key, value) != value:
            return seen[key], value
    return None


def _narrowest(values: FloatArray) -> pa.Array:
    absent = np.isnan(values)
    values = np.where(absent, 0, values)
    whole = (values == np.floor(values)).all() and (np.abs(values) < 2**53).all()
    return pa.array(values.astype(np.int64) if whole else values, mask=absent)
