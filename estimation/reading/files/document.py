"""Open a user's file: unpack it, tell what kind it is, and decode it if it is text."""

import os
import re
from dataclasses import dataclass
from typing import Literal

from estimation.base.errors import InputError
from estimation.reading.files import limits
from estimation.reading.files.decoding import decode
from estimation.reading.files.options import FilePath, TextOptions
from estimation.reading.files.unpacking import bare_name, read_bytes, unpack

Kind = Literal["text", "json", "xml", "parquet", "arrow", "workbook"]

_BINARY: dict[bytes, Kind] = {b"PAR1\x15": "parquet", b"ARROW1\0": "arrow", b"PK\3\4": "workbook"}
_XML = re.compile(rb"\s*<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|html)\b)", re.IGNORECASE)
_JSON = re.compile(
    rb"""(?:\s++|(?://|# ).*+)*+(?:\{\s*(?:["'}]|-?\d+:)|\[\s*[\[{(\]]|defaultdict\(<)"""
)
# As a script or a web page holds its data: `var graph = {...};`
_ASSIGNMENT = re.compile(rb"(\s*+)(?:(?:export|var|let|const) +)*[A-Za-z_][\w.]* *= *")
# A bracket may also begin an id or a title, so a list of plain values must fill its lines.
_PLAIN_LIST = re.compile(
    rb"""\s*(?:\[\s*["'\d-](?:[^\[\]]++|\[[^\[\]]*+\])*+\]|\((?:'[^'\n]*'|\d+), [^()\n]*+\))"""
    rb",?[ \t]*(?:\n\s*[\[(]|\s*\Z)"
)
_IN_GEPHI = "Open it in Gephi, and export it as GEXF."
_IN_R = "Load it in R, and save the table with write.csv, or a graph with igraph::write_graph."
_AS_CSV = "Export the table as CSV."
_TOP = rb"(?i)(?:\xef\xbb\xbf)?(?:\s++|(?:#|//|%).*+|/\*(?s:.*?)\*/)*+"
# Formats that are not read, by how they begin: what each is, and how to convert it.
_FOREIGN = {
    rb"SQLite format 3\0": (
        "an SQLite database",
        'Export a table: sqlite3 -header -csv FILE "SELECT * FROM the_table" > table.csv',
    ),
    rb"(?s).{8}DUCK\x40?\0": ("a DuckDB database", "Export a table: COPY the_table TO 'table.csv'"),
    rb"\x80[\x02-\x05]|\([dl]p\d\n|ccopy_reg\n": (
        "a Python pickle, and loading one can run any code",
        "If you trust it, load it in Python and save it with json.dump or networkx.write_graphml.",
    ),
    rb"\x93NUMPY": ("a NumPy array", "Save its edges with numpy.savetxt."),
    rb"X\n\0\0\0[\x02\x03]|RD[XA][23]\n|structure\(list\(": ("a saved R object", _IN_R),
    rb"\x89HDF\r\n|MATLAB \d\.\d MAT": ("an HDF5 or MATLAB file", _AS_CSV),
    rb"<stata_dta>|\$FL[23]@": ("a Stata or SPSS file", _AS_CSV),
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Excel file", "Save it as xlsx or CSV."),
    rb"%PDF-\d": ("a PDF", "Find the data as text or as a workbook."),
    rb"version https://git-lfs": ("a Git LFS pointer, not the data", "Run `git lfs pull`."),
    rb">>(graph|sparse|digraph)6<<": ("in graph6 or sparse6", "Save it as an edge list."),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7z or RAR archive", "Unpack it first."),
    rb"(Weighted)?AdjacencyGraph\s+\d+\s": ("in Ligra's format", "Save it as an edge list."),
    _TOP + rb"LEDA\.GRAPH\s": ("in LEDA's format", "Save it as an edge list."),
    _TOP + rb'\(tlp\s+"': ("in Tulip's format", _IN_GEPHI),
    _TOP + rb"\*(node|tie) (data|properties)\s": ("in NetDraw's VNA format", _IN_GEPHI),
    _TOP + rb'(strict\s+)?(di)?graph\s*+("[^"\n]*"|\w+)?\s*\{': (
        "in Graphviz's DOT language",
        "Convert it: gv2gml FILE > graph.gml",
    ),
    rb"(?:--.*+\n|\s++|/\*.*+\n)*+(CREATE TABLE|INSERT INTO|DROP TABLE|PRAGMA \w+=)": (
        "a dump in SQL",
        f"Load it into its database. {_AS_CSV}",
    ),
}
_PROBED_BYTES = 8192


class EmptyFileError(InputError):
    """In a folder of lists, this is a node with no neighbours."""


@dataclass(frozen=True, eq=False)
class Document:
    name: str
    """As the user wrote it, for messages."""
    file_name: str
    """Of the innermost file, in lower case, for hints about its format."""
    kind: Kind
    data: bytes
    """Text is UTF-8 with `\\n` after each line. Skipped lines are left in it, emptied."""
    notes: tuple[str, ...] = ()
    is_member: bool = False
    """Whether it came out of an archive."""


def open_document(path: FilePath, options: TextOptions) -> Document:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    name = os.fspath(path)
    if re.match(r"\w\w+://", name):
        raise InputError(f"{name} is a URL. Download the file, and give its path.")
    data, inner = unpack(read_bytes(name, limits.MAX_BYTES), name, options)
    file_name = bare_name(inner or name)
    notes: tuple[str, ...] = (f"Read {inner} from the archive.",) if inner else ()
    for magic, kind in _BINARY.items():
        if data.startswith(magic):
            return Document(name, file_name, kind, data, notes)
    _refuse_foreign(data, name)
    data, decoded = decode(data, name, options.encoding)
    if len(data) > limits.MAX_BYTES:
        raise limits.too_large(name, limits.MAX_BYTES)
    if options.skip_lines:
        *skipped, rest = data.split(b"\n", min(options.skip_lines, len(data)))
        data = b"\n" * len(skipped) + rest if len(skipped) == options.skip_lines else b""
    if not data or data.isspace():
        raise EmptyFileError(
            f"{name} is empty{' after --skip-lines' if options.skip_lines else ''}."
        )
    if (assigned := _ASSIGNMENT.match(data)) and _JSON.match(data, assigned.end()):
        data = assigned[1] + data[assigned.end() :].rstrip(b"; \n")
    is_json = _JSON.match(data) or _PLAIN_LIST.match(data)
    found: Kind = "xml" if _XML.match(data) else "json" if is_json else "text"
    if found == "text":
        _check_line_lengths(data, name)
    return Document(name, file_name, found, data, notes + decoded, inner is not None)


def _check_line_lengths(data: bytes, name: str) -> None:
    start, limit = 0, limits.MAX_LINE_BYTES
    while len(data) - start > limit:
        end = data.rfind(b"\n", start, start + limit + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line}: longer than the limit of {limit / 1e6:,.0f} MB for a line. "
                "Has the file lost its line ends?"
            )
        start = end + 1


def _refuse_foreign(data: bytes, name: str) -> None:
    for beginning, (kind, remedy) in _FOREIGN.items():
        if re.match(beginning, data[:_PROBED_BYTES]):
            raise InputError(f"{name} is {kind}. That is not read. {remedy}")
