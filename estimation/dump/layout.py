"""The names of a dump's files, and reading them one by one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from estimation.base.errors import InputError
from estimation.dump.store import Store, StoreAway
from estimation.model.columns import CALL_STEP_SCHEMA
from estimation.model.manifest import FORMAT_VERSION, Manifest

MANIFEST = "manifest.json"
NODES = "nodes"
STEPS = "steps"
CALLS = "calls"
"""Only in a skim walk's dump."""
STAGING = ".staging"
"""Files being written. Hidden, so that no reader takes one for a part."""
STATE = ".state"
"""What a running crawl keeps for itself. It is no part of the format."""

_PART = re.compile(r"part-(\d{12})\.parquet")


class _Unreachable(InputError, OSError):
    """The files may well be sound. To a running crawl this is an outage of its store."""


def _unreachable(store: Store, error: OSError) -> Exception:
    if isinstance(error, StoreAway):
        return error
    return _Unreachable(
        f"Cannot read {store.location}: {error}. Check its name and your access to it."
    )


def part_name(folder: str, first_row: int) -> str:
    return f"{folder}/part-{first_row:012d}.parquet"


def list_parts(store: Store, folder: str) -> list[int]:
    """The first row of each part, in order."""
    return [int(match[1]) for name in store.names(folder) if (match := _PART.fullmatch(name))]


def damaged(store: Store, fault: str) -> InputError:
    return InputError(
        f"The dump {store.location} is damaged: {fault}. Restore it from a copy, or crawl again "
        "into a new folder."
    )


@contextmanager
def open_part(store: Store, folder: str, first_row: int) -> Iterator[pq.ParquetFile]:
    """A part, with any fault in reading it reported by the file's name."""
    name = part_name(folder, first_row)
    try:
        file = store.open(name)
    except OSError as error:
        raise _unreachable(store, error) from None
    try:
        with file:
            # Arrow's read-ahead threads abort the process if they free Python's data as it exits.
            yield pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
    except (OSError, pa.ArrowException) as error:
        detail = str(error).strip().split("\n")[0].rstrip(".")
        raise damaged(store, f"{name} cannot be read ({detail})") from None


def read_parts(store: Store, folder: str, *, skip: Sequence[str] = ()) -> Iterator[pa.Table]:
    """Each part in order, without the columns in `skip`, checked to leave no gap."""
    rows = 0
    for first_row in list_parts(store, folder):
        if first_row != rows:
            raise damaged(store, f"{part_name(folder, rows)} is missing")
        with open_part(store, folder, first_row) as part:
            columns = [name for name in part.schema_arrow.names if name not in skip]
            # Named columns are matched as dotted paths, so the result is selected again.
            table = part.read(columns, use_threads=False).select(columns)
        rows += table.num_rows
        yield table


class _Version(msgspec.Struct):
    format_version: int


def read_manifest(store: Store) -> Manifest | None:
    """The manifest, or None if there is no such file."""
    try:
        content = store.read(MANIFEST)
    except OSError as error:
        raise _unreachable(store, error) from None
    if content is None:
        return None
    content = content.removeprefix(b"\xef\xbb\xbf")
    try:
        version = msgspec.json.decode(content, type=_Version).format_version
        if version > FORMAT_VERSION:
            raise InputError(
                f"The dump {store.location} has format version {version}, and this faircrawl reads "
                f"up to {FORMAT_VERSION}. Upgrade faircrawl."
            )
        return msgspec.json.decode(content, type=Manifest)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(
            f"{store.location}/{MANIFEST} is damaged, or is not faircrawl's ({error}). Restore it "
            "from a copy, or name another folder."
        ) from None


def with_margins(steps: pa.Table) -> pa.Table:
    """A part of the steps of a crawl by calls, with the columns that format 2 lacks set to 0."""
    for field in list(CALL_STEP_SCHEMA)[-2:] if "jump_weight" in steps.column_names else ():
        if field.name not in steps.column_names:
            steps = steps.append_column(field, pa.repeat(pa.scalar(0, field.type), len(steps)))
    return steps


def check_columns(store: Store, folder: str, table: pa.Table, expected: pa.Schema) -> None:
    for field in expected:
        if field.name not in table.column_names or table[field.name].type != field.type:
            raise damaged(store, f"a part in {folder}/ lacks the {field.type} column {field.name}")
