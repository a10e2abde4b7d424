"""Run event loops and handle signals, on any system and from a notebook."""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from threading import Event, Thread
from typing import Any, ParamSpec, TypeVar

Result = TypeVar("Result")
Parameters = ParamSpec("Parameters")


def run_fast(main: Coroutine[Any, Any, Result]) -> Result:
    """Like `asyncio.run`, on uvloop where that exists."""
    if sys.platform == "win32":
        return asyncio.run(main)
    import uvloop

    return uvloop.run(main)


def leave_on(*signals: signal.Signals) -> asyncio.Event:
    """An event that any of these signals sets."""
    leave, loop = asyncio.Event(), asyncio.get_running_loop()
    if sys.platform != "win32":
        for number in signals:
            loop.add_signal_handler(number, leave.set)
    return leave


@contextmanager
def deaf_to_ctrl_c() -> Iterator[None]:
    """Keep Ctrl-C from processes that are started inside. A terminal would send it to them too."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        if signal.SIGINT not in before:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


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


def blocking(
    function: Callable[Parameters, Coroutine[Any, Any, Result]], name: str
) -> Callable[Parameters, Result]:
    """Return a function that runs the coroutine on a new thread, since a notebook's is taken.

    Each KeyboardInterrupt cancels the coroutine, and is raised once that has cleaned up.
    """

    @wraps(function)
    def call(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
        coroutine = function(*arguments, **options)
        loop, ended = asyncio.new_event_loop(), Event()
        task = loop.create_task(coroutine)

        def run() -> None:
            try:
                loop.run_until_complete(asyncio.wait([task]))
                loop.run_until_complete(loop.shutdown_asyncgens())
                loop.run_until_complete(loop.shutdown_default_executor())
            finally:
                loop.close()
                ended.set()

        Thread(target=run, name=name, daemon=True).start()
        interrupted = False
        while not ended.is_set():
            try:
                # The limit lets a signal that went to another thread be noticed.
                ended.wait(0.2)
            except KeyboardInterrupt:
                interrupted = True
                with suppress(RuntimeError):  # The loop has just closed.
                    loop.call_soon_threadsafe(task.cancel)
        if interrupted:
            raise KeyboardInterrupt
        return task.result()

    call.__name__ = call.__qualname__ = name
    return call
