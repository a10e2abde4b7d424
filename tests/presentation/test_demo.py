"""The demo runs for real, shows true figures and commands that work, and cleans up."""

import os
import re
import shlex
import signal
import subprocess
import time
import uuid
from pathlib import Path

import networkx as nx
import pytest

from estimation import read_sample
from tests.support.commands import FAIRCRAWL, faircrawl

pytestmark = pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs Linux's /proc")


def marked(mark):
    """The living descendants of a command that was run with this value in its environment."""
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        try:
            if mark.encode() in environment.read_bytes():
                found.append(environment.parent.name)
        except OSError:
            continue
    return found


def test_it_can_be_interrupted_then_run_again_and_its_commands_repeat_it(tmp_path):
    mark, out = uuid.uuid4().hex, tmp_path / "my demo"
    with subprocess.Popen(
        [*FAIRCRAWL, "demo", "--out", out],
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "DEMO_MARK": mark},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as first:
        # The command, Redis and two workers.
        while first.poll() is None and not ((out / "ff").exists() and len(marked(mark)) >= 4):
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGINT)
        notes = first.communicate(timeout=100)[1]
    assert "Traceback" not in notes, notes
    assert (first.returncode, marked(mark)) == (130, [])

    printed = faircrawl("demo", "--out", out, env={"DEMO_MARK": mark}).stdout
    assert marked(mark) == []
    graph = nx.read_edgelist(out / "graph.txt")
    truth = 2 * graph.number_of_edges() / len(graph)
    rows = re.findall(r"^  ([a-z ]+?) +([\d.]+) +([\d.]+) +([\d.]+) .*?([a-z-]+)$", printed, re.M)
    assert [row[0] for row in rows] == ["bfs", "ff", "rw", "mhrw", "calibrated bfs"] * 2
    for name, raw, corrected, true, verdict in rows[:5]:
        assert float(true) == pytest.approx(truth, abs=0.005)
        assert float(corrected) == pytest.approx(truth, rel=0.35)
        assert name == "mhrw" or float(raw) > 2 * truth
        assert name not in ("bfs", "ff") or verdict == "model-based"
    assert f">{rows[4][2]}<" in (out / "report.html").read_text()

    serve, *_, crawl, estimate = [
        shlex.split(line)[1:] for line in printed.splitlines() if line.startswith("  faircrawl")
    ]
    # Another test may have taken the demo's port by now.
    serving = [*FAIRCRAWL, *serve, "--port", "0"]
    with subprocess.Popen(serving, cwd=out, stdout=subprocess.PIPE, text=True) as server:
        try:
            crawl[1] = server.stdout.readline().strip()
            faircrawl(*crawl, cwd=out)
        finally:
            server.terminate()
    assert read_sample(out / "again/calibrated").nodes.equals(read_sample(out / "calibrated").nodes)
    assert re.search(rf"mean degree +\S+ +{rows[4][2]} ", faircrawl(*estimate, cwd=out).stdout)


def test_it_leaves_a_folder_of_other_things_alone(tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    assert "--out" in faircrawl("demo", "--out", tmp_path, expect=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1 2\n"]
