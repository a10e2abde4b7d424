"""Find out what kind of sample a source holds, and read it."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimation.base.errors import InputError
from estimation.base.options import declared, flag_of, settle
from estimation.dump.layout import MANIFEST, NODES, STEPS
from estimation.dump.reader import is_dump, read_dump
from estimation.model.methods import METHODS, TRAVERSALS, WALKS
from estimation.model.sample import SampleData
from estimation.reading.crawls.assembly import assemble
from estimation.reading.crawls.layouts import read_entries
from estimation.reading.files.document import open_document
from estimation.reading.files.options import TextOptions
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells.grid import Grid
from estimation.reading.tables.folders import is_folder, read_folder
from estimation.reading.tables.frames import is_frame, read_frame
from estimation.reading.tables.rows import read_rows
from estimation.reading.tables.table import Table

_GRAPH_FILE = re.compile(rb"(?im)<(graphml|gexf)\b|^graph\s*\[|^\*vertices\s+\d|\Anodedef>")
_MAKE_A_TABLE = "Make a table with a row for each fetched node or step, and columns id and degree."


def read_crawl(source: Any, **given: Any) -> SampleData:
    if isinstance(method := given.get("method"), str):
        given["method"] = method = method.lower()
    options = settle(CrawlOptions, given)
    if (own := _own_sample(source)) is not None:
        return _checked(own, options)
    rows = _open(source, options)
    if method is None:
        raise InputError(
            f"{rows.name} does not say how it was crawled, and the correction depends on that. "
            f"Give --method: one of {', '.join(TRAVERSALS + WALKS)}."
        )
    if METHODS[method].kind == "skim":
        raise InputError(
            f"{rows.name} is no dump, and only a dump holds the pages that a skim walk read. "
            "Give the folder that `faircrawl crawl --out` wrote."
        )
    for_walks = options.count_column or options.walker_column or options.layout == "counts"
    if for_walks and not options.is_walk:
        raise InputError(
            f"Only a walk has counts or walkers, and {method} is none. Check --method."
        )
    return assemble(read_entries(rows, options), options)


def _own_sample(source: object) -> SampleData | None:
    if isinstance(source, SampleData):
        return source
    if not isinstance(source, str | os.PathLike):
        return None
    if is_dump(source):
        return read_dump(source)
    # A part alone is no sample: it lacks the start of the crawl, or its steps.
    path = Path(os.path.abspath(os.path.expanduser(source)))
    folder = path.parent if path.suffix == ".parquet" else path
    if folder.name in (NODES, STEPS) and path.exists() and (folder.parent / MANIFEST).is_file():
        sample = read_dump(folder.parent)
        note = f"{path.name} is part of the dump {folder.parent.name}, which was read whole."
        return replace(sample, notes=(*sample.notes, note))
    return None


def _checked(sample: SampleData, options: CrawlOptions) -> SampleData:
    if options.method not in ("", sample.method):
        raise InputError(
            f"This sample records that it was drawn by {sample.method}, not {options.method}. "
            "Leave out --method."
        )
    for name, option in declared(CrawlOptions).items():
        if name != "method" and getattr(options, name) not in (option.default, False):
            raise InputError(
                f"{flag_of(name)} is for another program's crawl, and this sample is "
                "faircrawl's own. Leave it out."
            )
    return sample


def _open(source: Any, options: TextOptions) -> Grid | Table:
    if is_frame(source):
        return read_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected a Sample, a path, or a pandas, Polars or Arrow table, not a "
            f"{type(source).__name__}. {_MAKE_A_TABLE}"
        )
    if is_folder(source):
        return read_folder(source, options)
    document = open_document(source, options)
    if _GRAPH_FILE.search(document.data[:2000]) and document.kind in ("text", "xml"):
        raise InputError(
            f"{document.name} is a graph file, which does not say whose lists were fetched. "
            f"{_MAKE_A_TABLE} To sample a whole graph, use `faircrawl crawl`."
        )
    return read_rows(document, options)
