"""Start a crawl's worker processes on this machine, pass on their logs, and end them."""

import asyncio
import logging
import os
import signal
import socket
import sys
import time
from asyncio.subprocess import DEVNULL, PIPE, Process
from contextlib import suppress

import msgspec

from crawler.event_loop import deaf_to_ctrl_c
from crawler.fleet.shared.job import Briefing
from estimation.base.errors import InputError

_MAX_RESTARTS = 20
_REPEAT_SECONDS = 5.0
"""Workers tend to report one event all at once; it is told once."""

log = logging.getLogger("faircrawl")


def _send(process: Process, number: int) -> None:
    # `process.send_signal` may reap the child before asyncio does, which then prints a warning.
    if process.returncode is None:
        with suppress(OSError):
            os.kill(process.pid, number)


class Supervisor:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing = msgspec.json.encode(briefing) + b"\n"
        self._processes: dict[asyncio.Task[None], Process] = {}
        self._pids: set[int] = set()
        self._restarts = 0
        self._last_told = ("", 0.0)
        self.error: str | None = None
        """Why the last worker that gave up did so."""
        self.bad_input = False
        """Whether that was an `InputError`."""

    @property
    def running(self) -> int:
        return len(self._processes)

    def started(self, host: str, pid: int) -> bool:
        return pid in self._pids and host == socket.gethostname()

    async def start_worker(self) -> None:
        # The worker must import what this process would, whatever its current folder holds.
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with deaf_to_ctrl_c():  # They wait for our SIGTERM.
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "crawler.fleet.worker.process"),
                stdin=PIPE,
                stdout=PIPE,
                stderr=None if sys.__stderr__ else DEVNULL,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths},
            )
        self._pids.add(process.pid)
        assert process.stdin
        process.stdin.write(self._briefing)
        self._processes[asyncio.create_task(self._relay(process))] = process

    async def watch(self, seconds: float) -> bool:
        """Wait up to this long, and replace killed workers. Returns whether any has ended."""
        ended, _ = await asyncio.wait(
            self._processes, timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )
        for task in ended:
            process = self._processes.pop(task)
            if code := process.returncode or 0:
                self.bad_input = code == InputError.exit_code
            if code < 0 and self._restarts < _MAX_RESTARTS:
                self._restarts += 1
                log.warning(
                    "Worker %d was killed by signal %d. Starting another.", process.pid, -code
                )
                await self.start_worker()
            elif code < 0:
                self.error = (
                    f"Workers were killed more than {_MAX_RESTARTS} times. Check the memory."
                )
            elif code and not self.error:
                self.error = f"Worker {process.pid} crashed; its own output is above."
        return bool(ended)

    async def stop(self, seconds: float) -> None:
        """Ask all workers to go. Kill those left after this long, or at once if cancelled."""
        try:
            if self._processes:
                for process in self._processes.values():
                    _send(process, signal.SIGTERM)
                await asyncio.wait(self._processes, timeout=seconds)
        finally:
            for process in self._processes.values():
                _send(process, getattr(signal, "SIGKILL", signal.SIGTERM))
            await asyncio.gather(*self._processes, return_exceptions=True)
            self._processes.clear()

    async def _relay(self, process: Process) -> None:
        assert process.stdin and process.stdout
        async for line in process.stdout:
            with suppress(msgspec.DecodeError):
                self._tell(process.pid, *msgspec.json.decode(line, type=tuple[int, str]))
        await process.wait()
        process.stdin.close()

    def _tell(self, pid: int, level: int, message: str) -> None:
        if level >= logging.ERROR:
            self.error = message
            return
        last, told_at = self._last_told
        if message != last or time.monotonic() - told_at > _REPEAT_SECONDS:
            self._last_told = message, time.monotonic()
            log.log(level, "%s", message, extra={"fields": {"worker": pid}})
