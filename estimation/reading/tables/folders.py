"""A folder with one file for each node: its name is the node, and it holds the node's list."""

import csv
import os
import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from estimation.base.arrays import BoolArray
from estimation.base.display import counted
from estimation.base.errors import InputError
from estimation.reading.files import limits
from estimation.reading.files.document import EmptyFileError, open_document
from estimation.reading.files.options import FilePath, TextOptions
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import counts_up, is_in, matches
from estimation.reading.tables.frames import read_parts
from estimation.reading.tables.json_tables import records_by_id
from estimation.reading.tables.list_columns import (
    NodeLists,
    find_lists,
    find_unnamed_lists,
    node_lists,
)
from estimation.reading.tables.lists import are_mutual, named_share
from estimation.reading.tables.records import json_values, table_of_records
from estimation.reading.tables.table import Table

_SUFFIX = re.compile(r"(?i)\.(txt|csv|tsv|json|jsonl|ndjson|dat|list)(\.(gz|bz2|xz|zst))?$")
_NOT_DATA = re.compile(r"(?i)^(readme|licen[cs]e)(\.\w+)?$|\.(py|ipynb|md|log|sh|r)$")


def is_folder(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and os.path.isdir(os.path.expanduser(path))


def read_folder(path: FilePath, options: TextOptions) -> Table:
    """Parquet parts as one table, or else a table with a row for each file."""
    folder, name = Path(os.path.expanduser(path)), os.fspath(path)
    inner = replace(options, member=None)
    if options.member is None and (parts := sorted(folder.glob("[!._]*.parquet"))):
        return read_parts([open_document(part, inner) for part in parts], name)
    files, notes = _files(folder, name, options.member)
    contents, size = [], 0
    for file in files:
        content, length = _content(folder / file, inner)
        if (size := size + length) > limits.MAX_BYTES:
            raise limits.too_large(name, limits.MAX_BYTES)
        contents.append(content)
    texts = [content for content in contents if isinstance(content, tuple) and content]
    if len(texts) > 2 and all(lines[0] == str(len(lines) - 1) for lines in texts):
        contents = [it[1:] if isinstance(it, tuple) else it for it in contents]
        notes += ("Skipped the first line of each file, which counts the others.",)
    plain = [_SUFFIX.sub("", file) for file in files]
    for ids in _possible_ids(plain):
        table = table_of_records(_records(ids, contents), name)
        if found := _fitting_lists(table, is_numbered=ids != plain and _are_serial_numbers(ids)):
            stray = _strays(found.ids, found.lists)
            if stray.any():
                notes += (f"Skipped {listed(np.array(files)[stray])}, which no list names.",)
            note = (
                f"Read {counted(int((~stray).sum()), 'file')} in the order of their names, each as "
                f"one node's list: {quoted(files[0])} is {quoted(found.ids[0])}."
            )
            return replace(table.select(~stray), unit="file", notes=(note, *notes))
    raise InputError(
        f"{name} is no dump, and no folder of one list for each node: the names of its files, such "
        f"as {listed(files[:3])}, are not the ids in them. If only some files are such lists, "
        "choose them as in --member '*_friends.txt'. If they are parts of a table, join them. "
        "If one file holds it all, name that."
    )


def _are_serial_numbers(ids: list[str]) -> bool:
    are_numbers = all(node.isdecimal() and len(node) < 9 for node in ids)
    return are_numbers and counts_up(list(map(str, sorted(map(int, ids)))))


def _fitting_lists(table: Table, *, is_numbered: bool) -> NodeLists | None:
    """The table's lists, if they name the ids that were taken from the names of the files."""
    named, unnamed = find_lists(table), find_unnamed_lists(table)
    if (column := unnamed if named is None else named) is None:
        return None
    found = node_lists(table, 0, column)
    # Files that are only numbered, as `part-1` is, have the names of nodes by chance.
    if is_numbered and found.id_column == 0 and not are_mutual(found.ids, found.lists):
        return None
    return found if named_share(found.ids, found.lists) > 0.2 else None


def _files(folder: Path, name: str, pattern: str | None) -> tuple[list[str], tuple[str, ...]]:
    """The files that match, or else those of the commonest kind, and a note on the others."""
    for glob in [pattern] if pattern else ["*", "*/*"]:
        try:
            found = sorted(
                f.relative_to(folder).as_posix() for f in folder.glob(glob) if f.is_file()
            )
        except (ValueError, NotImplementedError, OSError) as error:
            raise InputError(f"Cannot list {quoted(glob)} in {name}: {error}.") from None
        found = [file for file in found if not re.search(r"(^|/)(\.|__MACOSX/)", file)]
        kinds = {f: f[len(_SUFFIX.sub("", f)) :] for f in found if not _NOT_DATA.search(f)}
        if len(kinds) > 1:
            usual = Counter(kinds.values()).most_common(1)[0][0]
            files = [file for file, kind in kinds.items() if pattern or kind == usual]
            others = sorted(set(found) - set(files))
            note = f"Skipped {listed(others, limit=5)}. To choose the files, give --member."
            return files, (note,) * bool(others)
    raise InputError(
        f"{name} is a folder with no dump, no Parquet parts and no lists of nodes in it"
        f"{f' that match {quoted(pattern)}' * bool(pattern)}. Name one file, or the folder that "
        "a crawl wrote."
    )


def _possible_ids(stems: list[str]) -> list[list[str]]:
    """The names as they are; then without the words that all have, as in `friends_17`."""
    before = re.sub(r"[^_\-./ ]*$", "", _shared_start(stems))
    after = re.sub(r"^[^_\-./ ]*", "", _shared_start([stem[::-1] for stem in stems])[::-1])
    trimmed = [
        [stem.removeprefix(start).removesuffix(end) for stem in stems]
        for start, end in dict.fromkeys([("", ""), ("", after), (before, ""), (before, after)])
    ]
    trimmed.append([re.sub(r"^\D+|\D+$", "", stem) for stem in stems])
    return [ids for ids in trimmed if len(set(ids)) == len(ids)]


def _shared_start(texts: list[str]) -> str:
    pairs = zip(min(texts), max(texts), strict=False)
    return "".join(first for first, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _content(path: Path, options: TextOptions) -> tuple[Any, int]:
    """What JSON holds, or else the lines of text; and the size."""
    try:
        document = open_document(path, options)
    except EmptyFileError:
        return [], 0
    if document.kind == "json":
        values, _ = json_values(document)
        is_one_item = isinstance(values[0], dict) and path.suffix in (".jsonl", ".ndjson")
        is_one_item = is_one_item and "[" not in document.data.decode()
        return values if values[1:] or is_one_item else values[0], len(document.data)
    if document.kind != "text":
        raise InputError(f"{path} is neither text nor JSON. Choose the files with --member.")
    lines = (line.strip() for line in document.data.decode().split("\n"))
    return tuple(line for line in lines if line and not line.startswith("# ")), len(document.data)


def _records(ids: list[str], contents: list[Any]) -> list[Any]:
    texts = [content for content in contents if isinstance(content, tuple) and content]
    if len(texts) > len(contents) / 2 and all(len(lines) == 1 for lines in texts):
        # Each list is on one line, and is split as a cell would be.
        cells = ["".join(map(str, content)) for content in contents]
        return [{"id": node, "neighbors": cell} for node, cell in zip(ids, cells, strict=True)]
    marks = "\t,;" if any(" " in node for node in ids) else "\t,; "
    mark = next((m for m in marks if all(m in line for lines in texts for line in lines)), "")
    header = _header(texts, mark, ids)

    def items(lines: tuple[str, ...]) -> list[Any]:
        if not mark:
            return [line.strip('",') for line in lines[bool(header) :]]
        rows = (_cells(line, mark) for line in lines[bool(header) :])
        return [dict(zip(header or "1234", row, strict=False)) for row in rows]

    lists = [items(content) if isinstance(content, tuple) else content for content in contents]
    return records_by_id(list(zip(ids, lists, strict=True)))


def _header(texts: list[tuple[str, ...]], mark: str, ids: list[str]) -> list[str]:
    """The first line, if every file has it and it is neither a node nor like one."""
    if len({lines[0] for lines in texts}) != 1:
        return []
    cells = _cells(texts[0][0], mark or "\t")
    is_named = any(names.is_field_name(cell) or names.may_hold_ids(cell) for cell in cells)
    are_words = all(map(str.isdigit, ids)) and not any(map(str.isdigit, cells))
    # pandas calls a column without a name 0.
    is_header = is_named or are_words or cells in (["", "0"], ["0"])
    return cells if is_header and set(cells).isdisjoint(ids) else []


def _cells(line: str, mark: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
    except csv.Error:
        return line.split(mark)


def _strays(ids: pa.Array, lists: pa.Array) -> BoolArray:
    """Which files, such as `visited.txt`, are named unlike the others and are in no list."""
    numbered = matches(ids, r"\d")
    usual = [names.is_field_name(node) for node in ids.to_pylist()]
    unlike = (~numbered & (numbered.mean() > 0.6)) | np.array(usual)
    return np.asarray(unlike & ~is_in(ids, lists.flatten()))
