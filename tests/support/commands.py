"""Run the real `faircrawl` command."""

import os
import subprocess
import sys

FAIRCRAWL = [sys.executable, "-m", "crawler"]


def faircrawl(*arguments, expect=0, env=None, cwd=None, timeout=200):
    """Run it to the end, and check its exit code and that it showed no traceback."""
    done = subprocess.run(
        [*FAIRCRAWL, *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done
