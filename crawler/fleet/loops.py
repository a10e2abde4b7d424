"""Event-loop plumbing: the loop itself, the system's signals, and wake-up calls between tasks."""

import asyncio
import gc
import signal
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

import pyarrow as pa

Result = TypeVar("Result")


def run_loop(main: Coroutine[Any, Any, Result]) -> Result:
    """Run a worker process's loop, as fast as this system allows."""
    _keep_pandas_unloaded()
    # Requests make many short-lived objects, and the sampler keeps millions for good.
    gc.freeze()
    gc.set_threshold(20_000, 20, 100)
    if sys.platform == "win32":
        return asyncio.run(main)
    import uvloop

    return uvloop.run(main)


class _NoPandas:
    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _keep_pandas_unloaded() -> None:
    """pyarrow looks for pandas once, at its first array; loading it costs 0.4 s and 50 MB."""
    sys.meta_path.insert(0, _NoPandas)
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(_NoPandas)


def leave_on(*signals: signal.Signals) -> asyncio.Event:
    """An event that any of these signals sets."""
    leave, loop = asyncio.Event(), asyncio.get_running_loop()
    if sys.platform != "win32":
        for number in signals:
            loop.add_signal_handler(number, leave.set)
    return leave


class Signal(asyncio.Event):
    """A wake-up call for one task."""

    async def wait_at_most(self, seconds: float) -> None:
        """Return once set, which the time limit does too. Cheaper than `asyncio.timeout`."""
        if not self.is_set():
            timer = asyncio.get_running_loop().call_later(seconds, self.set)
            try:
                await self.wait()
            finally:
                timer.cancel()
