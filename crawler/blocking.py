"""Call a coroutine function from ordinary code, also where an event loop already runs."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from functools import wraps
from threading import Event, Thread
from typing import Any, ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def blocking(
    function: Callable[Parameters, Coroutine[Any, Any, Result]], name: str
) -> Callable[Parameters, Result]:
    """A twin that runs the coroutine on a thread of its own, since a notebook's is taken.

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
