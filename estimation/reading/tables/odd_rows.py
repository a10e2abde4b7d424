"""Judge the rows of an edge list that are unlike the others."""

import re
from typing import Literal

import numpy as np
import pyarrow as pa

from estimation.base.arrays import BoolArray, IntArray
from estimation.base.errors import InputError
from estimation.reading.files.options import BLANKS, TableOptions
from estimation.reading.files.wording import quoted
from estimation.reading.tables.cells.arrays import equals, matches
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.cells.names import named_ends
from estimation.reading.tables.cells.numbers import NUMBER, has_no_value
from estimation.reading.tables.cells.prose import has_words, is_label, is_prose

RowKind = Literal["edge", "remark", "short", "long"]
_PROBLEMS: dict[RowKind, str] = {
    "short": "does not have the two ends of an edge",
    "long": "has more cells than the other edges, as when an id holds the separator unquoted",
}


def find_edge_rows(
    body: Grid, ids: pa.Array, codes: IntArray, last_end: int, options: TableOptions
) -> tuple[BoolArray, tuple[str, ...]]:
    """Which rows are edges, and notes on the others. `codes` are the rows' ends among `ids`."""
    rows = _Classifier(
        body, ids, codes, max(len(body.header or ()), body.usual_width, last_end + 1)
    )
    if options.odd_edges == "keep":
        note = f"Skipped {body.where(rows.blank)}, where an edge lacks an end."
        return ~rows.blank, (note,) if rows.blank.any() else ()
    top = [body.text(row) for row in range(min(len(body), 40))]
    if sum(text.count(" ") > 4 and is_prose(text) for text in top) > len(top) / 2 and rows.is_wordy:
        raise InputError(f"{body.name} reads as prose, not as an edge list: {quoted(top[0])}.")
    kept = _kept_rows(rows, options)
    first = int(kept.argmax())
    if body.header is None and options.header is None and rows.may_be_header(first):
        raise body.bad_rows(
            [first],
            "may be a header or an edge, since no other line has these nodes. Say which with "
            "--header or --no-header.",
        )
    notes = body.without_remarks(~kept).notes[len(body.notes) :]
    edges = rows.suspect[kept[rows.suspect]]
    if rows.mostly_numbers and len(worded := edges[rows.unusual[codes[:, edges]].any(axis=0)]):
        notes += (f"Kept {body.where(worded)}, though most ids are numbers: {body.quote(worded)}.",)
    return kept, notes


def _kept_rows(rows: "_Classifier", options: TableOptions) -> BoolArray:
    """Which rows are edges. Raises InputError if the others may not be skipped."""
    body, is_strict = rows.body, options.odd_edges is None
    kinds: dict[RowKind, list[int]] = {"edge": [], "remark": [], "short": [], "long": []}
    tolerated = max(12, len(body) // 4)
    for row in rows.suspect.tolist():
        kinds[rows.kind_of(row)].append(row)
        if is_strict and len(kinds["short"]) + len(kinds["long"]) > tolerated:
            break
    skipped = sorted(kinds["remark"] + kinds["short"] + kinds["long"])
    if len(skipped) == len(body) or (is_strict and len(skipped) > tolerated):
        raise InputError(
            f"{body.name} does not read as an edge list: line {body.lines[skipped[0]]} is "
            f"{body.quote(skipped)}, and too few lines have just two ends. "
            "If its columns have an unusual separator, give --separator."
        )
    for kind, problem in _PROBLEMS.items():
        if is_strict and (found := kinds[kind]):
            raise body.bad_rows(found, f"{problem}. Correct that, or {options.ODD_EDGES_REMEDY}.")
    kept = np.ones(len(body), np.bool_)
    kept[skipped] = False
    return kept


class _Classifier:
    """Sorts the suspect rows: those with neither the usual shape nor two nodes of usual rows."""

    def __init__(self, body: Grid, ids: pa.Array, codes: IntArray, width: int) -> None:
        self.body, self.ids, self.codes, self.width = body, ids, codes, width
        self.uses = np.bincount(codes.ravel(), minlength=len(ids))
        self.numeric = matches(ids, r"^-?\d+$")
        self.mostly_numbers = self._share(self.numeric) > 0.5
        coded = self.numeric if self.mostly_numbers else matches(ids, r"\d")
        self.has_codes = self.mostly_numbers or self._share(coded) > 0.8
        self.unusual = self._unusual_ids(coded)
        absent = equals(ids, "")
        if self.mostly_numbers:
            absent |= has_no_value(ids)
        self.blank: BoolArray = absent[codes[0]] | absent[codes[1]]
        numbers = self.numeric[codes].all(axis=0)
        self.alone = (self.uses[codes] == 1).all(axis=0) & ~numbers
        usual = (body.widths <= width) | numbers
        trusted = usual & ~self.blank & ~self.alone & ~self.unusual[codes].any(axis=0)
        self.known = np.bincount(codes[:, trusted].ravel(), minlength=len(ids)) > 0
        self.suspect = np.flatnonzero(~trusted & ~self.known[codes].all(axis=0))
        self.is_wordy = body.separator == BLANKS and not self.mostly_numbers and width > 4
        self.first_trusted = int(trusted.argmax())

    def _share(self, marked: BoolArray) -> float:
        return float(self.uses[marked].sum() / self.uses.sum())

    def _unusual_ids(self, coded: BoolArray) -> BoolArray:
        """Which ids are words among numbers or codes, or phrases among words."""
        if self.mostly_numbers:
            return ~coded
        spaced = matches(self.ids, r"\s")
        return (~coded & self.has_codes) | (spaced & (self._share(spaced) < 0.1))

    def kind_of(self, row: int) -> RowKind:
        cells, text = self.body.row(row, 100), self.body.text(row)
        ends = self.codes[:, row]
        new = [self.ids[end].as_py() for end in ends.tolist() if not self.known[end]]
        words = [cell for cell in new if has_words(cell) or is_label(cell)]
        strangers = len(new) == 2
        if self.blank[row]:
            captioned = " " in text or row < self.first_trusted or is_prose(text)
            titled = row < self.first_trusted and len(cells) == 1 and (strangers or row == 0)
            return "remark" if titled or (strangers and words and captioned) else "short"
        if len(cells) > self.width:
            if is_prose(text) and words:
                return "remark"
            set_apart = self.body.separator == BLANKS or row < self.first_trusted
            if strangers and set_apart and has_words(text):
                return "remark"
            return "edge" if re.match(NUMBER + r"|\{", cells[self.width]) else "long"
        if not words or self.uses[ends[~self.known[ends]]].min() > self._copies(row):
            return "edge"
        return "remark" if self._is_remark(row, words, strangers) else "edge"

    def _is_remark(self, row: int, words: list[str], strangers: bool) -> bool:
        """Whether a row of the table's shape is a remark. Its words alone are not enough."""
        cells, text = self.body.row(row, 100), self.body.text(row)
        unusual = self.unusual[self.codes[:, row]]
        is_title = self.body.header is None and row < self.first_trusted
        is_footer, by_blanks = row >= len(self.body) - 2, self.body.separator == BLANKS
        labels = [word for word in words if is_label(word)]
        if labels and unusual.any() and self.has_codes:
            return True
        if labels and self.alone[row]:
            # Such as `Total 5` or `Source: survey`, where `Page Brin` is an edge.
            if any(re.match(NUMBER, cell) or not cell[-1].isalnum() for cell in cells[:2] if cell):
                return True
            if by_blanks and (is_title or (is_footer and len(labels) == 2)):
                return True
        if not strangers or self.uses[self.codes[:, row]].max() > self._copies(row):
            return False
        if by_blanks or is_title:
            return bool(unusual.all() or (unusual.any() and (is_prose(text) or is_title)))
        is_heading = named_ends(cells) is not None or self._copies(row) > 1
        in_place = self.has_codes or is_footer
        return bool(unusual.any() and in_place and (is_heading or is_prose(text)))

    def _copies(self, row: int) -> int:
        """How often this very row comes, as a page's heading does."""
        if self.alone[row]:
            return 1
        others = self.codes[:, self.suspect[:10_000]]
        return max(1, int((others == self.codes[:, [row]]).all(axis=0).sum()))

    def may_be_header(self, row: int) -> bool:
        cells = self.body.row(row, 100)
        if not self.alone[row] or any(re.match(NUMBER, cell) for cell in cells):
            return False
        # Among codes such as `n12`, or single letters, one more of the kind is no header.
        others = self.ids.filter(self.known) if self.known.any() else self.ids
        if all(len(cell) == 1 for cell in cells[:2]) and not matches(others, "^.$").any():
            return True
        return all(map(has_words, cells[:2])) or (
            all(re.match(r"\D{3}", cell) for cell in cells[:2])
            and not matches(others, "^" + re.escape(cells[0][:2])).any()
            and cells[0][:3] == cells[1][:3]
        )
