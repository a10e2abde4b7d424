"""Run crawls as real processes, and compare what they leave."""

import json
import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress

import pyarrow as pa

from crawler import simulate
from estimation import read_sample
from estimation.model.call_log import STEP_ARRAYS
from tests.support.commands import FAIRCRAWL
from tests.support.graphs import heavy_tailed

GRAPH = heavy_tailed(
    3000, attributes={"age": lambda node: int(node) % 70, "team": lambda node: "abc"[int(node) % 3]}
)


def flags(**options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def rows_of(sample):
    """Everything that a sample holds, as plain values."""
    if skim := sample.call_log:
        lists = {name: getattr(skim, name).tolist() for name in STEP_ARRAYS} | {
            "jump weight": skim.jump_weight,
            "calls": skim.calls.drop_columns("status").to_pylist(),
            # Entries with no row are numbered in no set order.
            "entries": skim.entries.targets.clip(max=len(sample)).tolist(),
        }
    else:
        lists = pa.chunked_array(list(sample.neighbor_lists.batches())).to_pylist()
    return sample.nodes.to_pylist(), lists, [walk.tolist() for walk in sample.walks]


def assert_equals_simulation(dump, graph=GRAPH, **settings):
    crawled, simulated = read_sample(dump), simulate(graph, **settings)
    assert rows_of(crawled) == rows_of(simulated)
    assert crawled.manifest.stop == simulated.manifest.stop


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


def manifest_of(dump):
    try:
        return json.loads((dump / "manifest.json").read_text())
    except FileNotFoundError:
        return {"counts": {}, "stop": None}


def saved_nodes(dump):
    return manifest_of(dump)["counts"].get("nodes", 0)


def worker_pids(redis_server, name):
    """The leader's pid or None, and the pids of all registered workers."""
    workers = redis_server.client.hgetall(f"faircrawl:{{{name}}}:workers")
    pids = {worker: json.loads(text)["pid"] for worker, text in workers.items()}
    return pids.get(redis_server.client.hget(f"faircrawl:{{{name}}}:lead", "worker")), [
        *pids.values()
    ]


class Command(subprocess.Popen):
    """`faircrawl` in a process group of its own, as a shell would start it."""

    def __init__(self, *arguments, prefix=(), env=None):
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        super().__init__(
            [*prefix, *FAIRCRAWL, *map(str, arguments)],
            stdout=self._log,
            stderr=self._log,
            env={**os.environ, **(env or {})},
            start_new_session=True,
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 1_000_000, 0).decode()

    def finish(self, expect=0):
        code = self.wait(200)
        assert "Traceback" not in self.output, self.output
        assert code == expect, f"exit {code}\n{self.output}"
        return self.output

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)


@contextmanager
def commands():
    """Gives a function that starts a `Command`. All are killed, with their workers, at the end."""
    started = []

    def start(*arguments, **options):
        started.append(Command(*arguments, **options))
        return started[-1]

    try:
        yield start
    finally:
        for command in started:
            command.signal_all(signal.SIGKILL)
            command.wait()
            print(f"--- {command.pid} {command.args[3:5]}\n{command.output}")
