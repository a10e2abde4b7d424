"""Evaluate a user's SQL expression on each row of a table, and let it do nothing else.

Two guards stand apart. DuckDB runs with files, network and extensions off. And the expression's
parse tree may hold only columns, constants and functions of one row, which also keeps out what
would be wrong rather than harmful: `avg(age)` is the crawl's biased mean, and `random()` differs
each time.
"""

import json
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import pyarrow as pa

from estimation.base.display import printable
from estimation.base.errors import InputError
from estimation.base.options import suggest

MOST_SECONDS = 60
_LONGEST = 20_000
_LOCKED = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    "memory_limit": "2GB",
    "threads": 1,
    "lock_configuration": True,
}
_PARTS = {
    *("COLUMN_REF", "CONSTANT", "FUNCTION", "OPERATOR", "COMPARISON", "CONJUNCTION"),
    *("BETWEEN", "CASE", "CAST", "TYPE", "COLLATE", "LAMBDA"),
}
_OF_ONE_ROW = """
    SELECT function_name FROM duckdb_functions() WHERE function_type IN ('scalar', 'macro')
    GROUP BY ALL HAVING bool_and(CASE function_type WHEN 'scalar' THEN stability != 'VOLATILE'
        ELSE regexp_matches(function_name, '^(list_|array_|nullif$|split_part$|f(div|mod)$)') END)
"""
_OF_THE_MACHINE = re.compile(
    r"current_|get(env|variable)|get_current|json_\w*(sql|plan)|now$|today"
)
# DuckDB's memory limit does not cover one long text or list.
_OF_ANY_LENGTH = re.compile(
    r"repeat$|range$|generate_series|\w+_resize|[lr]pad|bitstring$|bar$|equi_width|printf|format$"
)


class _Refused(Exception):
    """Says why, and `evaluate` adds which expression."""


def evaluate(
    expression: str, names: Sequence[str], column: Callable[[str], pa.Array], what: str
) -> tuple[pa.Array, list[str]]:
    """A value for each row, and the names of the columns that were read.

    `column` gives one of `names`, and `what` is how errors call the expression.
    """
    import duckdb

    try:
        if len(expression) > _LONGEST:
            raise _Refused(f"It is longer than {_LONGEST:,} characters. Join a table instead.")
        with _database() as database:
            read = _check(_parse(database, expression), names)
            table = pa.table({name: column(name) for name in read or names[:1]})
            database.register("nodes", table)
            # The line breaks end a comment, so that the text means here what it meant when parsed.
            values = pa.table(database.sql(f"SELECT (\n{expression}\n) FROM nodes")).column(0)
            return values.combine_chunks(), read
    except duckdb.InterruptException:
        why = f"It ran for more than {MOST_SECONDS} s. Make it simpler."
    except (duckdb.Error, pa.ArrowException, OSError, _Refused) as error:
        why = re.sub(r"^\w[\w ]* Error: ", "", str(error).split("\n")[0])
    except (UnicodeError, RecursionError):
        why = "It is not valid text, or is nested too deeply."
    raise InputError(f"{what} {printable(expression, limit=80)!r}: {printable(why, limit=400)}")


@contextmanager
def _database() -> Iterator[Any]:
    import duckdb

    with duckdb.connect(":memory:", config=dict(_LOCKED)) as database:  # type: ignore[arg-type]
        alarm = threading.Timer(MOST_SECONDS, database.interrupt)
        alarm.daemon = True
        alarm.start()
        try:
            yield database
        finally:
            alarm.cancel()


@cache
def _functions() -> frozenset[str]:
    with _database() as database:
        found = database.execute(_OF_ONE_ROW).fetchall()
    return frozenset(name for (name,) in found if not _OF_THE_MACHINE.match(name))


def _parse(database: Any, expression: str) -> Any:
    """The tree of one expression. Text that closes the bracket around it fails one of two forms."""
    for query in (f"SELECT {expression}", f"SELECT (\n{expression}\n)"):
        ((tree,),) = database.execute("SELECT json_serialize_sql(?)", [query]).fetchall()
        parsed = json.loads(tree)
        if parsed["error"] or "\0" in expression:
            raise _Refused(
                f"It is not one SQL expression ({parsed.get('error_message', 'a NUL is in it')}). "
                "An example: age >= 18 AND country IN ('DE', 'FR')"
            )
    return parsed["statements"][0]["node"]["select_list"]


def _check(tree: Any, names: Sequence[str]) -> list[str]:
    """The columns that the expression reads."""
    parts = list(_parts(tree))
    own = {
        inner["column_names"][0].lower()
        for part in parts
        if part["class"] == "LAMBDA"
        for inner in _parts(part["lhs"])
        if inner["class"] == "COLUMN_REF"
    }
    read = {}
    for part in parts:
        if part["class"] not in _PARTS:
            raise _Refused("It may use only the values of one node: no query, window or *.")
        function = part["function_name"].lower() if part["class"] == "FUNCTION" else ""
        if function in ("&", "|"):
            # `age > 18 & kids` would compare age with 18 & kids.
            raise _Refused(f"{function} works on bits in SQL. Write AND or OR.")
        if _OF_ANY_LENGTH.match(function):
            raise _Refused(f"{function}() could fill the memory. Join such a column as a table.")
        if function and function not in _functions():
            raise _Refused(
                f"{part['function_name']}() is not a function of one node's values alone. For a "
                "mean or a median over nodes, estimate it first and write the number."
            )
        if part["class"] == "COLUMN_REF":
            name = part["column_names"][0]
            alike = [known for known in names if known.lower() == name.lower()]
            if alike:
                read[name if name in alike else alike[0]] = True
            elif name.lower() not in own:
                hint = "Did you mean 'node'?" if name == "id" else nearest(name, names)
                raise _Refused(
                    f"There is no column {name!r}. {hint} Text goes in 'single quotes', and a "
                    'name with a space or a dot in "double quotes".'
                )
    return list(read)


def nearest(name: str, names: Sequence[str]) -> str:
    """A sentence with the nearest of the names, whatever their case, or with all of them."""
    spelled = {known.lower(): known for known in names}
    hint = suggest(name, spelled)
    close = [known for low, known in spelled.items() if hint == f"Did you mean {low!r}?"]
    return f"Did you mean {close[0]!r}?" if close else suggest("", names)


def _parts(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict) and "class" in tree:
        yield tree
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _parts(branch)
