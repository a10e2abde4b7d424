"""An attribute as estimates take it: a number or a category for each row."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from estimation.base.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Numbers:
    present: BoolArray
    values: FloatArray
    """0 where no value is present."""

    def of_rows(self, rows: slice) -> "Numbers":
        return Numbers(self.present[rows], self.values[rows])


@dataclass(frozen=True, eq=False)
class Categories:
    present: BoolArray
    codes: IntArray
    labels: pa.Array

    def of_rows(self, rows: slice) -> "Categories":
        return Categories(self.present[rows], self.codes[rows], self.labels)

    def largest(self, weights: FloatArray, most: int) -> tuple[list[str], IntArray]:
        """The heaviest labels, and each row's place among them. Other rows get the next place."""
        masses = np.bincount(self.codes, weights * self.present, len(self.labels))
        kept = np.argsort(-masses, kind="stable")[: min(most, np.count_nonzero(masses > 0))]
        places = np.full(len(masses), len(kept))
        places[kept] = np.arange(len(kept))
        codes = np.where(self.present, places[self.codes], len(kept))
        return self.labels.take(kept).to_pylist(), codes


Variable = Numbers | Categories
Variables = dict[str, Variable]
