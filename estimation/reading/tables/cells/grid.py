"""Rows of text cells, of any lengths, before anyone has said what they mean."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray, ranges
from estimation.base.errors import InputError
from estimation.reading.files.wording import numbered, quoted
from estimation.reading.tables.cells.arrays import list_array, offsets_of, to_mask

Selection = slice | BoolArray | IntArray | list[int]

KEEP_THEM = "If that is data, give --odd-lines keep."


@dataclass(frozen=True, eq=False, kw_only=True)
class FileRows:
    """Rows that know their places in a file, with notes on how they were read."""

    name: str
    """Of the file, for messages."""
    lines: IntArray
    """Where each row begins in the file, from 1."""
    unit: str = "line"
    """What `lines` count."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def where(self, rows: Selection) -> str:
        """The places of these rows in words, such as `lines 4, 9`."""
        return numbered(self.lines[rows], self.unit)

    def error(self, rows: Selection, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.where(rows)}: {problem}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(FileRows):
    """Row `r` is `cells[starts[r]:starts[r] + widths[r]]`. No row is blank or ends in a blank."""

    cells: pa.Array
    starts: IntArray
    widths: IntArray
    separator: str
    """Empty for a workbook."""
    comments: tuple[str, ...] = ()
    """The comment lines above the first row."""
    odd_lines: str | None = None
    """The user's word on rows that look like remarks: `skip` or `keep`."""
    header: list[str] | None = None
    """The names that `split_header` found above the rows. A column without one has an empty one."""
    header_line: int | None = None
    """None also where the header is a comment."""

    @classmethod
    def from_rows(cls, rows: pa.Array, lines: IntArray, *, name: str, **details: Any) -> Self:
        """Build from lists of trimmed cells, dropping the empty margins of a spreadsheet."""
        cells, offsets = rows.values, rows.offsets.to_numpy()
        starts, widths = offsets[:-1], np.diff(offsets)
        filled = to_mask(pc.not_equal(cells, ""))
        if not filled.any():
            raise InputError(f"{name} holds no data, only comments or blank rows.")
        if not (filled.all() and widths.all()):
            places = np.flatnonzero(filled)
            bounds = np.searchsorted(places, offsets)
            kept = np.diff(bounds) > 0
            first, last = places[bounds[:-1][kept]], places[bounds[1:][kept] - 1]
            starts = starts[kept] + (first - starts[kept]).min()
            widths, lines = last + 1 - starts, lines[kept]
        return cls(name=name, cells=cells, starts=starts, widths=widths, lines=lines, **details)

    @cached_property
    def usual_width(self) -> int:
        """The commonest width; among equals, the widest."""
        counts = np.bincount(self.widths, minlength=1)
        return len(counts) - 1 - int(counts[::-1].argmax())

    @property
    def is_ragged(self) -> bool:
        """Whether the rows come in three or more widths, as lists do."""
        return len(np.unique(self.widths)) > 2

    def row(self, index: int, limit: int = 10_000) -> list[str]:
        cells = self.cells.slice(int(self.starts[index]), min(int(self.widths[index]), limit))
        return list(cells.to_pylist())

    def text(self, index: int) -> str:
        """The beginning of a row, much as it was written."""
        return (self.separator.strip() or " ").join(self.row(index, 100))

    def quote(self, rows: Selection) -> str:
        """The first of these rows in quotes, for a message."""
        return quoted(self.select(rows).text(0))

    def bad_rows(self, rows: Selection, problem: str) -> InputError:
        """An error that names these rows, and says what is wrong with the first."""
        return self.error(rows, f"{self.quote(rows)} {problem}")

    def ends(self) -> pa.Array:
        """The first cells of all rows, then the second cells."""
        return pa.concat_arrays([self.column(0), self.column(1)])

    def column(self, index: int) -> pa.Array:
        """One cell of each row, empty where the row is too short."""
        short = self.widths <= index
        if not short.any():
            return self.cells.take(self.starts + index)
        return self.cells.take(pa.array(self.starts + index, mask=short)).fill_null("")

    def tails(self, first: int) -> pa.Array:
        """For each row, the list of its cells from this column on."""
        lengths = np.maximum(self.widths - first, 0)
        cells = self.cells.take(ranges(self.starts + first, lengths))
        return list_array(offsets_of(lengths), cells)

    def select(self, rows: Selection) -> Self:
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def without_remarks(self, remarks: BoolArray) -> Self:
        if not remarks.any() or self.odd_lines == "keep":
            return self
        note = f"Skipped {self.where(remarks)} as not data: {self.quote(remarks)}. {KEEP_THEM}"
        return self.select(~remarks).noting(note)
