"""Reduce columns to the four types that every text format has."""

import msgspec
import pyarrow as pa
import pyarrow.compute as pc


def plain_values(table: pa.Table) -> pa.Table:
    """Integers, finite floats, booleans and text. Lists and objects become JSON."""
    return pa.table([_plain(column) for column in table.columns], names=table.column_names)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.cast(kind.value_type))
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_string(kind):
        return column
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        column = column.cast(pa.float64())
        return pc.if_else(pc.is_finite(column), column, None)
    return pa.chunked_array([[_text(value) for value in column.to_pylist()]], pa.string())


def _text(value: object) -> str | None:
    plain = msgspec.to_builtins(value, enc_hook=str)
    return plain if plain is None or isinstance(plain, str) else msgspec.json.encode(plain).decode()
