"""How a worker's process is set up."""

import gc
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

import pyarrow as pa

from crawler.event_loop import run_fast
from estimation.base.errors import InputError

Result = TypeVar("Result")

_OTHER_FILES = 160
"""Connections to Redis, of which there may be 100, the dump's files, and Python's own."""


def run_loop(main: Coroutine[Any, Any, Result]) -> Result:
    """Run a worker process's loop, as fast as this system allows."""
    _keep_pandas_unloaded()
    # Requests make many short-lived objects, and the sampler keeps millions for good.
    gc.freeze()
    gc.set_threshold(20_000, 20, 100)
    return run_fast(main)


class _NoPandas:
    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _keep_pandas_unloaded() -> None:
    """Make pyarrow believe that there is no pandas, which costs 0.4 s and 50 MB to load.

    It looks only once, at its first array.
    """
    sys.meta_path.insert(0, _NoPandas)
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(_NoPandas)


def allow_connections(count: int) -> None:
    """Raise the limit on open files, which is often 256 or 1,024, so that no node fails of it."""
    if sys.platform == "win32":
        return
    import resource

    needed = count + _OTHER_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < needed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        except (ValueError, OSError):
            raise InputError(
                f"A concurrency of {count} needs {needed} open files, which this system does not "
                "allow. Lower --concurrency, or raise `ulimit -n`."
            ) from None
