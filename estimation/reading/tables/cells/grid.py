"""Rows of text cells, of any lengths, before anyone has said what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, IntArray, ranges
from estimation.base.errors import InputError
from estimation.reading.files.wording import numbered, quoted
from estimation.reading.tables.cells.arrays import flags, list_array, offsets_of

KEEP_THEM = "If that is data, give --odd-lines keep."


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """Row `r` is `cells[starts[r]:starts[r] + widths[r]]`. No row is blank or ends in a blank."""

    name: str
    cells: pa.Array
    starts: IntArray
    widths: IntArray
    lines: IntArray
    """Where each row begins in the file, from 1."""
    separator: str
    """Empty for a workbook."""
    comments: tuple[str, ...] = ()
    """The comment lines above the first row."""
    odd_lines: str | None = None
    """The user's word on rows that look like remarks: `skip` or `keep`."""
    notes: tuple[str, ...] = ()

    @classmethod
    def from_rows(cls, rows: pa.Array, lines: IntArray, *, name: str, **details: Any) -> Self:
        """Build from lists of trimmed cells, dropping the empty margins of a spreadsheet."""
        cells, offsets = rows.values, rows.offsets.to_numpy()
        starts, widths = offsets[:-1], np.diff(offsets)
        filled = flags(pc.not_equal(cells, ""))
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

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def usual_width(self) -> int:
        """The commonest width; among equals, the widest."""
        counts = np.bincount(self.widths, minlength=1)
        return len(counts) - 1 - int(counts[::-1].argmax())

    def row(self, index: int, limit: int = 10_000) -> list[str]:
        cells = self.cells.slice(int(self.starts[index]), min(int(self.widths[index]), limit))
        return list(cells.to_pylist())

    def text(self, index: int) -> str:
        """The beginning of a row, much as it was written."""
        return (self.separator.strip() or " ").join(self.row(index, 100))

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

    def select(self, rows: slice | BoolArray | IntArray | Sequence[int]) -> Self:
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=self.notes + notes)

    def without_remarks(self, remarks: BoolArray) -> Self:
        if not remarks.any() or self.odd_lines == "keep":
            return self
        example = quoted(self.text(int(remarks.argmax())))
        return self.select(~remarks).noting(
            f"Skipped {numbered(self.lines[remarks])} as not data: {example}. {KEEP_THEM}"
        )
