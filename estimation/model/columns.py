"""The columns of a sample's two tables."""

from collections.abc import Container
from typing import Literal, get_args

import pyarrow as pa

Status = Literal["ok", "missing", "hidden", "too-large", "failed"]
STATUSES: tuple[Status, ...] = get_args(Status)

NODE_SCHEMA = pa.schema(
    [
        ("order", pa.int64()),
        ("node", pa.string()),
        ("status", pa.string()),
        ("degree", pa.int64()),
        ("neighbors", pa.list_(pa.string())),
        ("parent", pa.string()),
        ("depth", pa.int64()),
        ("phase", pa.string()),
    ]
)
"""The fixed columns of the node table. One column per attribute follows them."""

FETCH_SCHEMA = pa.schema(
    [
        ("declared", pa.list_(pa.int64())),
        ("listed", pa.list_(pa.int64())),
        ("redirected", pa.bool_()),
        ("why", pa.string()),
        ("requests", pa.int32()),
        ("fetched_at", pa.timestamp("ms", "UTC")),
    ]
)
"""How each node's answer came about. Any value may be null, where it was not recorded."""

STEP_SCHEMA = pa.schema([("walker", pa.int32()), ("step", pa.int64()), ("node", pa.string())])

CALL_STEP_SCHEMA = pa.schema(
    [
        *STEP_SCHEMA,
        *((name, pa.int64()) for name in ("call", "place", "slots", "stride")),
        ("position", pa.int16()),
        ("outcome", pa.int8()),
        ("jump_weight", pa.float64()),
        ("spare_percent", pa.int16()),
        ("spare_from", pa.int64()),
    ]
)
"""`CallLog` explains the further columns."""

CALL_SCHEMA = pa.schema(
    [
        ("kind", pa.string()),
        ("status", pa.string()),
        ("node", pa.string()),
        ("list", pa.int8()),
        ("whole", pa.bool_()),
        ("entries", pa.list_(pa.string())),
    ]
)
"""What estimates need of a skim walk's calls. A crawl adds what it needs to resume."""

_FIXED_NAMES = frozenset(NODE_SCHEMA.names)


def attribute_column(name: str, reserved: Container[str] = _FIXED_NAMES) -> str:
    """The column for an attribute: its name, after `attr_` if that name is reserved."""
    # Any number of prefixes is looked through, so that `degree` and `attr_degree` stay distinct.
    bare = name.lower()
    while bare.startswith("attr_"):
        bare = bare.removeprefix("attr_")
    return f"attr_{name}" if bare in reserved else name


def attribute_name(column: str) -> str:
    """The inverse of `attribute_column`."""
    return column if attribute_column(column) == column else column.removeprefix("attr_")
