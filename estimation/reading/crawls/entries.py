"""What every layout of another program's crawl is read into."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa

from estimation.base.arrays import FloatArray, IntArray
from estimation.reading.files.wording import listed, numbered
from estimation.reading.tables.cells.grid import FileRows, Selection


@dataclass(frozen=True, eq=False, kw_only=True)
class Entries(FileRows):
    """One entry per fetch or step that the file records, in order, and not yet checked."""

    form: str
    """How the file was read, in words."""
    ids: pa.Array
    degrees: FloatArray | None = None
    """As stated, NaN where blank or not a number. None if only the lists tell."""
    lists: pa.Array | None = None
    walkers: IntArray | None = None
    counts: FloatArray | None = None
    """How often a walk sampled each node, where the order of its steps is lost."""
    details: dict[str, pa.Array] = field(default_factory=dict)
    """Those of the columns `status`, `parent`, `depth` and `recruiter` that the file has."""
    attributes: dict[str, pa.Array] = field(default_factory=dict)
    directed: bool = False
    warnings: tuple[str, ...] = ()

    def where(self, rows: Selection) -> str:
        if self.unit == "file":
            return f"the file of {listed(np.array(self.ids.to_pylist())[rows], limit=8)}"
        return numbered(np.sort(self.lines[rows]), self.unit)

    def take(self, rows: IntArray) -> Self:
        return replace(
            self,
            lines=self.lines[rows],
            ids=self.ids.take(rows),
            degrees=None if self.degrees is None else self.degrees[rows],
            lists=None if self.lists is None else self.lists.take(rows),
            walkers=None if self.walkers is None else self.walkers[rows],
            counts=None if self.counts is None else self.counts[rows],
            details={name: column.take(rows) for name, column in self.details.items()},
            attributes={name: column.take(rows) for name, column in self.attributes.items()},
        )

    def warning(self, *warnings: str) -> Self:
        return replace(self, warnings=self.warnings + warnings)
