"""Tables that carry their own types: Parquet, Arrow, pandas and Polars."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.dump.fetches import split_fetches
from estimation.reading.files.document import Document
from estimation.reading.files.limits import check_expansion
from estimation.reading.files.wording import quoted
from estimation.reading.tables.cells.arrays import with_items
from estimation.reading.tables.table import Table
from estimation.reading.tables.values import column_of

_TEXTS = (pa.string(), pa.large_string(), pa.binary())


def is_frame(source: object) -> bool:
    tabular = hasattr(source, "__arrow_c_stream__") or hasattr(source, "to_frame")
    return tabular or _is_pandas(source) or _is_lazy(source)


def read_frame(source: Any) -> Table:
    """A data frame as a table, through Arrow's protocol, so that its library is not imported."""
    if hasattr(source, "to_frame") and not _is_pandas(source):
        source = source.to_frame()
    try:
        if _is_pandas(source):
            coded = [str(name) for name, kind in source.dtypes.items() if kind.name == "category"]
            return replace(_to_table(_from_pandas(source), "the data frame"), categories=coded)
        content = pa.table(source.collect() if _is_lazy(source) else source)
        return _to_table(content, "the data frame")
    except pa.ArrowException as error:
        raise InputError(
            f"This {type(source).__name__} is not a table of named columns: {error}"
        ) from None


def read_parts(documents: list[Document], name: str) -> Table:
    """Parquet or Arrow files as one table, as Spark and Dask write it."""
    try:
        parts = [_flat(split_fetches(_read_part(document))[0]) for document in documents]
        content = pa.concat_tables(parts, promote_options="permissive") if parts[1:] else parts[0]
        return _to_table(content, name, documents[0].notes)
    except MemoryError:
        raise InputError(
            f"{name} does not fit in memory. Leave out the columns that you do not need."
        ) from None
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(
            f"{name} cannot be read as Parquet or Arrow ({quoted(error)}). "
            "It may be damaged or cut short."
        ) from None


def _read_part(document: Document) -> pa.Table:
    check = partial(check_expansion, document.name, len(document.data))
    content = (_read_arrow if document.kind == "arrow" else _read_parquet)(document.data, check)
    check(size=sum(_size(chunk) for column in content.columns for chunk in column.chunks))
    return content


def _read_arrow(data: bytes, check: Callable[..., None]) -> pa.Table:
    import pyarrow.dataset

    file = pa.ipc.open_file(pa.BufferReader(data), options=pa.ipc.IpcReadOptions(use_threads=False))
    # Only this reader counts rows without unpacking them. Its threads must not hold Python's data.
    copy = pa.BufferOutputStream()
    copy.write(data)
    rows = pyarrow.dataset.IpcFileFormat().make_fragment(copy.getvalue()).count_rows()
    check(values=rows * len(file.schema))
    batches, size = [], 0
    for index in range(file.num_record_batches):
        batches.append(file.get_batch(index))
        check(size=(size := size + batches[-1].nbytes))
    return pa.Table.from_batches(batches, file.schema)


def _read_parquet(data: bytes, check: Callable[..., None]) -> pa.Table:
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(data))
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    check(
        values=sum(chunk.num_values for chunk in chunks),
        size=sum(chunk.total_uncompressed_size for chunk in chunks),
    )
    # A long text that repeats stays one text, until its whole size has been checked.
    coded = {c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY"}
    coded -= {c.path_in_schema for c in chunks if not c.has_dictionary_page}
    # Arrow's read-ahead threads abort the process if they free Python's data as it exits.
    file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False, read_dictionary=sorted(coded))
    return file.read(use_threads=False)


def _size(column: pa.Array) -> int:
    """A column's bytes, once each value of a dictionary is written out."""
    if pa.types.is_struct(column.type):
        return sum(map(_size, column.flatten()))
    if pa.types.is_nested(column.type) and hasattr(column, "values"):
        return _size(column.values)
    if pa.types.is_dictionary(column.type) and column.type.value_type in _TEXTS:
        return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
    return int(column.nbytes)


def _flat(content: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(field.type) for field in content.schema):
        content = content.flatten()
    columns = [_plain(column.combine_chunks()) for column in content.columns]
    return pa.table(columns, names=content.column_names)


def _to_table(content: pa.Table, name: str, notes: tuple[str, ...] = ()) -> Table:
    content = _flat(content)
    columns = [column.combine_chunks() for column in content.columns]
    for column in columns:
        column.validate(full=True)
    return Table(
        name=name,
        names=[name.strip().removeprefix("attributes.") for name in content.column_names],
        columns=columns,
        lines=np.arange(1, content.num_rows + 1),
        unit="row",
        notes=notes,
    )


def _plain(column: pa.Array) -> pa.Array:
    """The column with one type for text and one for lists, of the many that Arrow has."""
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary).take(column.indices)
    if column.type in (pa.large_string(), pa.string_view(), pa.null()):
        return column.cast(pa.string())
    if pa.types.is_nested(column.type) and hasattr(column.type, "value_type"):
        return with_items(column, _plain(column.flatten()))
    return column


def _is_pandas(source: object) -> bool:
    return all(hasattr(source, member) for member in ("iloc", "columns", "index"))


def _is_lazy(source: object) -> bool:
    return hasattr(source, "collect_schema") and hasattr(source, "collect")


def _from_pandas(frame: Any) -> pa.Table:
    """The frame in Arrow, column by column, so that one of mixed objects stops no other."""
    index = frame.index
    levels = [(n or "", index.get_level_values(i)) for i, n in enumerate(index.names)]
    if type(index).__name__ == "RangeIndex" and index.name is None:
        levels = []
    named = [(str(name), frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    named = [level for level in levels if level[0] not in dict(named)] + named
    return pa.table([_from_series(series) for _, series in named], [str(n) for n, _ in named])


def _from_series(series: Any) -> pa.Array:
    if hasattr(series, "cat") and series.cat.categories.dtype.name == "interval":
        # As pandas.cut makes them.
        series = series.cat.rename_categories(str)
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        values = [value.tolist() if hasattr(value, "tolist") else value for value in series]
        return column_of([None if isinstance(v, float) and math.isnan(v) else v for v in values])
