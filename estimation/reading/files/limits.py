"""How much a file may ask of the machine. `docs/files.md` states these figures."""

from estimation.base.errors import InputError

MAX_BYTES = 2_000_000_000
"""Of a file, unpacked. Arrow addresses text with 32 bits."""

MAX_CONFIG_BYTES = 1_000_000

MAX_LINE_BYTES = 32_000_000
"""Room for the adjacency list of a node with a million neighbours."""

_MAX_COLUMNS = 5_000
_MAX_CELLS = 200_000_000
"""Empty ones count, since a small file of sparse rows would fill memory with them."""

MAX_NESTING = 64

_ALWAYS_DECLARED = 1_000_000
_MAX_DECLARED = 5_000_000
"""Nodes that a size line alone declares cost memory, and the file nothing."""

_MAX_VALUES = 500_000_000
_BYTES_PER_VALUE = 16
"""What a small number costs once it is an id."""

_MAX_EXPANSION = 200
_ALWAYS_UNPACKED = 100_000_000


def unpacked_allowance(packed_size: int) -> int:
    """The most that a compressed file may expand to. Real edge lists expand under tenfold."""
    return min(MAX_BYTES, max(_ALWAYS_UNPACKED, _MAX_EXPANSION * packed_size))


def check_shape(name: str, rows: int, columns: int) -> None:
    if columns > _MAX_COLUMNS or rows * columns > _MAX_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows of {columns:,} columns, past the limit of {_MAX_COLUMNS:,} "
            f"columns or {_MAX_CELLS:,} cells. Leave out the columns that you do not need."
        )


def check_declared_nodes(name: str, nodes: int, file_size: int) -> None:
    limit = max(_ALWAYS_DECLARED, min(_MAX_DECLARED, _MAX_EXPANSION * file_size), file_size)
    if nodes > limit:
        raise InputError(
            f"{name} declares {nodes:,} nodes, past the limit of {limit:,} for a file of its size. "
            "Correct that count, or save the edges alone as an edge list."
        )


def check_expansion(name: str, file_size: int, *, values: int = 0, size: int = 0) -> None:
    """Stop if a format that packs its own values states too many, before any is unpacked."""
    limit = unpacked_allowance(file_size)
    # A large file may hold more values than its share, since they are never all text at once.
    most_values = _MAX_VALUES if limit == MAX_BYTES else limit // _BYTES_PER_VALUE
    if values > most_values or size > limit:
        held, most = (values, most_values) if values > most_values else (size, limit)
        raise InputError(
            f"{name} unpacks to {held:,} {'values' if values > most_values else 'bytes'}, past "
            f"the limit of {most:,} for a file of its size. If it is real data, leave out the "
            "columns that you do not need, or save it as CSV."
        )


def too_large(name: str, limit: int) -> InputError:
    return InputError(f"{name} is larger than the limit of {limit / 1e6:,.0f} MB for such a file.")


def expands_too_far(name: str, limit: int) -> InputError:
    remedy = "" if limit == MAX_BYTES else " If it is real data, save it uncompressed."
    return InputError(f"{name} unpacks to more than the limit of {limit / 1e6:,.0f} MB.{remedy}")


def too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested deeper than the limit of {MAX_NESTING} levels.")
