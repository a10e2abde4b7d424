"""From what a user names to samples, with a table of labels joined to them."""

import os
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.analysis import definitions
from estimation.analysis.columns import attribute_names
from estimation.analysis.options import Options
from estimation.base.options import declared, given_for, settle
from estimation.dump.reader import is_dump
from estimation.findings import Findings
from estimation.model.columns import attribute_column
from estimation.model.sample import SampleData
from estimation.reading.files.options import TextOptions
from estimation.reading.options import CrawlOptions


def changed(keywords: dict[str, Any]) -> dict[str, Any]:
    """The options that do not have their defaults."""
    return {
        name: value
        for name, option in declared(Options, CrawlOptions).items()
        if (value := keywords.get(name)) is not None
        and not (type(value) is type(option.default) and value == option.default)
    }


def is_own(source: object) -> bool:
    """Whether it is a sample already, or a dump, and so needs no options to be read."""
    return isinstance(source, SampleData) or (
        isinstance(source, str | os.PathLike) and is_dump(source)
    )


def load(sources: Any, given: dict[str, Any], findings: Findings) -> list[SampleData]:
    """One source or a list of them. `findings` gets what there is to say of a join."""
    sources = sources if isinstance(sources, list | tuple) else [sources]
    reading, joining = given_for(CrawlOptions, given), {}
    if "attributes" in reading and sources and all(map(is_own, sources)):
        # The labels are then the only file, so the options for reading one are theirs.
        theirs = ("attributes", "id_column", *(field.name for field in fields(TextOptions)))
        joining = {name: reading.pop(name) for name in theirs if name in reading}
    samples = [_read(source, reading) for source in sources]
    return _join(samples, settle(CrawlOptions, joining), findings) if joining else samples


def _read(source: Any, reading: dict[str, Any]) -> SampleData:
    if isinstance(source, SampleData) and not reading:
        return source
    from estimation.reading.crawls.samples import read_crawl

    return read_crawl(source, **reading)


def _join(samples: list[SampleData], options: CrawlOptions, findings: Findings) -> list[SampleData]:
    from estimation.reading.tables.attributes import read_attributes

    rows = definitions.counted_rows(samples)
    if not rows.any():
        return samples
    ids = definitions.variable(samples, "node").filter(rows)
    distinct = ids.unique()
    table = read_attributes(options.attributes, distinct, options.id_column, options)
    for note in table.notes:
        findings.add("reading-note", text=note)
    labelled = int(np.any([_has_value(column) for column in table.columns.values()], axis=0).sum())
    counts: dict[str, Any] = {"fetched": len(distinct), "unlabelled": len(distinct) - labelled}
    findings.add("labels-joined", labelled=labelled, unmatched_ids=table.unmatched_ids, **counts)
    columns = {attribute_column(name): column for name, column in table.columns.items()}
    scope = [f"attributes.{name}" for name in columns]
    findings.judge("unlabelled", counts["unlabelled"] / len(distinct), scope=scope, **counts)
    for name in attribute_names(samples):
        if name in columns:
            findings.add("labels-replace", attribute=name)
    places = definitions.scattered(pc.index_in(ids, distinct), rows)
    return definitions.add_columns(samples, {name: it.take(places) for name, it in columns.items()})


def _has_value(column: pa.Array) -> Any:
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return np.asarray(pc.not_equal(column, "").fill_null(False))
    return ~np.asarray(column.is_null(nan_is_null=True))
