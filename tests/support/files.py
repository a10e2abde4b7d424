"""Write graphs and crawls as other programs and people save them."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from dataclasses import dataclass

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import strategies as st


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(**members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


PACKINGS = {
    "plain": bytes,
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped(content=data),
    "tar": lambda data: tarred(content=data),
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def save(folder, content, name="file"):
    """The default name has no suffix, so only the content can tell the format."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@dataclass(frozen=True)
class Saving:
    """One of the ways in which the same text reaches a disk."""

    encoding: str
    line_end: str
    packing: str

    def bytes(self, text):
        return PACKINGS[self.packing](text.replace("\n", self.line_end).encode(self.encoding))


savings = st.builds(
    Saving,
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(list(PACKINGS)),
)


@dataclass(frozen=True)
class Habits:
    """One of the ways in which people lay the same table out."""

    separator: str = ","
    quote_all: bool = False
    padded: bool = False
    blank_rows: bool = False
    title: str | None = None
    index: bool = False
    floats: bool = False
    upper_case: bool = False

    def text(self, header, rows):
        header = [name.upper() if self.upper_case else name for name in header]
        rows = [[self._cell(value) for value in row] for row in rows]
        if self.index:
            header, rows = ["", *header], [[str(i), *row] for i, row in enumerate(rows)]
        lines = [self._line(row) for row in [header, *rows]]
        if self.blank_rows:
            lines[2:2] = ["", self.separator * (len(header) - 1)]
        return "\n".join([self.title, "", *lines] if self.title else lines) + "\n"

    def _cell(self, value):
        if isinstance(value, str):
            return value
        text = str(float(value) if self.floats else value)
        return text.replace(".", ",") if self.separator == ";" else text

    def _line(self, row):
        cells = [self._quoted(cell) for cell in row]
        return self.separator.join(f" {cell} " if self.padded else cell for cell in cells)

    def _quoted(self, cell):
        needed = self.quote_all or self.separator in cell or '"' in cell or "\n" in cell
        return '"' + cell.replace('"', '""') + '"' if needed else cell


habits = st.builds(
    Habits,
    separator=st.sampled_from(",;\t|"),
    quote_all=st.booleans(),
    padded=st.booleans(),
    blank_rows=st.booleans(),
    title=st.sampled_from([None, "Friendships", "Table 1: the crawl of May, 2019", "# by hand"]),
    index=st.booleans(),
    floats=st.booleans(),
    upper_case=st.booleans(),
)


def delimited(header, rows, separator=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows([header, *rows] if header else rows)
    return buffer.getvalue()


def spaced(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def json_lines(header, rows):
    return "".join(json.dumps(dict(zip(header, row, strict=True))) + "\n" for row in rows)


def arrow(header, rows):
    return pa.table(list(map(list, zip(*rows, strict=True))), names=list(header))


def parquet(header, rows):
    buffer = io.BytesIO()
    pq.write_table(arrow(header, rows), buffer)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


def edge_set(graph):
    ids = graph.ids.to_pylist()
    return {
        frozenset((ids[node], ids[other]))
        for node in range(graph.num_nodes)
        for other in graph.targets[graph.offsets[node] : graph.offsets[node + 1]]
    }


def pairs(text):
    """`a-b b-c` as a set of edges."""
    return {frozenset(pair.split("-")) for pair in text.split()}


def lists_of(sample):
    return [row for batch in sample.neighbor_lists.batches() for row in batch.to_pylist()]
