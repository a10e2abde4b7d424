"""Run a study's batches on several cores."""

import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from crawler.event_loop import deaf_to_ctrl_c
from crawler.study.plan import Plan
from crawler.study.trials import Batch, Outcome, run_batch
from crawler.study.truths import Truth
from estimation.base.errors import FaircrawlError

MAX_WORKERS = 61 if os.name == "nt" else 1024
_BATCHES_AHEAD_PER_WORKER = 8
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_WORKERS)


def run_batches(
    truths: dict[str, Truth], plan: Plan, batches: Sequence[Batch], workers: int
) -> Generator[Outcome, None, None]:
    """The outcome of each batch, in order. Closing the generator ends the workers."""
    workers = min(workers, len(batches))
    if workers == 1:
        yield from (run_batch(truths[batch.method], plan, batch) for batch in batches)
        return
    # Forking is unsafe once Arrow has started threads. The graph goes by file because a large
    # start-up argument would block for ever on a worker that dies while it starts.
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory(prefix="faircrawl-study-") as folder:
        shared = Path(folder, "graph")
        shared.write_bytes(pickle.dumps(truths))
        pool = ProcessPoolExecutor(workers, context, initializer=_start_worker)
        running: deque[Future[Outcome]] = deque()
        try:
            for batch in batches:
                with _worker_conditions():
                    running.append(pool.submit(_run_in_worker, shared, plan, batch))
                if len(running) >= workers * _BATCHES_AHEAD_PER_WORKER:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenProcessPool:
            raise FaircrawlError(
                "A worker process died. If memory ran out, use fewer workers. In a script, call "
                'run_study under `if __name__ == "__main__":`.'
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _worker_conditions() -> Iterator[None]:
    """Give the processes started inside one thread for NumPy, and no Ctrl-C of their own."""
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        with deaf_to_ctrl_c():
            yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_in_worker(shared: Path, plan: Plan, batch: Batch) -> Outcome:
    return run_batch(_load(shared)[batch.method], plan, batch)


@cache
def _load(shared: Path) -> dict[str, Truth]:
    truths: dict[str, Truth] = pickle.loads(shared.read_bytes())
    return truths
